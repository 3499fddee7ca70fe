// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/mailbox.h"

#include "blocks/dictionary.h"
#include "blocks/message_values.h"
#include "common/require.h"

#include <algorithm>
#include <utility>

namespace gr::otfs
{

mailbox::mailbox(const std::string& name, const std::vector<std::string>& ports,
                 const std::vector<std::string>& keys)
    : direct_message_sink(name, ports), d_port_names(ports), d_keys(intern_all(keys)),
      d_mail(ports.size(), no_mail())
{
}

mailbox::mail mailbox::no_mail() const
{
    return {0, 0, pmt::PMT_NIL, std::vector<series>(d_keys.size())};
}

mailbox::mail mailbox::take(const std::string& port)
{
    const auto found = std::find(d_port_names.begin(), d_port_names.end(), port);
    require(found != d_port_names.end(), "there is no port ", port);
    const std::lock_guard lock(d_mail_mutex);
    return std::exchange(d_mail[found - d_port_names.begin()], no_mail());
}

void mailbox::receive(size_t port, const pmt::pmt_t& message)
{
    const message_parts parts = split_message(message);
    const std::lock_guard lock(d_mail_mutex);
    mail& into = d_mail[port];
    into.messages++;
    into.bytes += parts.payload.size();
    into.newest = parts.dictionary;
    for_each_entry(parts.dictionary, [&](const pmt::pmt_t& key, const pmt::pmt_t& entry) {
        const auto found = std::find(d_keys.begin(), d_keys.end(), key);
        const double value = found == d_keys.end() ? NAN : number_or_nan(entry);
        if (!std::isfinite(value))
            return;
        series& numbers = into.numbers[found - d_keys.begin()];
        if (numbers.count++ == 0)
            numbers.first = value;
        numbers.sum += value;
        numbers.last = value;
    });
}

} // namespace gr::otfs
