// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include "frontend/interference_log.h"

#include <mutex>

namespace gr::otfs
{

//! A block's `interference` port, and the sum of the reports that it has sent.
class interference_reporter
{
public:
    explicit interference_reporter(gr::block& block);

    //! Send this log's reports from now on, and start the sum again.
    void follow(interference_log& log);
    //! Any thread may ask.
    pmt::pmt_t total() const;

private:
    gr::block& d_block;
    const pmt::pmt_t d_port = pmt::intern("interference");
    mutable std::mutex d_mutex; // guards the two below
    interference_summary d_total;
    double d_total_s = 0;
};

} // namespace gr::otfs
