// SPDX-License-Identifier: GPL-3.0-or-later
// Google Benchmark's own main, with a choice of SIMD target: see tools/benchmark.
#include "math/simd_target.h"

#include <benchmark/benchmark.h>
#include <hwy/targets.h>

#include <cstdlib>
#include <iostream>

namespace
{

bool choose_target(const std::string& name)
{
    std::string usable;
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        if (name == hwy::TargetName(target)) {
            hwy::SetSupportedTargetsForTest(target);
            return true;
        }
        usable += std::string(" ") + hwy::TargetName(target);
    }
    std::cerr << "OTFS_SIMD_TARGET is " << name << "; this machine has" << usable << "\n";
    return false;
}

} // namespace

int main(int count, char** arguments)
{
    benchmark::Initialize(&count, arguments);
    const char* target = std::getenv("OTFS_SIMD_TARGET");
    if (benchmark::ReportUnrecognizedArguments(count, arguments) ||
        (target && !choose_target(target)))
        return 2;
    benchmark::AddCustomContext("SIMD target", gr::otfs::simd_target());
    benchmark::RunSpecifiedBenchmarks();
}
