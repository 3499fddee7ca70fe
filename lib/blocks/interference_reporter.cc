// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/interference_reporter.h"

namespace gr::otfs
{
namespace
{

pmt::pmt_t to_report(const interference_summary& summary, double time_s, double duration_s)
{
    pmt::pmt_t report = pmt::make_dict();
    const auto add = [&](const char* key, const auto& value) {
        if constexpr (std::is_arithmetic_v<std::decay_t<decltype(value)>>)
            report = pmt::acons(pmt::intern(key), pmt::from_double(value), report);
        else
            report = pmt::acons(pmt::intern(key), pmt::init_f64vector(value.size(), value), report);
    };
    add("time_s", time_s);
    add("duration_s", duration_s);
    summary.for_each_report_key(add);
    return report;
}

} // namespace

interference_reporter::interference_reporter(gr::block& block) : d_block(block)
{
    block.message_port_register_out(d_port);
}

void interference_reporter::follow(interference_log& log)
{
    log.listen([this](const interference_summary& period, double time_s, double duration_s) {
        {
            const std::scoped_lock lock(d_mutex);
            d_total.add(period);
            d_total_s += duration_s;
        }
        d_block.message_port_pub(d_port, to_report(period, time_s, duration_s));
    });
    const std::scoped_lock lock(d_mutex);
    d_total = interference_summary();
    d_total_s = 0;
}

pmt::pmt_t interference_reporter::total() const
{
    const std::scoped_lock lock(d_mutex);
    return to_report(d_total, 0, d_total_s);
}

} // namespace gr::otfs
