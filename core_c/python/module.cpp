// The core for Python: numpy in and out, with the GIL released while it runs.
#include <algorithm>
#include <cstring>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "counts.hpp"
#include "frames.hpp"
#include "pyedge.h"
#include "smooth.hpp"
#include "spectra.hpp"

namespace py = pybind11;
using namespace py::literals;

namespace
{

template <class T> using Array = py::array_t<T, py::array::c_style>;

void require(pyedge_status status)
{
    static const char *const causes[] = {
        "",
        "it is misaligned",
        "it is cut short",
        "it is not a parameter block",
        "its format is newer than this release",
        "its checksum is wrong",
        "a value is out of range",
        "its weights could overflow",
        "there is too little memory",
    };
    if (status != PYEDGE_OK)
        throw py::value_error(causes[status]);
}

size_t rows_of(const py::array &array, size_t columns)
{
    if (array.ndim() != 2 || size_t(array.shape(1)) != columns)
        throw py::value_error("expected an array of " + std::to_string(columns) + " columns");
    return size_t(array.shape(0));
}

size_t columns_of(const py::array &array, size_t fewest, size_t most)
{
    if (array.ndim() != 2 || size_t(array.shape(1)) < fewest || size_t(array.shape(1)) > most)
        throw py::value_error("expected an array of " + std::to_string(fewest) + " to " +
                              std::to_string(most) + " columns");
    return size_t(array.shape(1));
}

// Runs `work` without the GIL, one thread per object at a time.
template <class Work> void exclusively(std::mutex &mutex, Work work)
{
    py::gil_scoped_release release;
    std::lock_guard<std::mutex> lock(mutex);
    work();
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
        return {reinterpret_cast<const char *>(results.data()),
                results.size() * sizeof(pyedge_result)};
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

Array<uint16_t> track(const Array<int32_t> &evidence_q16, int32_t log_switch_q16,
                      int32_t log_keep_q16)
{
    const size_t talkers = columns_of(evidence_q16, 2, PYEDGE_MAX_TALKERS);
    const size_t windows = rows_of(evidence_q16, talkers);
    Array<uint16_t> probabilities({windows, talkers});
    uint16_t *out = probabilities.mutable_data();
    pyedge_tracker tracker;
    require(pyedge_tracker_init(&tracker, uint8_t(talkers), log_switch_q16, log_keep_q16));
    {
        py::gil_scoped_release release;
        for (size_t w = 0; w < windows; w++)
            pyedge_tracker_step(&tracker, evidence_q16.data() + w * talkers, out + w * talkers);
    }
    return probabilities;
}

Array<double> smooth(const Array<double> &evidence, double p_switch, bool backward)
{
    const size_t talkers = columns_of(evidence, 2, 1024), windows = rows_of(evidence, talkers);
    Array<double> posterior({windows, talkers});
    double *out = posterior.mutable_data();
    {
        py::gil_scoped_release release;
        forward_backward(evidence.data(), windows, talkers, p_switch, backward, out);
    }
    return posterior;
}

template <class Float>
bool fill_counts(const Array<Float> &values, double scale, Array<int32_t> &rows)
{
    const size_t width = columns_of(rows, 1, 1024), columns = columns_of(values, 1, width);
    const size_t count = rows_of(values, columns);
    if (rows_of(rows, width) != count)
        throw py::value_error("expected arrays of one length");
    int32_t *out = rows.mutable_data();
    py::gil_scoped_release release;
    return to_counts(values.data(), count, columns, scale, out, width);
}

void fir_rows(const Array<int32_t> &rows, const Array<double> &taps, size_t step,
              Array<double> &output)
{
    const size_t width = columns_of(rows, 1, 1024), columns = columns_of(output, 1, width);
    const size_t frames = rows_of(output, columns), length = size_t(taps.size());
    const size_t count = rows_of(rows, width);
    if (frames && (!step || length > count || frames - 1 > (count - length) / step))
        throw py::value_error("expected more rows");
    double *out = output.mutable_data();
    py::gil_scoped_release release;
    strided_fir(rows.data(), width, taps.data(), length, step, out, frames, columns);
}

void filter_rows(Array<double> &values, const Array<double> &sections, Array<double> &state)
{
    const size_t columns = columns_of(values, 1, 1024), count = rows_of(sections, 6);
    if (rows_of(state, columns) != 2 * count)
        throw py::value_error("expected two rows of state for each section");
    const size_t frames = rows_of(values, columns);
    double *in_place = values.mutable_data(), *memory = state.mutable_data();
    py::gil_scoped_release release;
    filter_sections(in_place, frames, columns, sections.data(), count, memory);
}

py::tuple magnitudes(const Array<double> &values)
{
    if (values.ndim() != 3 || values.shape(1) == 0)
        throw py::value_error("expected an array of windows, frames and channels");
    const size_t windows = size_t(values.shape(0)), frames = size_t(values.shape(1));
    const size_t columns = size_t(values.shape(2));
    Array<double> means({windows, columns}), peaks({windows, columns});
    double *mean = means.mutable_data(), *peak = peaks.mutable_data();
    {
        py::gil_scoped_release release;
        for (size_t w = 0; w < windows; w++, mean += columns, peak += columns)
            measure_window(values.data() + w * frames * columns, frames, columns, mean, peak);
    }
    return py::make_tuple(means, peaks);
}

Array<double> spectra(const Array<double> &x, const Array<double> &y, const Array<int64_t> &starts,
                      const Array<int64_t> &stops, size_t size)
{
    const size_t x_columns = columns_of(x, 1, 1024), y_columns = columns_of(y, 0, 1024);
    const size_t count = rows_of(x, x_columns), pieces = size_t(starts.size());
    if (rows_of(y, y_columns) != count || size_t(stops.size()) != pieces)
        throw py::value_error("expected arrays of one length");
    if (size < 4 || size > 65536 || (size & (size - 1)))
        throw py::value_error("expected a power of two from 4 to 65536");
    for (size_t p = 0; p < pieces; p++) {
        const size_t start = size_t(starts.data()[p]), stop = size_t(stops.data()[p]);
        if (start > stop || stop > count || stop - start > size)
            throw py::value_error("expected pieces that lie within the rows and fit the size");
    }
    Array<double> bins({size / 2 + 1, size_t(2), pieces, x_columns + y_columns});
    double *out = bins.mutable_data();
    {
        py::gil_scoped_release release;
        transform_pieces(x.data(), x_columns, y.data(), y_columns, starts.data(), stops.data(),
                         pieces, size, out);
    }
    return bins;
}

bool cpu_has_avx2()
{
#if defined(__GNUC__) && defined(__x86_64__)
    return __builtin_cpu_supports("avx2");
#else
    return false;
#endif
}

} // namespace

PYBIND11_MODULE(MODULE_NAME, m)
{
    py::class_<Decoder>(m, "Decoder", py::module_local())
        .def(py::init<const std::string &>())
        .def("push", &Decoder::push)
        .def("trace", &Decoder::trace)
        .def("mark_gap", [](Decoder &d) { exclusively(d.mutex, [&] { pyedge_mark_gap(d.core); }); })
        .def("reset", [](Decoder &d) { exclusively(d.mutex, [&] { pyedge_reset(d.core); }); })
        .def("counters", &Decoder::counters)
        .def("channel_flags", &Decoder::channel_flags)
        .def("self_test", &Decoder::self_test)
        .def("state_bytes", &Decoder::state_bytes);
    py::class_<Envelope>(m, "Envelope", py::module_local())
        .def(py::init<uint32_t, uint32_t>())
        .def("push", &Envelope::push);
    py::class_<Gain>(m, "Gain", py::module_local())
        .def(py::init<uint8_t, uint16_t, uint32_t>())
        .def("steer", &Gain::steer)
        .def("mix", &Gain::mix)
        .def("advance", &Gain::advance);
    py::class_<Separator>(m, "Separator", py::module_local())
        .def(py::init<>())
        .def("push", &Separator::push, "ears"_a, "gains_q15"_a = py::none());
    py::class_<Steer>(m, "Steer", py::module_local())
        .def(py::init<const std::string &, uint32_t, uint16_t, uint8_t>())
        .def("mix", &Steer::mix)
        .def("speaking", [](const Steer &steer) { return unsigned(steer.state.speaking); })
        .def("mix_ears", &Steer::mix_ears)
        .def("follow", &Steer::follow);
    m.def("evidence", py::vectorize(pyedge_evidence));
    m.def("track", &track);
    m.def("smooth", &smooth);
    m.def("fill_counts", &fill_counts<float>, "values"_a.noconvert(), "scale"_a,
          "rows"_a.noconvert());
    m.def("fill_counts", &fill_counts<double>, "values"_a, "scale"_a, "rows"_a.noconvert());
    m.def("strided_fir", &fir_rows, "rows"_a, "taps"_a, "step"_a, "output"_a.noconvert());
    m.def("filter_sections", &filter_rows, "values"_a.noconvert(), "sections"_a,
          "state"_a.noconvert());
    m.def("magnitudes", &magnitudes);
    m.def("spectra", &spectra, "x"_a, "y"_a, "starts"_a, "stops"_a, "size"_a);
    m.def("cpu_has_avx2", &cpu_has_avx2);
}
