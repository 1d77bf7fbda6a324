// The engine, on a clock that the sound drives. This stands in for a device's interrupts: the EEG
// waits here until the sound reaches its time, and the main loop polls after every block.
#pragma once

#include <cmath>
#include <cstring>
#include <deque>
#include <optional>
#include <vector>

#include "decoder.hpp"
#include "pyedge_engine.h"

namespace
{

struct Engine {
    static constexpr uint32_t TICKS_PER_SECOND = 1000000;

    struct Sample {
        int64_t ticks;
        std::vector<int32_t> counts; // none if it was lost
    };

    const std::string input; // "talkers", "ears", "listen" or "levels"
    pyedge_engine_config config{};
    pyedge_separator separator;
    std::vector<uint64_t> memory;
    pyedge_engine *core = nullptr;
    std::deque<Sample> waiting;
    std::vector<pyedge_result> results;
    int64_t blocks = 0;
    std::mutex mutex;

    Engine(const std::string &input, uint8_t talkers, uint32_t audio_hertz, uint16_t block,
           uint8_t channels, uint32_t eeg_hertz, Decoder *decoder)
        : input(input)
    {
        config.talkers = talkers;
        config.audio_hertz = audio_hertz;
        config.block = block;
        config.channels = channels;
        config.eeg_hertz = eeg_hertz;
        config.ticks_per_second = TICKS_PER_SECOND;
        config.separator = input == "ears" ? &separator : nullptr;
        config.levels = input == "levels";
        memory.resize(PYEDGE_WORDS(pyedge_engine_size(&config)) + 1);
        require(pyedge_engine_init(&core, memory.data(), 8 * memory.size(), &config));
        require(pyedge_engine_attach(core, decoder ? decoder->core : nullptr, nullptr));
    }

    void set(int setting, uint32_t value)
    {
        exclusively(mutex, [&] {
            require(pyedge_engine_set(core, pyedge_engine_setting(setting), value));
        });
    }

    void expect(uint16_t window_ms, int32_t log_switch_q16, int32_t log_keep_q16)
    {
        exclusively(mutex, [&] {
            require(pyedge_engine_expect(core, window_ms, log_switch_q16, log_keep_q16));
        });
    }

    // Whole blocks, with who is speaking in each, and perhaps the talkers at the left and then at
    // the right ear. Returns the sound, and each block's gains and voices.
    py::tuple audio(const Array<int16_t> &sound, const Array<uint8_t> &speaking,
                    const std::optional<Array<int16_t>> &images)
    {
        const size_t count = size_t(speaking.size()), talkers = config.talkers;
        const size_t step = config.levels ? 1 : config.block, samples = count * config.block;
        const bool mixes = input == "talkers", ears = input == "ears";
        const size_t sides = ears || images ? 2 : mixes;
        if (rows_of(sound, talkers) != count * step ||
            (images && (!mixes || images->size() != 2 * sound.size())))
            throw py::value_error("expected whole blocks");

        Array<int16_t> heard({samples, sides});
        Array<uint16_t> gains({count, talkers});
        Array<uint8_t> voices{py::ssize_t(count)};
        int16_t *out = heard.mutable_data();
        uint16_t *gain = gains.mutable_data();
        uint8_t *voice = voices.mutable_data();
        exclusively(mutex, [&] {
            for (size_t n = 0; n < count; n++, out += sides * config.block, gain += talkers) {
                const size_t at = n * step * talkers;
                const int16_t *in = sound.data() + at;
                const uint32_t now = next_block();
                if (images)
                    pyedge_engine_binaural(core, now, in, images->data() + at,
                                           images->data() + sound.size() + at, out);
                else if (mixes)
                    pyedge_engine_audio(core, now, in, out);
                else if (ears)
                    pyedge_engine_ears(core, now, in, out);
                else if (config.levels)
                    pyedge_engine_levels(core, now, in, speaking.data()[n]);
                else
                    pyedge_engine_listen(core, now, in, speaking.data()[n]);
                pyedge_engine_gains(core, gain);
                voice[n] = pyedge_engine_voices(core);
                for (pyedge_result result; pyedge_engine_poll(core, now, &result);)
                    results.push_back(result);
            }
        });
        return py::make_tuple(heard, gains, voices);
    }

    // Hands over the EEG up to the end of the next block, and returns the ticks then.
    uint32_t next_block()
    {
        const int64_t hertz = config.audio_hertz;
        const int64_t now = (++blocks * config.block * TICKS_PER_SECOND + hertz / 2) / hertz;
        for (; !waiting.empty() && waiting.front().ticks <= now; waiting.pop_front()) {
            const Sample &sample = waiting.front();
            pyedge_engine_eeg(core, uint32_t(sample.ticks),
                              sample.counts.empty() ? nullptr : sample.counts.data(), 0);
        }
        return uint32_t(now);
    }

    void eeg(const Array<int32_t> &counts, const Array<bool> &lost, const Array<double> &seconds)
    {
        const size_t count = rows_of(counts, config.channels);
        if (size_t(lost.size()) != count || size_t(seconds.size()) != count)
            throw py::value_error("expected arrays of one length");
        exclusively(mutex, [&] {
            for (size_t n = 0; n < count; n++) {
                const int32_t *first = counts.data() + n * config.channels;
                waiting.push_back({std::llround(seconds.data()[n] * TICKS_PER_SECOND),
                                   {first, first + (lost.data()[n] ? 0 : config.channels)}});
            }
        });
    }

    void rows(const Array<int32_t> &values, const Array<uint16_t> &marks)
    {
        const size_t width = size_t(config.channels) + config.talkers;
        const size_t count = rows_of(values, width);
        if (size_t(marks.size()) != count)
            throw py::value_error("expected a mark for each row");
        exclusively(mutex, [&] {
            pyedge_result result;
            for (size_t n = 0; n < count; n++)
                if (pyedge_engine_row(core, values.data() + n * width, marks.data()[n], &result))
                    results.push_back(result);
        });
    }

    // The results since the last call, as they lie in memory.
    py::bytes poll()
    {
        std::vector<pyedge_result> taken;
        exclusively(mutex, [&] { taken.swap(results); });
        return bytes_of(taken);
    }

    py::bytes evidence(const std::string &bytes, const std::optional<Array<uint8_t>> &voices)
    {
        pyedge_result result = result_in(bytes);
        exclusively(mutex, [&] {
            pyedge_engine_evidence(core, &result, voices ? voices->data() : nullptr,
                                   voices ? size_t(voices->size()) : 0);
        });
        return bytes_of({result});
    }

    void follow(const std::string &bytes)
    {
        const pyedge_result result = result_in(bytes);
        exclusively(mutex, [&] { pyedge_engine_follow(core, &result); });
    }

    static pyedge_result result_in(const std::string &bytes)
    {
        pyedge_result result;
        if (bytes.size() != sizeof result)
            throw py::value_error("expected one result");
        std::memcpy(&result, bytes.data(), sizeof result);
        return result;
    }
};

} // namespace
