// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/otfs/channel_spec.h>

namespace gr::otfs
{

enum class interferer_kind { none, noise, hopping, pulses, tone, fsk, wifi, recording };

std::vector<std::string> interferer_kind_names();

//! An interferer with its defaults filled in. Frequencies are in cycles a sample, times in samples.
struct interferer_settings {
    //! \throws std::invalid_argument for a setting that is out of range, or that the kind lacks
    interferer_settings(const interferer& given, double sample_rate, double samples_per_symbol);

    interferer_kind kind;
    double power; //!< over the signal's
    double frequency, width, span, baud;
    double period, on; //!< both 0 for one that never pauses or hops
    std::shared_ptr<const std::vector<std::complex<float>>> recording;
};

} // namespace gr::otfs
