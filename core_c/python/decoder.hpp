// The decoder, with its block and its memory.
#pragma once

#include <vector>

#include "binding.hpp"

namespace
{

using namespace py::literals;

py::bytes bytes_of(const std::vector<pyedge_result> &results)
{
    return {reinterpret_cast<const char *>(results.data()), results.size() * sizeof(pyedge_result)};
}

struct Decoder {
    std::vector<uint32_t> block;
    std::vector<uint64_t> memory;
    pyedge_params params;
    pyedge_decoder *core = nullptr;
    std::mutex mutex;

    explicit Decoder(const std::string &bytes) : block(bytes.size() / 4 + 1)
    {
        bytes.copy(reinterpret_cast<char *>(block.data()), bytes.size());
        require(pyedge_params_open(&params, block.data(), bytes.size()));
        memory.resize(PYEDGE_WORDS(pyedge_state_size(&params)));
        require(pyedge_init(&core, memory.data(), 8 * memory.size(), block.data(), bytes.size()));
    }

    py::bytes push(const Array<int32_t> &rows)
    {
        size_t count = rows_of(rows, size_t(params.channels) + params.talkers);
        const int32_t *next = rows.data();
        std::vector<pyedge_result> results;
        exclusively(mutex, [&] {
            for (pyedge_result result; pyedge_push(core, &next, &count, &result);)
                results.push_back(result);
        });
        return bytes_of(results);
    }

    // Pushes whole frames, and returns every tap of each side by side.
    Array<int32_t> trace(const Array<int32_t> &rows)
    {
        const size_t signals = size_t(params.channels) + params.talkers;
        const size_t frames = rows_of(rows, signals) / params.factor;
        Array<int32_t> taps({frames, 2 * (signals + params.components) + params.talkers});
        const int32_t *next = rows.data();
        int32_t *out = taps.mutable_data();
        exclusively(mutex, [&] {
            for (size_t frame = 0; frame < frames; frame++) {
                size_t count = params.factor;
                for (pyedge_result result; count > 0;)
                    pyedge_push(core, &next, &count, &result);
                for (int tap = PYEDGE_TAP_DECIMATE; tap <= PYEDGE_TAP_ADAPT; tap++)
                    out += pyedge_inspect(core, pyedge_tap(tap), out);
            }
        });
        return taps;
    }

    py::dict counters()
    {
        pyedge_counters c;
        exclusively(mutex, [&] { c = *pyedge_get_counters(core); });
        return py::dict(
            "windows"_a = c.windows, "windows_without_evidence"_a = c.windows_without_evidence,
            "clipped_samples"_a = c.clipped_samples, "filter_saturations"_a = c.filter_saturations);
    }

    Array<uint8_t> channel_flags()
    {
        Array<uint8_t> flags(params.channels);
        uint8_t *out = flags.mutable_data();
        exclusively(mutex, [&] {
            for (size_t c = 0; c < params.channels; c++)
                out[c] = pyedge_channel_flags(core, c);
        });
        return flags;
    }

    uint32_t self_test(uint8_t windows)
    {
        int32_t row[PYEDGE_MAX_CHANNELS + PYEDGE_MAX_TALKERS];
        uint32_t crc = 0;
        exclusively(mutex, [&] { crc = pyedge_self_test(core, windows, row, std::size(row)); });
        return crc;
    }

    uint32_t state_bytes(uint32_t pointer_bytes) const
    {
        return pyedge_state_size(&params) - PYEDGE_FIXED_BYTES(sizeof(void *)) +
               PYEDGE_FIXED_BYTES(pointer_bytes);
    }
};

} // namespace
