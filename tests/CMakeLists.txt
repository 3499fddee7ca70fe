# SPDX-License-Identifier: GPL-3.0-or-later
find_package(GTest REQUIRED)
file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cc)
add_executable(otfs-tests ${test_sources})
target_include_directories(otfs-tests PRIVATE .)
target_link_libraries(otfs-tests PRIVATE otfs-core GTest::gtest_main)
target_compile_options(otfs-tests PRIVATE -O1)
