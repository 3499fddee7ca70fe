// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/equalizers/equalizer.h"

namespace gr::otfs
{

// To add a stage, write its file, and give it a name here and a line in its factory.
enum class estimator_type { bayesian, frequency_domain };
enum class equalizer_type { banded, frequency_domain };

struct stage_choice {
    estimator_type estimator;
    equalizer_type equalizer;
};

std::unique_ptr<channel_estimator> make_estimator(estimator_type type, const frame_format& format,
                                                  const knot_grid& grid);
//! `unknown` says whether data moves each sample of the frame.
std::unique_ptr<equalizer> make_equalizer(equalizer_type type, const frame_format& format,
                                          const knot_grid& grid, const std::vector<bool>& unknown);

//! Whether known rows make each slot a convolution of its own that changes little while it lasts.
bool suits_frequency_domain(const frame_format& format);

} // namespace gr::otfs
