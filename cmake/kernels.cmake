# SPDX-License-Identifier: GPL-3.0-or-later
# How the signal processing is compiled: for which SIMD targets, and with which shortcuts.
include(CheckCXXCompilerFlag)

function(compile_as_kernels target)
  # SSSE3 machines take the portable path: one target fewer to compile. The kernels keep vectors in
  # structures and use operators on them, which needs a fixed size, so ARM uses NEON.
  set(disabled HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)
  # Later releases of Highway add x86 and ARM targets whose new instructions no kernel uses.
  if(HWY_VERSION VERSION_GREATER 1.0.3)
    find_file(HWY_TARGETS_HEADER hwy/detect_targets.h HINTS ${HWY_INCLUDEDIR} REQUIRED)
    set(unused "HWY_(SSE2|AVX3_DL|AVX3_ZEN4|AVX3_SPR|AVX10_2|NEON_BF16)")
    file(STRINGS ${HWY_TARGETS_HEADER} definitions REGEX "^#define ${unused} ")
    string(REGEX MATCHALL ${unused} names "${definitions}")
    list(REMOVE_DUPLICATES names)
    string(JOIN | disabled ${disabled} ${names})
  endif()
  # Instrumented kernels are slow to compile, and threads do not depend on the target.
  if(OTFS_SANITIZE STREQUAL "thread")
    string(APPEND disabled |HWY_SSE4|HWY_AVX2|HWY_AVX3)
  elseif(OTFS_SANITIZE)
    string(APPEND disabled |HWY_SSE4|HWY_AVX3)
  endif()
  target_compile_definitions(${target} PUBLIC "HWY_DISABLED_TARGETS=(${disabled})")

  # These only gain speed, so a compiler that lacks one goes without. Without the first two, each
  # complex product and square root calls into libm to handle special values. Without the third,
  # calls within the library go through its symbol table and are never inlined.
  foreach(flag -fcx-limited-range -fno-math-errno -fno-semantic-interposition)
    string(MAKE_C_IDENTIFIER "compiler_has${flag}" supported)
    check_cxx_compiler_flag(${flag} ${supported})
    if(${supported})
      target_compile_options(${target} PRIVATE ${flag})
    endif()
  endforeach()
endfunction()
