// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include "channel/interferer_settings.h"
#include "channel/random_source.h"

#include <memory>

namespace gr::otfs
{

//! What an interferer sends while it is on, at unit power.
class interferer_signal
{
public:
    static constexpr int longest_run = 64;

    static std::unique_ptr<interferer_signal> make(interferer_kind kind);
    virtual ~interferer_signal() = default;

    //! Called ahead of the first samples, at each burst or hop, and after a change of settings.
    //! Returns the frequency, in cycles a sample, that the samples are to be moved to.
    virtual double tune(const interferer_settings& settings, bool new_burst,
                        random_source& random) = 0;
    //! The next `count` samples, at most `longest_run`.
    virtual void generate(gr_complex* out, int count, random_source& random) = 0;
};

} // namespace gr::otfs
