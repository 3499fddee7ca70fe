# SPDX-License-Identifier: GPL-3.0-or-later
find_package(GTest REQUIRED)
file(GLOB test_sources CONFIGURE_DEPENDS *.cc)
add_executable(otfs-tests ${test_sources})
target_link_libraries(otfs-tests PRIVATE otfs-core GTest::gtest_main)
target_compile_options(otfs-tests PRIVATE -O1)
