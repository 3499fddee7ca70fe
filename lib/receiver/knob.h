// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once
#include <cstdlib>
#define KNOB(name, value)                                                                          \
    ([]() -> decltype(value) {                                                                     \
        static const decltype(value) v = std::getenv("K_" #name)                                   \
                                             ? (decltype(value))std::atof(std::getenv("K_" #name)) \
                                             : (value);                                            \
        return v;                                                                                  \
    }())
