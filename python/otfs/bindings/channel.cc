// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "channel/delay_profile.h"

namespace gr::otfs::bindings
{
namespace
{

void bind_profiles(py::module_& core)
{
    core.def("delay_profile_names", &delay_profile_names, "'none' and the 3GPP profiles.");
    core.def(
        "delay_profile",
        [](const std::string& name, double delay_spread_s) {
            std::vector<std::tuple<double, double, bool>> rows;
            for (const auto& tap : delay_profile(name, delay_spread_s))
                rows.emplace_back(tap.delay_s, tap.power, tap.line_of_sight);
            return rows;
        },
        "name"_a, "delay_spread_s"_a = 363e-9,
        "(delay in seconds, share of the power, is line of sight) for each tap.");
}

const registration channel_types([](py::module_&, py::module_& core) { bind_profiles(core); });

} // namespace
} // namespace gr::otfs::bindings
