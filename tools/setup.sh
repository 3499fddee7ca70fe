# SPDX-License-Identifier: GPL-3.0-or-later
# Sourced by the other tools: installs what is missing, builds, and points Python and GRC at the build.
# shellcheck shell=bash

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${OTFS_BUILD:-$root/build}
# Debian's GNU Radio imports under this interpreter alone.
python=/usr/bin/python3
venv=${OTFS_VENV:-$root/.venv}

export PYTHONPATH=$build/python${PYTHONPATH:+:$PYTHONPATH}
export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}

# install_packages run|test|package
install_packages() {
    local wanted missing as_root=()
    wanted=$(awk -v extra="[$1]" '/^\[/ { section = $0 }
        /^[a-z]/ && (section == "" || section == extra)' "$root/tools/packages.txt")
    if ! command -v dpkg-query >/dev/null; then
        echo "Not a Debian system: install the equivalents of tools/packages.txt yourself." >&2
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

# The checkers that Debian lacks, in an environment that still sees the system's GNU Radio.
install_python_tools() {
    cmp -s "$root/tools/requirements.txt" "$venv/requirements.txt" && return
    "$python" -m venv --system-site-packages "$venv"
    "$venv/bin/pip" install -q -r "$root/tools/requirements.txt" >&2
    cp "$root/tools/requirements.txt" "$venv/"
}

# [only_target=NAME] build_tree DIRECTORY [CMAKE OPTION...]. The lock lets both ends of a pipe start at once.
build_tree() {
    local directory=$1
    shift
    mkdir -p "$directory"
    (
        flock 9
        if [ ! -f "$directory/build.ninja" ] || [ $# -gt 0 ]; then
            cmake -S "$root" -B "$directory" -G Ninja --log-level=WARNING -Wno-dev \
                -DPYTHON_EXECUTABLE="$python" "$@" || exit
        fi
        ninja -C "$directory" -j "${OTFS_JOBS:-$(nproc)}" "${only_target:-all}" |
            sed -u -e '/^ninja: \(Entering\|no work\)/d' -e '/Re-checking globbed/d'
    ) 9>"$directory/.lock" >&2 </dev/null
}
