# SPDX-License-Identifier: GPL-3.0-or-later
# `cpack` makes a Debian package of the build tree, for the release that it was built on.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "gr-otfs maintainers <root@localhost>" CACHE STRING "The packager")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "real-time OTFS links for GNU Radio")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "Blocks, receivers and the gr_otfs command for orthogonal time frequency space
modulation, with GNU Radio Companion blocks, examples and C++ headers.")
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
# The install script must see the true prefix, to choose Python's folder.
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)

set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_python "${PYTHON_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
  "python3 (>= 3.${PYTHON_VERSION_MINOR}~)" "python3 (<< 3.${next_python})" gnuradio
  python3-matplotlib python3-numpy python3-pil python3-scipy python3-threadpoolctl python3-tqdm
  python3-yaml python3-zmq)
string(JOIN ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS gir1.2-gtk-3.0 gnuradio-dev libopenblas0-pthread
  python3-distributed python3-pyqt5 python3-pyqtgraph python3-skyfield)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/debian/*)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
