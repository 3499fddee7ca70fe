# SPDX-License-Identifier: GPL-3.0-or-later
# The plain classes and the tests of their SIMD kernels, cross-compiled by tools/check-arm.
# The headers are this machine's, and the libraries are unpacked under ARM_ROOT.
cmake_minimum_required(VERSION 3.19)
project(otfs-aarch64 CXX)
set(CMAKE_CXX_STANDARD 17)
get_filename_component(root ../.. ABSOLUTE)

# Those of `files` in which a line matches `pattern`.
function(select_files result pattern)
  foreach(path ${ARGN})
    file(STRINGS ${path} lines REGEX ${pattern} LIMIT_COUNT 1)
    if(lines)
      list(APPEND selected ${path})
    endif()
  endforeach()
  set(${result} ${selected} PARENT_SCOPE)
endfunction()

file(GLOB_RECURSE sources ${root}/lib/*.cc)
list(FILTER sources EXCLUDE REGEX "/lib/blocks/[^/]*$")
file(GLOB_RECURSE tests ${root}/tests/*_test.cc)
select_files(tests "simd_targets\\.h|hwy/targets\\.h" ${tests})
select_files(kernels "foreach_target\\.h" ${sources})
# The kernels are optimized as in a release. The rest is only to be quick to compile.
add_compile_options(-O1 -Wall -Wextra -Wno-psabi)
set_source_files_properties(${kernels} PROPERTIES COMPILE_OPTIONS -O3)

find_package(PkgConfig REQUIRED)
pkg_check_modules(HWY REQUIRED libhwy)
pkg_check_modules(HEADERS REQUIRED eigen3 gnuradio-runtime spdlog)
set(libraries ${ARM_ROOT}/usr/lib/aarch64-linux-gnu)
file(STRINGS libraries.txt patterns REGEX "^[a-z]")
list(TRANSFORM patterns REPLACE "^[^ ]+ +" ${libraries}/)
foreach(pattern ${patterns})
  file(GLOB found ${pattern})
  list(APPEND linked ${found})
endforeach()

add_library(otfs-core STATIC ${sources})
target_include_directories(otfs-core PUBLIC ${root}/lib ${root}/include)
target_include_directories(otfs-core SYSTEM PUBLIC ${HEADERS_INCLUDE_DIRS})
target_compile_options(otfs-core PUBLIC ${HEADERS_CFLAGS_OTHER})
target_link_libraries(otfs-core PUBLIC ${linked})
target_link_options(otfs-core PUBLIC -Wl,-rpath-link,${libraries})
include(${root}/cmake/kernels.cmake)
compile_as_kernels(otfs-core)
# Every aarch64 has NEON, so Highway would leave out the portable target that it is compared with.
target_compile_definitions(otfs-core PUBLIC HWY_COMPILE_ALL_ATTAINABLE)

add_executable(otfs-tests ${tests})
target_include_directories(otfs-tests PRIVATE ${root}/tests)
target_link_libraries(otfs-tests PRIVATE otfs-core)
