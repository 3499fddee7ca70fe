// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/loop.h"

namespace gr::otfs
{

/*!
 * \brief Which stages and prior to start a frame with, when to try again, and when to give up.
 *
 * All attempts at a frame draw on one budget of passes.
 */
class attempt_policy
{
public:
    static constexpr int default_budget = 48, max_budget = 1000;
    //! The limit on transmit antennas times taps, unless the format suits the fast path.
    static constexpr int max_banded_width = 128;

    //! \throws std::invalid_argument for a format or options past the engine's limits
    attempt_policy(const frame_format::sptr& format, const engine_options& options);

    //! The passes that this frame may have.
    int budget(const frame_job& job) const;
    //! Attempt the loop's frame until it decodes or is given up. Returns whether the fast path did.
    bool run(turbo_loop& loop, const frame_job& job, const frame_result& result) const;

private:
    class frame_run;

    engine_options d_options;
    bool d_fast_path, d_fast_path_only, d_has_blind_blocks;
};

} // namespace gr::otfs
