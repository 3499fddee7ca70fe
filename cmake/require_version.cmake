# SPDX-License-Identifier: GPL-3.0-or-later
function(require_version name found oldest)
  if(found VERSION_LESS oldest)
    message(FATAL_ERROR "gr-otfs needs ${name} ${oldest} or later, and found ${found}. Install a "
      "later one, or use the conda environment in environment.yml: see docs/install.md.")
  endif()
endfunction()
