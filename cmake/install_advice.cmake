# SPDX-License-Identifier: GPL-3.0-or-later
# Runs at the end of an install, and names the setting that the prefix needs, if it needs one.
if("$ENV{DESTDIR}" STREQUAL "")
  get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
  get_filename_component(command "${otfs_bin_dir}/gr_otfs" ABSOLUTE BASE_DIR "${prefix}")
  execute_process(COMMAND "${command}" doctor --env OUTPUT_VARIABLE settings ERROR_QUIET)
  if(settings)
    message(STATUS "For Python and GNU Radio Companion to find gr-otfs, add to ~/.profile:\n"
      "     eval \"$('${command}' doctor --env)\"")
  endif()
endif()
