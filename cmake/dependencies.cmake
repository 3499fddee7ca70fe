# SPDX-License-Identifier: GPL-3.0-or-later
# The libraries that the build needs. The oldest GNU Radio and Highway are those of Debian 12.
include(${CMAKE_CURRENT_LIST_DIR}/require_version.cmake)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft filter analog digital)
require_version("GNU Radio" "${Gnuradio_VERSION}" 3.10.5)
# Eigen 5 refuses any request for version 3, although it can serve it.
find_package(Eigen3 REQUIRED NO_MODULE)
require_version(Eigen "${Eigen3_VERSION}" 3.3)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(HWY REQUIRED IMPORTED_TARGET libhwy)
require_version(Highway "${HWY_VERSION}" 1.0.3)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET libzmq)
# Optional, as it is for GNU Radio. lib/frame/doppler_transform.cc says why it is wanted.
find_library(FFTW_THREADS fftw3f_threads HINTS ${FFTW_LIBRARY_DIRS})
