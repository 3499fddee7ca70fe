// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cctype>
#include <string>
#include <vector>

namespace gr::otfs
{

//! Whether two names agree, in any letter case, and with a dash or an underscore.
inline bool same_name(const std::string& a, const std::string& b)
{
    const auto fold = [](unsigned char c) { return c == '_' ? '-' : std::tolower(c); };
    return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                      [&](char x, char y) { return fold(x) == fold(y); });
}

//! The row whose `name` is the given one, or null.
template <typename Row>
const Row* find_named(const std::vector<Row>& rows, const std::string& name)
{
    const auto found = std::find_if(rows.begin(), rows.end(),
                                    [&](const Row& row) { return same_name(row.name, name); });
    return found == rows.end() ? nullptr : &*found;
}

template <typename Row>
std::vector<std::string> names_of(const std::vector<Row>& rows)
{
    std::vector<std::string> names;
    for (const auto& row : rows)
        names.push_back(row.name);
    return names;
}

//! The choices, for an error message.
inline std::string comma_separated(const std::vector<std::string>& names)
{
    std::string text;
    for (const auto& name : names)
        text += (text.empty() ? "" : ", ") + name;
    return text;
}

} // namespace gr::otfs
