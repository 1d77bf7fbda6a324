// What every part of the binding needs: arrays, errors, and work without the GIL.
#pragma once

#include <mutex>
#include <string>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "pyedge.h"

namespace py = pybind11;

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
        "its shape does not suit",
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

} // namespace
