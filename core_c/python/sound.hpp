// The stages that take sound.
#pragma once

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

    // A row for each pair of a first sample and an end, as the engine cuts them.
    Array<int32_t> cut(const Array<int16_t> &audio, const Array<int64_t> &spans)
    {
        const size_t rows = rows_of(spans, 2);
        const int64_t *span = spans.data();
        for (size_t row = 0; row < rows; row++)
            if (span[2 * row] < 0 || span[2 * row] > span[2 * row + 1] ||
                span[2 * row + 1] > audio.size())
                throw py::value_error("expected rows that lie within the audio");
        Array<int32_t> values{py::ssize_t(rows)};
        int32_t *out = values.mutable_data();
        exclusively(mutex, [&] {
            for (size_t row = 0; row < rows; row++, span += 2) {
                pyedge_envelope_add(&state, audio.data() + span[0], size_t(span[1] - span[0]));
                out[row] = pyedge_envelope_close(&state);
            }
        });
        return values;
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

// The limiter and its guard alone, from rest.
Array<int16_t> limit(const Array<int32_t> &mix, uint32_t hertz, uint16_t ceiling)
{
    Array<int16_t> limited(mix.size());
    pyedge_limiter limiter;
    require(pyedge_limiter_init(&limiter, hertz));
    limiter.ceiling = ceiling;
    pyedge_limiter_run(&limiter, mix.data(), size_t(mix.size()), limited.mutable_data());
    return limited;
}

} // namespace
