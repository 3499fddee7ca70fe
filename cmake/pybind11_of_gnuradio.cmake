# SPDX-License-Identifier: GPL-3.0-or-later
# Our blocks derive from GNU Radio's. Two extensions know each other's types only if pybind11 gives
# its registry the same name in both; otherwise the import fails with "unknown base type gr::block".
# This finds a pybind11 that can do so, and sets pybind11_abi_definitions to make it do so.

find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind OUTPUT_VARIABLE theirs ERROR_QUIET)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" theirs "${theirs}")
if(theirs)
  find_package(pybind11 ${theirs}...${theirs}.999 QUIET)
endif()
if(NOT pybind11_FOUND)
  find_package(pybind11 REQUIRED)
  if(theirs)
    message(WARNING "GNU Radio was built with pybind11 ${theirs}, and ${pybind11_DIR} has "
      "${pybind11_VERSION}. If the module does not import, set pybind11_DIR to the former.")
  endif()
endif()

# The name holds the compiler and its ABI number. conda-forge's GNU Radio leaves both out.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake leaves_them_out REGEX "PYBIND11_COMPILER_TYPE=\"\"")
if(leaves_them_out)
  set(pybind11_abi_definitions PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
elseif(NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Clang's code is compatible with GCC's on the same libstdc++, so it may use GCC's name.
  execute_process(OUTPUT_VARIABLE extension OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET COMMAND
    ${PYTHON_EXECUTABLE} -c "from gnuradio.gr import gr_python; print(gr_python.__file__)")
  if(EXISTS "${extension}")
    file(STRINGS ${extension} registry REGEX "__pybind11_internals_v" LIMIT_COUNT 1)
    if(registry MATCHES "_gcc_libstdcpp(_cxxabi[0-9]+)")
      set(pybind11_abi_definitions
        PYBIND11_COMPILER_TYPE="_gcc" PYBIND11_BUILD_ABI="${CMAKE_MATCH_1}")
    endif()
  endif()
endif()
