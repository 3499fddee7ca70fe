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
if(FFTW_THREADS)
  target_link_libraries(otfs-core PUBLIC ${FFTW_THREADS})
  target_compile_definitions(otfs-core PRIVATE OTFS_FFTW_THREADS)
endif()
include(${PROJECT_SOURCE_DIR}/cmake/kernels.cmake)
compile_as_kernels(otfs-core)

add_library(gnuradio-otfs SHARED ${block_sources})
target_link_libraries(gnuradio-otfs
  PUBLIC gnuradio::gnuradio-runtime PRIVATE $<BUILD_INTERFACE:otfs-core> PkgConfig::ZMQ)
target_sources(gnuradio-otfs PRIVATE $<TARGET_OBJECTS:otfs-core>)
target_include_directories(gnuradio-otfs PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
set_target_properties(gnuradio-otfs PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
