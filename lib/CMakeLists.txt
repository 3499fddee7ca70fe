# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.cc)
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
list(REMOVE_ITEM core_sources ${block_sources})

# The plain classes. The C++ tests link these alone, which keeps sanitizer builds short.
add_library(otfs-core OBJECT ${core_sources})
target_include_directories(otfs-core PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(otfs-core PUBLIC
  gnuradio::gnuradio-runtime gnuradio::gnuradio-digital gnuradio::gnuradio-filter
  gnuradio::gnuradio-fft Volk::volk Eigen3::Eigen PkgConfig::HWY PkgConfig::FFTW Threads::Threads
  ZLIB::ZLIB)
# SSSE3 machines take the portable path: one target fewer to compile. The kernels keep vectors in
# structures and use operators on them, which needs a fixed size, so ARM uses NEON.
set(disabled HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)
# Instrumented kernels are slow to compile, and threads do not depend on the target.
if(OTFS_SANITIZE STREQUAL "thread")
  string(APPEND disabled |HWY_SSE4|HWY_AVX2|HWY_AVX3)
elseif(OTFS_SANITIZE)
  string(APPEND disabled |HWY_SSE4|HWY_AVX3)
endif()
target_compile_definitions(otfs-core PUBLIC "HWY_DISABLED_TARGETS=(${disabled})")
# Without these, each complex product and square root calls into libm to handle special values.
target_compile_options(otfs-core PRIVATE -fcx-limited-range -fno-math-errno)
# Without this, calls within the library go through its symbol table and are never inlined.
target_compile_options(otfs-core PRIVATE -fno-semantic-interposition)

add_library(gnuradio-otfs SHARED ${block_sources})
target_link_libraries(gnuradio-otfs
  PUBLIC gnuradio::gnuradio-runtime PRIVATE $<BUILD_INTERFACE:otfs-core>)
target_sources(gnuradio-otfs PRIVATE $<TARGET_OBJECTS:otfs-core>)
target_include_directories(gnuradio-otfs PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
set_target_properties(gnuradio-otfs PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
