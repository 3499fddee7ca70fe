// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

// Unlike pmt::dict_ref(), these take any PMT: a message may come from anywhere. Each step through a
// dictionary costs several dynamic casts, so code that runs for every frame walks it once.

namespace gr::otfs
{

//! Call `visit(key, value)` for each entry, the newest first.
template <typename Visit>
void for_each_entry(pmt::pmt_t entries, Visit visit)
{
    for (; entries->is_pair(); entries = pmt::cdr(entries))
        if (const auto entry = pmt::car(entries); entry->is_pair())
            visit(pmt::car(entry), pmt::cdr(entry));
}

//! PMT_NIL if there is no such key.
inline pmt::pmt_t find_entry(pmt::pmt_t entries, const pmt::pmt_t& key)
{
    for (; entries->is_pair(); entries = pmt::cdr(entries))
        if (const auto entry = pmt::car(entries); entry->is_pair() && pmt::car(entry) == key)
            return pmt::cdr(entry);
    return pmt::PMT_NIL;
}

} // namespace gr::otfs
