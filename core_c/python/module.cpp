// The core for Python: numpy in and out, with the GIL released while it runs.
#include <algorithm>
#include <mutex>
#include <string>
#include <vector>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "binding.hpp"
#include "counts.hpp"
#include "decoder.hpp"
#include "engine.hpp"
#include "frames.hpp"
#include "pyedge.h"
#include "smooth.hpp"
#include "sound.hpp"
#include "spectra.hpp"

using namespace py::literals;

namespace
{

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
        .def("push", &Envelope::push)
        .def("cut", &Envelope::cut);
    py::class_<Gain>(m, "Gain", py::module_local())
        .def(py::init<uint8_t, uint16_t, uint32_t>())
        .def("steer", &Gain::steer)
        .def("mix", &Gain::mix)
        .def("gains", [](Gain &gain) { return gains_of(gain.state, gain.mutex); });
    py::class_<Separator>(m, "Separator", py::module_local())
        .def(py::init<>())
        .def("push", &Separator::push, "ears"_a, "gains_q15"_a = py::none());
    m.def("limit", &limit);
    py::class_<Engine>(m, "Engine", py::module_local())
        .def(py::init<const std::string &, uint8_t, uint32_t, uint16_t, uint8_t, uint32_t,
                      Decoder *>(),
             py::keep_alive<1, 8>())
        .def("set", &Engine::set)
        .def("expect", &Engine::expect)
        .def("delay", [](const Engine &engine) { return pyedge_engine_delay(engine.core); })
        .def("audio", &Engine::audio)
        .def("eeg", &Engine::eeg)
        .def("rows", &Engine::rows)
        .def("poll", &Engine::poll)
        .def("evidence", &Engine::evidence)
        .def("follow", &Engine::follow);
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
