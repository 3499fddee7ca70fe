# SPDX-License-Identifier: GPL-3.0-or-later
# The component "runtime" is all that a wheel holds; "development" is for C++ projects.
include(CMakePackageConfigHelpers)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME runtime)
set(data_dir ${CMAKE_INSTALL_DATADIR})
set(bin_dir ${CMAKE_INSTALL_BINDIR})

# For a GNU Radio outside the loader's path.
set_target_properties(gnuradio-otfs PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

if(SKBUILD)
  # A wheel holds no symbolic links, and keeps the library beside the extension.
  set_property(TARGET gnuradio-otfs PROPERTY VERSION)
  set_property(TARGET gnuradio-otfs PROPERTY SOVERSION)
  install(TARGETS gnuradio-otfs LIBRARY DESTINATION gnuradio/otfs)
  set(data_dir ${SKBUILD_DATA_DIR}/share)
  set(bin_dir ${SKBUILD_SCRIPTS_DIR})
else()
  set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-otfs)
  target_compile_features(gnuradio-otfs INTERFACE cxx_std_17)
  install(TARGETS gnuradio-otfs EXPORT gnuradio-otfs LIBRARY NAMELINK_COMPONENT development)
  install(DIRECTORY include/ TYPE INCLUDE COMPONENT development)
  install(EXPORT gnuradio-otfs NAMESPACE gnuradio:: FILE gnuradio-otfsTargets.cmake
    DESTINATION ${config_dir} COMPONENT development)
  write_basic_package_version_file(gnuradio-otfsConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(FILES cmake/gnuradio-otfsConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-otfsConfigVersion.cmake
    DESTINATION ${config_dir} COMPONENT development)
endif()

install(DIRECTORY docs DESTINATION ${data_dir}/doc/gr-otfs)
install(FILES README.md DESTINATION ${data_dir}/doc/gr-otfs OPTIONAL)
install(FILES LICENSE DESTINATION ${data_dir}/doc/gr-otfs RENAME copyright)

if(NOT OTFS_PYTHON)
  return()
endif()

if(SKBUILD)
  set(python_dir .)
  set(library_from_package .)
  execute_process(COMMAND ${Python_EXECUTABLE} --version OUTPUT_VARIABLE pip_python)
  if(NOT pip_python MATCHES " ${PYTHON_VERSION_MAJOR}\\.${PYTHON_VERSION_MINOR}\\.")
    message(FATAL_ERROR "GNU Radio does not run under this pip's Python. Use the pip of a venv made "
      "by: ${PYTHON_EXECUTABLE} -m venv --system-site-packages DIRECTORY")
  endif()
else()
  # GNU Radio's usual option. Unless the user gives it, it holds a guess that is not cached.
  if(DEFINED CACHE{GR_PYTHON_DIR})
    set(python_dir ${GR_PYTHON_DIR})
    set(typical_dir ${GR_PYTHON_DIR})
  else()
    # `cmake --install --prefix` may change the prefix, so the install script asks Python. Every
    # answer is three folders deep, and one relative RPATH serves them all.
    set(typical_dir lib/python3/site-packages)
    set(python_dir "\${otfs_python_dir}")
    install(CODE "execute_process(COMMAND_ERROR_IS_FATAL ANY OUTPUT_VARIABLE otfs_python_dir
      COMMAND \"${PYTHON_EXECUTABLE}\" \"${PROJECT_SOURCE_DIR}/cmake/python_dir.py\"
      \"\${CMAKE_INSTALL_PREFIX}/\")")
  endif()
  get_filename_component(package ${typical_dir}/gnuradio/otfs ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  get_filename_component(library ${CMAKE_INSTALL_LIBDIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  file(RELATIVE_PATH library_from_package ${package} ${library})
endif()

if(APPLE)
  set(own_folder @loader_path)
else()
  set(own_folder $ORIGIN)
endif()
set_target_properties(otfs_python PROPERTIES
  INSTALL_RPATH "${own_folder}/${library_from_package}" INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS otfs_python LIBRARY DESTINATION ${python_dir}/gnuradio/otfs)
install(DIRECTORY python/otfs DESTINATION ${python_dir}/gnuradio
  PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks FILES_MATCHING PATTERN *.yml)
install(DIRECTORY examples/ DESTINATION ${data_dir}/gnuradio/examples/otfs
  FILES_MATCHING PATTERN *.grc PATTERN mrc_rake.py PATTERN __pycache__ EXCLUDE)

# The command runs under GNU Radio's Python, whichever is first on PATH. pip puts in its own.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS apps/gr_otfs)
file(READ apps/gr_otfs command)
string(REPLACE "#!/usr/bin/python3" "#!${PYTHON_EXECUTABLE}" command "${command}")
file(WRITE ${PROJECT_BINARY_DIR}/apps/gr_otfs "${command}")
install(PROGRAMS ${PROJECT_BINARY_DIR}/apps/gr_otfs DESTINATION ${bin_dir})

if(NOT SKBUILD)
  install(CODE "set(otfs_bin_dir \"${bin_dir}\")")
  install(SCRIPT cmake/install_advice.cmake)
endif()
