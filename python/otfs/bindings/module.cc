// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <map>

namespace gr::otfs::bindings
{
namespace
{

std::multimap<int, registration::binder>& binders()
{
    static std::multimap<int, registration::binder> all;
    return all;
}

} // namespace

registration::registration(binder bind, int order) { binders().emplace(order, bind); }

PYBIND11_MODULE(otfs_python, api)
{
    py::module_::import("gnuradio.gr"); // the base classes of every block
    auto core = api.def_submodule("_core", "The plain classes. Not a stable interface.");
    for (const auto& entry : binders())
        entry.second(api, core);
}

} // namespace gr::otfs::bindings
