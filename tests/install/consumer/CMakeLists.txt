# SPDX-License-Identifier: GPL-3.0-or-later
# A separate project that uses an installed gr-otfs.
cmake_minimum_required(VERSION 3.18)
project(loopback CXX C)
find_package(gnuradio-otfs 0.1 REQUIRED)
add_executable(loopback loopback.cc)
target_link_libraries(loopback PRIVATE gnuradio::gnuradio-otfs)
