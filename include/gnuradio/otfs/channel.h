// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/otfs/api.h>
#include <gnuradio/otfs/channel_spec.h>

namespace gr::otfs
{

/*!
 * \brief A delay-Doppler channel with an amplifier, offsets, Gaussian noise and interferers.
 *
 * A port for each antenna on either side. Tags do not pass. A setter may be called while the block
 * runs; for a bad value it throws std::invalid_argument and changes nothing.
 */
class OTFS_API channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel>;
    static sptr make(const channel_spec& spec);

    virtual void set_snr_db(double snr_db) = 0;
    virtual void set_doppler_hz(double doppler_hz) = 0;
    virtual void set_carrier_offset_hz(double carrier_offset_hz) = 0;
    virtual void set_carrier_drift_hz_per_s(double carrier_drift_hz_per_s) = 0;
    virtual void set_clock_offset_ppm(double clock_offset_ppm) = 0;
    virtual void set_delay_spread_s(double delay_spread_s) = 0;
    //! Replaces any explicit paths.
    virtual void set_profile(const std::string& profile) = 0;
    //! Replaces any profile. Each path carries on from the phase that it has turned through.
    virtual void set_paths(const std::vector<channel_path>& paths) = 0;
    //! One that keeps its place in the list and its kind carries on, with its new settings.
    virtual void set_interferers(const std::vector<interferer>& interferers) = 0;
    virtual void set_amplifier_drive_db(double amplifier_drive_db) = 0;
    virtual void set_attenuation_db(double attenuation_db) = 0;
    virtual void set_erasure_share(double erasure_share) = 0;

    //! The rate that a recorded interferer must have.
    virtual double sample_rate() = 0;
};

} // namespace gr::otfs
