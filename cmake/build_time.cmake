# SPDX-License-Identifier: GPL-3.0-or-later
# Most of a first build goes to parsing the same headers again.

if(OTFS_UNITY)
  # Sources that are compiled together must not define the same name, even in unnamed namespaces.
  foreach(target gnuradio-otfs otfs_python)
    if(TARGET ${target})
      set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 10)
    endif()
  endforeach()
  # Highway includes a kernel's file once for each target, so these stay apart.
  set(standard_headers <algorithm> <array> <complex> <deque> <map> <memory> <numeric> <optional>
    <sstream> <vector>)
  target_precompile_headers(otfs-core PRIVATE ${standard_headers})
  if(TARGET otfs-tests)
    target_precompile_headers(otfs-tests PRIVATE ${standard_headers} <random> <gtest/gtest.h>)
  endif()
endif()

# The thread sanitizer is for the engine's pool, which needs only some of the sources.
if(OTFS_SANITIZE STREQUAL "thread" AND TARGET otfs-tests)
  get_target_property(sources otfs-core SOURCES)
  list(FILTER sources EXCLUDE REGEX "/lib/(channel|frontend|published|sync)/[^/]*$")
  set_target_properties(otfs-core PROPERTIES SOURCES "${sources}")
  set_target_properties(otfs-tests PROPERTIES SOURCES engine/engine_pool_test.cc)
endif()
