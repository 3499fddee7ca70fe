// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "common/require.h"

#include <vector>

namespace py = pybind11;
using namespace pybind11::literals;

namespace gr::otfs::bindings
{

/*!
 * Define one of these at file scope to add a file's bindings. `api` becomes gnuradio.otfs, which
 * later releases must keep; `core` is gnuradio.otfs._core, for the package's own use.
 * Lower `order` binds first: a type must be bound ahead of the signatures that name it.
 */
struct registration {
    using binder = void (*)(py::module_& api, py::module_& core);
    explicit registration(binder bind, int order = 1);
};

template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
array<T> to_array(const std::vector<T>& values, std::vector<py::ssize_t> shape = {})
{
    if (shape.empty())
        shape.push_back(values.size());
    return array<T>(shape, values.data());
}

//! The items of an array that must hold exactly `size` of them.
template <typename T>
const T* sized(const array<T>& values, py::ssize_t size, const char* name)
{
    require(values.size() == size, name, " has ", values.size(), " values and needs ", size);
    return values.data();
}

} // namespace gr::otfs::bindings
