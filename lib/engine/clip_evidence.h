// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/equalizers/equalizer.h"

#include <array>
#include <optional>

namespace gr::otfs
{

//! The log likelihood of each clipping amplitude, over that of no clipping.
class clip_evidence
{
public:
    /*!
     * From one pass. `data` is the soft data, `sent` what the equalizer was given in its place, and
     * `found` its answer. The evidence is the bend of the equalized magnitude against the data's.
     * A plain gain counts for nothing, since the channel estimate would hide it.
     */
    static clip_evidence measure(const soft_signal& data, const soft_signal& sent,
                                 const correction& found, sample_range body);

    //! `this * own + other * theirs`
    clip_evidence blended(float own, const clip_evidence& other, float theirs) const;
    //! The likeliest amplitude in dB over the RMS, if it clearly beats no clipping.
    std::optional<float> level_db() const;

private:
    static constexpr int levels = 31;
    static constexpr float lowest_db = -4, step_db = 0.5;
    std::array<float, levels> d_log_ratio{};
};

} // namespace gr::otfs
