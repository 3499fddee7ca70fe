// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::otfs
{

struct profile_tap {
    double delay_s;
    double power; //!< the taps of a profile sum to 1
    bool line_of_sight;
};

//! "none", which is one steady path, and the 3GPP profiles.
std::vector<std::string> delay_profile_names();

/*!
 * The taps of a profile, named in any letter case. `delay_spread_s` is the RMS delay spread of the
 * TDL profiles; EPA, EVA and ETU have fixed delays.
 */
std::vector<profile_tap> delay_profile(const std::string& name, double delay_spread_s);

} // namespace gr::otfs
