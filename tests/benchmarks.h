// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "random_values.h"

#include <benchmark/benchmark.h>

//! Time `run`, which handles `items` samples, symbols or bits. The rate is for a CPU-second.
template <typename Run>
void measure(benchmark::State& state, int64_t items, Run run)
{
    for ([[maybe_unused]] auto iteration : state) {
        run();
        benchmark::ClobberMemory();
    }
    state.SetItemsProcessed(state.iterations() * items);
}
