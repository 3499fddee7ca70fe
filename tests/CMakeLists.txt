# SPDX-License-Identifier: GPL-3.0-or-later
find_package(GTest REQUIRED)
file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cc)
add_executable(otfs-tests ${test_sources})
target_include_directories(otfs-tests PRIVATE .)
target_link_libraries(otfs-tests PRIVATE otfs-core GTest::gtest_main)
target_compile_options(otfs-tests PRIVATE -O1)

# A SoapySDR device of our own, for the tests of the real driver. Without it they are skipped.
file(GLOB soapy_plugin CONFIGURE_DEPENDS emulators/soapy_*.cc)
pkg_check_modules(SOAPY QUIET IMPORTED_TARGET SoapySDR)
if(soapy_plugin AND SOAPY_FOUND AND NOT OTFS_SANITIZE)
  add_library(otfs-emulated-soapy MODULE ${soapy_plugin})
  target_link_libraries(otfs-emulated-soapy PRIVATE PkgConfig::SOAPY)
  target_compile_options(otfs-emulated-soapy PRIVATE -O1)
  set_target_properties(otfs-emulated-soapy PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/soapy)
endif()

# tools/benchmark builds these; `all` does not.
if(OTFS_BENCHMARKS)
  find_package(benchmark REQUIRED)
  file(GLOB_RECURSE benchmark_sources CONFIGURE_DEPENDS *_benchmark.cc)
  add_executable(otfs-benchmarks EXCLUDE_FROM_ALL benchmark_main.cc ${benchmark_sources})
  target_include_directories(otfs-benchmarks PRIVATE .)
  target_link_libraries(otfs-benchmarks PRIVATE otfs-core benchmark::benchmark)
endif()
