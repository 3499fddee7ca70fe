// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/policy.h"

namespace gr::otfs
{

/*!
 * \brief The real-time receiver: a policy that runs a loop of stages. See docs/engine.md.
 *
 * A result depends on its job alone, so frames may go to any engine in any order.
 */
class engine
{
public:
    engine(const frame_format::sptr& format, const engine_options& options)
        : d_policy(format, options), d_loop(format, options)
    {
    }

    void receive(const frame_job& job, frame_result& out)
    {
        out.pass_budget = d_policy.budget(job);
        out.fast_path = d_loop.begin(job, out) && d_policy.run(d_loop, job, out);
        d_loop.finish();
    }

    //! The last frame's channel, as [rx antenna, tx antenna, tap, received_length].
    void write_taps(gr_complex* taps) const { d_loop.linear().write_taps(taps); }
    //! From now on, add to `times`.
    void measure(stage_times* times) { d_loop.measure(times); }

private:
    attempt_policy d_policy;
    turbo_loop d_loop;
};

} // namespace gr::otfs
