// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::otfs
{

//! One piece of interference that a stage took out of one antenna's samples.
struct cut {
    enum class stage { tone, excision, blanking };

    stage by = stage::excision;
    int64_t first = 0; //!< sample
    int length = 0;    //!< samples
    double energy = 0; //!< that was taken out
    //! The centre and the width of that energy, in cycles a sample. A pulse has neither.
    double cycles = 0, width = 0;
    //! The share of the wanted signal that went with it, for as long as it lasted.
    double loss = 0;
    int antenna = 0; //!< set by the log
};

using cut_list = std::vector<cut>;

} // namespace gr::otfs
