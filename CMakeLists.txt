# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.19)
project(gr-otfs VERSION 0.1.0 LANGUAGES CXX C)

option(OTFS_WERROR "Treat compiler warnings as errors" OFF)
option(OTFS_PYTHON "Build the Python package" ON)
option(OTFS_TESTS "Build the C++ tests" OFF)
option(OTFS_BENCHMARKS "With the tests, offer the target otfs-benchmarks" OFF)
set(OTFS_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
# Compiling sources together shortens a first build, and spoils a compiler cache's hits.
string(COMPARE EQUAL "${CMAKE_CXX_COMPILER_LAUNCHER}" "" uncached)
option(OTFS_UNITY "Share the parsing of large headers among sources" ${uncached})

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

add_compile_options(-Wall -Wextra $<$<BOOL:${OTFS_WERROR}>:-Werror>)
# These come from the optimizer's guesses, which change with each release of GCC. They are errors
# under the compiler that CI uses, and must not stop the tests under a later one.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
  foreach(guess alloc-size-larger-than= array-bounds maybe-uninitialized stringop-overflow)
    add_compile_options(-Wno-error=${guess})
  endforeach()
endif()
if(OTFS_SANITIZE)
  add_compile_options(-fsanitize=${OTFS_SANITIZE} -fno-sanitize-recover=all -O0 -g1
    -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${OTFS_SANITIZE})
endif()

add_subdirectory(lib)
if(OTFS_PYTHON)
  add_subdirectory(python)
endif()
if(OTFS_TESTS)
  add_subdirectory(tests)
endif()
include(cmake/build_time.cmake)
include(cmake/install.cmake)
include(cmake/debian.cmake)
