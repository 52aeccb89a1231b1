# shellcheck shell=bash
# The stages of scripts/test. Each is a function that stops at its first failure.

OUT=build-test
CORES=$(nproc)
PATH=$PATH:$PWD/$OUT/tools

CONFIGURE_PACKAGES='check libisal-dev python3'
E2E_TOOLS='iproute2 nftables systemd dpkg-dev file groff-base'

# A stage cannot run without the packages that it NEEDS. Without those that it USES, some of its
# tests skip themselves.
# shellcheck disable=SC2034 # for scripts/test
declare -A NEEDS=(
    [unit]=check
    [e2e]=python3
    [asan]=check
    [fuzz]='clang libclang-rt-14-dev'
    [arm]='gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user'
    [format]=clang-format
    [tidy]="clang-tidy $CONFIGURE_PACKAGES"
    [cppcheck]=cppcheck
    [shellcheck]=shellcheck
    [e2e-asan]=python3
    [tsan]=python3
) USES=(
    [e2e]=$E2E_TOOLS
    [e2e-asan]=$E2E_TOOLS
    [tsan]=$E2E_TOOLS
)

configure_release() {
    configure "$OUT/release" -DCMAKE_BUILD_TYPE=Release -DTURBOCAST_WERROR=ON
}

# build NAME [OPTION...]
build() {
    cmake --build "$OUT/$1" --parallel "$CORES" "${@:2}"
}

# build_sanitized NAME SANITIZERS [OPTION...]. -O1 compiles in half the time of -O3.
build_sanitized() {
    configure "$OUT/$1" -DCMAKE_BUILD_TYPE=Debug -DCMAKE_C_FLAGS_DEBUG=-O1 -DTURBOCAST_WERROR=ON \
        -DTURBOCAST_SANITIZE="$2"
    build "$1" "${@:3}"
}

# run_tests BUILD LABEL JOBS. Ends by naming each test that skipped itself.
run_tests() {
    local status=0
    UBSAN_OPTIONS=print_stacktrace=1 TSAN_OPTIONS=halt_on_error=1 ctest --test-dir "$OUT/$1" \
        -L "^$2\$" --parallel "$3" --no-tests=error --output-on-failure || status=$?
    sed -nE 's/^(.*) \.\.\. skipped (.*)/SKIPPED \1: \2/p; s/^skipped /SKIPPED /p' \
        "$OUT/$1/Testing/Temporary/LastTest.log"
    return $status
}

stage_unit() {
    build release
    run_tests release unit "$CORES"
}

stage_e2e() {
    build release
    run_tests release e2e $((2 * CORES))
}

stage_asan() {
    build_sanitized asan address,undefined
    run_tests asan unit "$CORES"
}

stage_e2e-asan() {
    build_sanitized asan address,undefined
    run_tests asan e2e "$CORES"
}

stage_tsan() {
    build_sanitized tsan thread --target turbocast manpages turbocast_shared turbocast_static
    run_tests tsan e2e "$CORES"
}

stage_fuzz() {
    scripts/fuzz
}

stage_arm() {
    scripts/test-arm
}

stage_format() {
    find lib proto daemon tests -name '*.[ch]' -print0 | xargs -0 clang-format --dry-run --Werror
}

# clang-tidy is the slowest check by far, so a file that passed is not checked again until it, a
# header of ours that it includes, a setting or the tool changes. For a file that the build does not
# know, such as a fuzz target, clang-tidy borrows the flags of its nearest neighbour.
tidy_file() {
    local inputs mark findings
    inputs=$(cc -MM -MG -MT '' -I . "$1" | tr -d ':\134')
    # shellcheck disable=SC2086 # a list of paths, none with a space
    mark=$OUT/tidy/$({ echo "$TIDY_SETUP" && sha256sum $inputs 2>&1; } | sha256sum | cut -c -64)
    [[ -e $mark ]] && return
    if findings=$(clang-tidy --quiet -p "$OUT/release" --extra-arg="-I$PWD" "$1" 2>&1); then
        touch "$mark"
    else
        # Without the analyser's long trails of notes.
        grep -A 2 -E ': (error|warning): ' <<<"$findings" || echo "$1: $findings"
        return 1
    fi
}

stage_tidy() {
    mkdir -p "$OUT/tidy"
    TIDY_SETUP=$({
        clang-tidy --version
        find .clang-tidy CMakeLists.txt lib proto daemon tests \
            \( -name .clang-tidy -o -name CMakeLists.txt \) -exec cat {} +
    } | sha256sum)
    export OUT TIDY_SETUP
    export -f tidy_file
    # shellcheck disable=SC2016 # for the inner shell to expand
    find lib proto daemon tests -name '*.c' -print0 |
        xargs -0 -n 1 -P "$CORES" bash -c 'tidy_file "$0"'
}

stage_cppcheck() {
    cppcheck --quiet --error-exitcode=1 --enable=warning,portability,performance --inline-suppr \
        --std=c11 -j "$CORES" -I . -D_GNU_SOURCE -DTURBOCAST_VERSION='"0"' lib proto daemon
}

stage_shellcheck() {
    grep -rlIZE '^(#!/.*\b(ba)?sh$|# shellcheck shell=)' .ci scripts tests |
        xargs -0 shellcheck --external-sources
}
