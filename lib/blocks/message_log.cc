// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/message_log.h"

#include "blocks/dictionary.h"
#include "blocks/message_values.h"
#include "coding/mcs.h"
#include "common/require.h"

#include <algorithm>
#include <utility>

namespace gr::otfs
{

message_log::message_log(const std::vector<std::string>& keys, size_t max_bytes)
    : direct_message_sink("otfs_message_log", {"in"}), d_keys(intern_all(keys)),
      d_max_bytes(max_bytes)
{
    require(!keys.empty(), "a message log needs a key");
}

message_log::batch message_log::take(double wait_s)
{
    gr::thread::scoped_lock lock(d_batch_mutex);
    if (d_batch.rows.empty() && wait_s > 0)
        d_changed.timed_wait(lock, boost::posix_time::microseconds(long(wait_s * 1e6)));
    d_changed.notify_all();
    return std::exchange(d_batch, {});
}

void message_log::receive(size_t, const pmt::pmt_t& message)
{
    const message_parts parts = split_message(message);
    gr::thread::scoped_lock lock(d_batch_mutex);
    while (d_batch.payloads.size() + d_batch.rows.size() * sizeof(double) > d_max_bytes)
        d_changed.wait(lock);
    d_batch.payloads += parts.payload;
    const auto row = d_batch.rows.insert(d_batch.rows.end(), d_keys.size(), NAN);
    const auto note = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        if (const auto found = std::find(d_keys.begin(), d_keys.end(), key); found != d_keys.end())
            row[found - d_keys.begin()] = pmt::is_symbol(value)
                                              ? mcs::parse(pmt::symbol_to_string(value)).index()
                                              : number_or_nan(value);
    };
    for_each_entry(parts.dictionary, note);
    note(d_length_key, pmt::from_uint64(parts.payload.size()));
    d_changed.notify_all();
}

} // namespace gr::otfs
