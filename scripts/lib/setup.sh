# shellcheck shell=bash
# What the scripts share: installing Debian packages, and building. Source it from the root.

# shellcheck disable=SC2034 # for the scripts that source this one
BUILD_PACKAGES=(build-essential cmake ninja-build pkg-config
    libuv1-dev libsodium-dev libxxhash-dev libinih-dev libjansson-dev)

# ip, nft and friends live here, and Debian leaves it out of a user's path.
PATH=$PATH:/usr/sbin:/sbin

say() {
    printf '%s\n' "$*" >&2
}

die() {
    say "$*"
    exit 1
}

# Prints those of the packages that are not installed. Off Debian it cannot tell, and prints none.
missing_packages() {
    command -v dpkg-query >/dev/null || return 0
    local package
    for package; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            echo "$package"
    done
}

# Asks for a password only where someone can type it.
can_be_root() {
    ((EUID == 0)) && return
    command -v sudo >/dev/null || return
    sudo -n true 2>/dev/null || { [[ -t 0 ]] && sudo -v; }
}

apt_as_root() {
    local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -y -o DPkg::Lock::Timeout=120
        -o Acquire::Retries=2 -o Dpkg::Use-Pty=0 "$@")
    ((EUID == 0)) || command=(sudo "${command[@]}")
    "${command[@]}" </dev/null >/dev/null
}

update_package_lists() {
    [[ ${package_lists_are_fresh-} ]] && return
    # One dead third-party source fails the update, and need not stop the install.
    apt_as_root update || say "apt-get update failed; trying with the package lists as they are"
    package_lists_are_fresh=yes
}

# Installs those that are missing. Fails, having said why and what to do, if it cannot.
install_packages() {
    local missing
    mapfile -t missing < <(missing_packages "$@" | sort -u)
    ((${#missing[@]})) || return 0

    if ! can_be_root; then
        say "Some packages are missing, and only root can install them. As root, run:"
        say "  apt-get update && apt-get install --no-install-recommends ${missing[*]}"
        return 1
    fi
    say "Installing ${missing[*]}"
    update_package_lists
    apt_as_root install --no-install-recommends "${missing[@]}" && return
    say "apt-get could not install these, which are named as in Debian 12: ${missing[*]}"
    return 1
}

# unpack_programs DIR PACKAGE PROGRAM... takes programs out of a package whose installation would
# start a server. It does nothing if the first is on the path already.
unpack_programs() {
    local dir=$1 package=$2
    shift 2
    command -v "$1" >/dev/null && return
    command -v apt-get >/dev/null || return 0
    say "Unpacking $* into $dir"
    if can_be_root; then update_package_lists; fi
    mkdir -p "$dir/partial"
    (
        cd "$dir/partial" &&
            apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$package" &&
            dpkg-deb --fsys-tarfile "$package"_*.deb |
            tar -x --no-same-owner --strip-components 3 "${@/#/./usr/bin/}" &&
            mv "$@" .. && rm "$package"_*.deb
    )
}

# configure DIR [CMAKE OPTION...]. A folder that is configured already keeps its generator.
configure() {
    local dir=$1 generator=()
    shift
    [[ -f $dir/CMakeCache.txt ]] || generator=(-G Ninja)
    cmake -S . -B "$dir" --log-level=WARNING "${generator[@]}" "$@"
}
