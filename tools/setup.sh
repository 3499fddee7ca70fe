# SPDX-License-Identifier: GPL-3.0-or-later
# Sourced by the other tools: installs what is missing, builds, and points Python and GRC at the build.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# GNU Radio imports under one interpreter alone. An active conda environment that has GNU Radio
# supplies everything, and gets a build of its own.
if [ -n "${CONDA_PREFIX:-}" ] && [ -x "$CONDA_PREFIX/bin/gnuradio-config-info" ]; then
    conda=$CONDA_PREFIX
    python=$conda/bin/python
    build=${OTFS_BUILD:-$root/build-conda-$(basename "$conda")}
    venv=${OTFS_VENV:-$build/venv}
    export CMAKE_PREFIX_PATH=$conda${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
else
    conda=
    python=${OTFS_INTERPRETER:-/usr/bin/python3}
    build=${OTFS_BUILD:-$root/build}
    venv=${OTFS_VENV:-$root/.venv}
fi
cores=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)

export PYTHONPATH=$build/python${PYTHONPATH:+:$PYTHONPATH}
export PATH=$PATH:$root/tools/bin
export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}

# install_packages SECTION: Debian's packages from tools/packages.txt. Conda has environment.yml.
install_packages() {
    local wanted missing as_root=()
    [ -z "$conda" ] || return 0
    wanted=$(awk -v extra="[$1]" '/^\[/ { section = $0 }
        /^[a-z]/ && (section == "" || section == extra)' "$root/tools/packages.txt")
    if ! command -v dpkg-query >/dev/null; then
        echo "Not a Debian system: use environment.yml, or install what tools/packages.txt names." >&2
        return
    fi
    # shellcheck disable=SC2086
    missing=$(comm -23 <(sort <<<"$wanted") <(dpkg-query -W -f '${db:Status-Status} ${Package}\n' \
        $wanted 2>/dev/null | sed -n 's/^installed //p' | sort -u))
    [ -z "$missing" ] && return
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    echo "Installing:" $missing >&2
    "${as_root[@]}" apt-get update -qq >&2 </dev/null
    # shellcheck disable=SC2086
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends $missing >&2 </dev/null
}

# install_python_tools [REQUIREMENTS FOLDER]: tools that Debian lacks, by default the checkers, in an
# environment that still sees the system's GNU Radio.
install_python_tools() {
    local wanted=${1:-$root/tools/requirements.txt} folder=${2:-$venv}
    cmp -s "$wanted" "$folder/requirements.txt" && return
    "$python" -m venv --system-site-packages "$folder"
    "$folder/bin/pip" install -q -r "$wanted" >&2
    cp "$wanted" "$folder/"
}

# [only_target=NAME] build_tree DIRECTORY [CMAKE OPTION...]. The lock lets both ends of a pipe start at once.
build_tree() {
    local directory=$1
    shift
    mkdir -p "$directory"
    (
        "$python" -c 'import fcntl; fcntl.flock(9, fcntl.LOCK_EX)'
        if [ ! -f "$directory/build.ninja" ] || [ $# -gt 0 ]; then
            # shellcheck disable=SC2086
            cmake -S "$root" -B "$directory" -G Ninja --log-level=WARNING -Wno-dev \
                -DPYTHON_EXECUTABLE="$python" "$@" ${OTFS_CMAKE_ARGS:-} || exit
        fi
        ninja -C "$directory" -j "${OTFS_JOBS:-$cores}" "${only_target:-all}" |
            { grep --line-buffered -Ev '^ninja: (Entering|no work)|Re-checking globbed' || true; }
    ) 9>"$directory/.lock" >&2 </dev/null
}
