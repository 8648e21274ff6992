# shellcheck shell=bash
# The set-up step of tools/otfs, tools/test and tools/python: installs what is missing, builds what
# changed, and sets $python and the environment in which it imports gnuradio.otfs.
#
# OTFS_BUILD_DIR moves the build. OTFS_PYTHON names the interpreter. OTFS_CMAKE_ARGS adds arguments
# to the first configuration of a build directory.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)
build=${OTFS_BUILD_DIR:-$root/build}
[[ $build == /* ]] || build=$PWD/$build

say() { echo "gr-otfs: $*" >&2; }
fail() { say "$@"; exit 1; }

# Prints the packages in the named sections of tools/packages.txt.
packages_for() {
    awk -v wanted=" $* " '/^\[/ { keep = index(wanted, " " substr($1, 2, length($1) - 2) " "); next }
                          keep && !/^#/ && NF { print $1 }' "$root/tools/packages.txt"
}

install_packages() {
    local wanted missing as_root=()
    mapfile -t wanted < <(packages_for "$@")
    if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
        [[ -e $build/build.ninja ]] ||
            say "this is not Debian, so install the equivalents of these yourself: ${wanted[*]}"
        return 0
    fi
    mapfile -t missing < <(printf '%s\n' "${wanted[@]}" | grep -vxFf <(
        dpkg-query -W -f '${db:Status-Status} ${Package}\n' "${wanted[@]}" 2>/dev/null |
            sed -n 's/^installed //p'))
    ((${#missing[@]})) || return 0
    say "these Debian packages are missing, and will be installed: ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null ||
            fail "there is no sudo here. As root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -qq || say "the package lists could not be updated"
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" ||
        fail "the installation failed. Run: apt-get install ${missing[*]}"
}

configure() {
    local interpreter extra
    read -ra extra <<<"${OTFS_CMAKE_ARGS:-}"
    [[ -z ${OTFS_PYTHON:-} ]] || extra+=(-DPYTHON_EXECUTABLE="$OTFS_PYTHON")
    say "configuring in $build"
    rm -f "$build/CMakeCache.txt"
    if ! cmake -S "$root" -B "$build" -G Ninja "${extra[@]}" >"$build/configure.log" 2>&1; then
        cat "$build/configure.log" >&2
        fail "CMake failed. These Debian packages hold all that it needs:" \
            "$(packages_for run | xargs)"
    fi
    interpreter=$(sed -n 's/^PYTHON_EXECUTABLE:FILEPATH=//p' "$build/CMakeCache.txt")
    printf '%s\n' "$interpreter" "$root" >"$build/configured"
}

# Ninja's own chatter about globs and idleness is dropped, so a run with no work prints nothing.
build_changes() {
    [[ -e $build/build.ninja && $(sed -n 2p "$build/configured" 2>/dev/null) == "$root" ]] ||
        configure
    ninja -C "$build" -j "$(nproc)" 2>&1 |
        { grep --line-buffered -vE '^-- |^ninja: (Entering|no work)|Re-checking globbed' || true; }
    ((PIPESTATUS[0] == 0)) || fail "the build failed. To start afresh, delete $build"
}

# What the tests compare with, and Debian lacks. --no-deps keeps pip away from GNU Radio's NumPy.
install_test_packages() {
    local wanted=$root/tools/test-requirements.txt target=$build/test-packages interpreter
    cmp -s "$wanted" "$target/installed" && return 0
    read -r interpreter <"$build/configured"
    say "installing for the tests, into $target: $(xargs <"$wanted")"
    if "$interpreter" -m pip install --quiet --no-deps --upgrade --retries 1 \
        --target "$target" -r "$wanted" >"$build/pip.log" 2>&1; then
        cp "$wanted" "$target/installed"
    else
        say "pip failed (see $build/pip.log), so the tests that need them will be skipped"
    fi
}

# Takes the sections of tools/packages.txt that the caller needs.
set_up() {
    mkdir -p "$build" || fail "cannot make $build: set OTFS_BUILD_DIR to a folder of your own"
    # Standard input and output belong to the program that follows.
    (
        # A closed standard error must not fail the run.
        true >&2 || exec 2>/dev/null
        exec 9>"$build/lock" </dev/null >&2 || exit
        flock 9
        install_packages "$@"
        build_changes
        [[ " $* " != *" test "* ]] || install_test_packages
    ) || exit 1
    read -r python <"$build/configured"
    export PYTHONPATH=$build/site${PYTHONPATH:+:$PYTHONPATH}
    [[ " $* " != *" test "* ]] || PYTHONPATH+=:$build/test-packages
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}
