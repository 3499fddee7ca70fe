# SPDX-License-Identifier: GPL-3.0-or-later
include(${PROJECT_SOURCE_DIR}/cmake/pybind11_of_gnuradio.cmake)

file(GLOB binding_sources CONFIGURE_DEPENDS otfs/bindings/*.cc)
pybind11_add_module(otfs_python NO_EXTRAS ${binding_sources})
target_link_libraries(otfs_python PRIVATE gnuradio-otfs Eigen3::Eigen PkgConfig::HWY)
target_compile_definitions(otfs_python PRIVATE ${pybind11_abi_definitions})
target_include_directories(otfs_python PRIVATE ${PROJECT_SOURCE_DIR}/lib)
# Bindings only forward calls, and optimising them doubles the build time.
target_compile_options(otfs_python PRIVATE -O1)

# The build tree holds an importable package: the extension, and links to the sources.
set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/otfs)
set_target_properties(otfs_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/otfs otfs/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry ${entries})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/otfs/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
