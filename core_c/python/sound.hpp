// The stages that take sound.
#pragma once

#include <cstring>
#include <optional>
#include <vector>

#include "binding.hpp"

namespace
{

struct Envelope {
    pyedge_envelope state;
    std::mutex mutex;

    Envelope(uint32_t audio_hertz, uint32_t row_millihertz)
    {
        require(pyedge_envelope_init(&state, audio_hertz, row_millihertz));
    }

    Array<int32_t> push(const Array<int16_t> &audio)
    {
        const int16_t *next = audio.data();
        size_t count = size_t(audio.size());
        std::vector<int32_t> values;
        exclusively(mutex, [&] {
            for (int32_t value; pyedge_envelope_push(&state, &next, &count, &value);)
                values.push_back(value);
        });
        return Array<int32_t>(py::ssize_t(values.size()), values.data());
    }
};

// The gains that were last applied, as factors.
Array<double> gains_of(const pyedge_gain &gain, std::mutex &mutex)
{
    std::vector<double> factors(gain.talkers);
    exclusively(mutex, [&] {
        for (size_t t = 0; t < factors.size(); t++)
            factors[t] = gain.gain_q30[t] / double(1 << 30);
    });
    return Array<double>(py::ssize_t(factors.size()), factors.data());
}

struct Gain {
    pyedge_gain state;
    std::mutex mutex;

    Gain(uint8_t talkers, uint16_t floor_q15, uint32_t ramp_samples)
    {
        require(pyedge_gain_init(&state, talkers, floor_q15, ramp_samples));
    }

    void steer(const Array<uint16_t> &probability_q15)
    {
        if (probability_q15.size() != state.talkers)
            throw py::value_error("expected one probability per talker");
        exclusively(mutex, [&] { pyedge_gain_steer(&state, probability_q15.data()); });
    }

    py::tuple mix(const Array<int16_t> &talkers)
    {
        const size_t count = rows_of(talkers, state.talkers);
        Array<int16_t> mixed{py::ssize_t(count)};
        int16_t *out = mixed.mutable_data();
        size_t clipped = 0;
        exclusively(mutex, [&] { clipped = pyedge_gain_mix(&state, talkers.data(), count, out); });
        return py::make_tuple(mixed, clipped);
    }

    // The gains at the end of each of so many hops of `separate`.
    Array<uint16_t> advance(size_t hops)
    {
        Array<uint16_t> gains({hops, size_t(state.talkers)});
        uint16_t *out = gains.mutable_data();
        exclusively(mutex, [&] {
            for (size_t hop = 0; hop < hops; hop++)
                pyedge_gain_advance(&state, PYEDGE_SEPARATE_HOP, out + hop * state.talkers);
        });
        return gains;
    }
};

struct Separator {
    pyedge_separator state;
    std::mutex mutex;

    Separator()
    {
        pyedge_separator_init(&state);
    }

    // Whole hops. Returns the talkers, each hop's scene as bytes, and the mix if gains are given.
    py::tuple push(const Array<int16_t> &ears, const std::optional<Array<uint16_t>> &gains_q15)
    {
        const size_t count = rows_of(ears, 2), hops = count / PYEDGE_SEPARATE_HOP;
        if (count % PYEDGE_SEPARATE_HOP != 0 || (gains_q15 && rows_of(*gains_q15, 2) != hops))
            throw py::value_error("expected whole hops, and two gains for each");
        Array<int16_t> talkers({count, size_t(2)}), stereo({gains_q15 ? count : 0, size_t(2)});
        int16_t *separated = talkers.mutable_data(), *mixed = stereo.mutable_data();
        std::vector<pyedge_scene> scenes;
        exclusively(mutex, [&] {
            for (size_t hop = 0, at = 0; hop < hops; hop++, at += 2 * PYEDGE_SEPARATE_HOP) {
                pyedge_separate(&state, ears.data() + at, separated + at);
                scenes.push_back(state.locator.scene);
                if (gains_q15)
                    pyedge_separate_mix(&state, gains_q15->data() + 2 * hop, mixed + at);
            }
        });
        const py::bytes packed(reinterpret_cast<const char *>(scenes.data()),
                               hops * sizeof(pyedge_scene));
        return py::make_tuple(talkers, packed, stereo);
    }
};

// The stage `steer` for a model's talkers, with what stands before and behind it.
struct Steer {
    std::vector<uint32_t> block;
    pyedge_params params;
    pyedge_steer state;
    pyedge_limiter limiter;
    pyedge_separator separator;
    std::mutex mutex;

    Steer(const std::string &bytes, uint32_t hertz, uint16_t floor_q15, uint8_t rule)
        : block(bytes.size() / 4 + 1)
    {
        std::memcpy(block.data(), bytes.data(), bytes.size());
        require(pyedge_params_open(&params, block.data(), bytes.size()));
        require(pyedge_steer_init(&state, params.talkers, hertz));
        require(pyedge_steer_set(&state, floor_q15, PYEDGE_STEER_RAMP_MS, PYEDGE_STEER_HOLD_MS));
        require(pyedge_limiter_init(&limiter, hertz));
        pyedge_separator_init(&separator);
        state.rule = rule;
    }

    Array<int16_t> mix(const Array<int16_t> &talkers)
    {
        std::vector<int32_t> wide(rows_of(talkers, params.talkers));
        Array<int16_t> mixed(py::ssize_t(wide.size()));
        int16_t *out = mixed.mutable_data();
        exclusively(mutex, [&] {
            pyedge_steer_mix(&state, talkers.data(), wide.size(), wide.data());
            pyedge_limiter_run(&limiter, wide.data(), wide.size(), out);
        });
        return mixed;
    }

    // Whole hops. Steering only takes away from the ears, so they need no limiter here.
    Array<int16_t> mix_ears(const Array<int16_t> &ears)
    {
        const size_t count = rows_of(ears, 2);
        if (count % PYEDGE_SEPARATE_HOP != 0 || params.talkers != 2)
            throw py::value_error("expected whole hops, and a model of two talkers");
        Array<int16_t> stereo({count, size_t(2)});
        int16_t *out = stereo.mutable_data();
        exclusively(mutex, [&] {
            for (size_t at = 0; at < 2 * count; at += 2 * PYEDGE_SEPARATE_HOP) {
                uint16_t gains_q15[2];
                pyedge_separate(&separator, ears.data() + at, out + at);
                pyedge_steer_hop(&state, &separator.locator.scene, gains_q15);
                pyedge_separate_mix(&separator, gains_q15, out + at);
            }
        });
        return stereo;
    }

    // One result as it lies in memory, which comes back as it was judged.
    py::bytes follow(const std::string &bytes, bool judge)
    {
        pyedge_result result;
        if (bytes.size() != sizeof result)
            throw py::value_error("expected one result");
        std::memcpy(&result, bytes.data(), sizeof result);
        exclusively(mutex, [&] {
            if (judge)
                pyedge_steer_judge(&state, &params, &result);
            pyedge_steer_follow(&state, &params, &result);
        });
        return py::bytes(reinterpret_cast<const char *>(&result), sizeof result);
    }
};

} // namespace
