// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_time.h"

#include <gnuradio/tags.h>

#include <algorithm>
#include <deque>

namespace gr::otfs
{

/*!
 * \brief The radio's time at each input sample, from the rx_time and rx_rate tags of a USRP.
 *
 * They come at the start, after a retune, and after an overflow, when samples have been lost.
 */
class radio_clock
{
public:
    //! `sample_rate` is the nominal one, on which time_s counts from the sample `origin`.
    radio_clock(double sample_rate, uint64_t origin)
        : d_nominal_rate(sample_rate), d_rate(sample_rate), d_origin(origin)
    {
    }

    //! Take the tags of further samples.
    void note(const std::vector<gr::tag_t>& tags)
    {
        for (const auto& tag : tags) {
            if (tag.key == d_rate_key && pmt::is_real(tag.value) && pmt::to_double(tag.value) > 0)
                d_rate = pmt::to_double(tag.value);
            if (const auto time =
                    tag.key == d_time_key ? radio_time::parse(tag.value) : std::nullopt)
                d_marks.push_back({double(tag.offset - d_origin), *time});
        }
        // The synchronizer lags its input by a few frames, so older marks are never asked for.
        while (d_marks.size() > max_marks)
            d_marks.pop_front();
    }

    //! `info` with the rx_time of the instant `time_s`, if the radio has given its time.
    pmt::pmt_t stamp(const pmt::pmt_t& info, double time_s) const
    {
        if (d_marks.empty())
            return info;
        const double sample = time_s * d_nominal_rate;
        const auto found = std::find_if(d_marks.rbegin(), d_marks.rend(),
                                        [&](const mark& m) { return m.sample <= sample; });
        const mark& latest = found == d_marks.rend() ? d_marks.front() : *found;
        const auto time = latest.time.plus((sample - latest.sample) / d_rate);
        return pmt::acons(d_time_key, time.to_pmt(), info);
    }

private:
    static constexpr size_t max_marks = 256;
    struct mark {
        double sample;
        radio_time time;
    };

    pmt::pmt_t d_time_key = pmt::intern("rx_time"), d_rate_key = pmt::intern("rx_rate");
    double d_nominal_rate, d_rate;
    uint64_t d_origin;
    std::deque<mark> d_marks;
};

} // namespace gr::otfs
