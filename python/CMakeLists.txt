# SPDX-License-Identifier: GPL-3.0-or-later
# Our blocks derive from GNU Radio's, which only the same pybind11 is sure to know.
execute_process(COMMAND gnuradio-config-info --pybind
  OUTPUT_VARIABLE gnuradio_pybind ERROR_QUIET)
string(REGEX MATCH "^[0-9]+\\.[0-9]+\\.[0-9]+" gnuradio_pybind "${gnuradio_pybind}")
if(gnuradio_pybind)
  find_package(pybind11 ${gnuradio_pybind} EXACT QUIET)
endif()
if(NOT pybind11_FOUND)
  find_package(pybind11 REQUIRED)
  if(gnuradio_pybind)
    message(WARNING "GNU Radio was built with pybind11 ${gnuradio_pybind}, and ${pybind11_DIR} has "
      "${pybind11_VERSION}. If the module does not import, set pybind11_DIR to the former.")
  endif()
endif()

file(GLOB binding_sources CONFIGURE_DEPENDS otfs/bindings/*.cc)
pybind11_add_module(otfs_python NO_EXTRAS ${binding_sources})
target_link_libraries(otfs_python PRIVATE gnuradio-otfs Eigen3::Eigen PkgConfig::HWY)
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
