# shellcheck shell=bash
# A throwaway copy of this machine, for tests that install packages and make users: an overlay of
# the root, whose changes go to memory, in mount, pid, network, IPC and UTS namespaces of its own.

PATH=$PATH:/usr/sbin:/sbin

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

skip() {
    echo "skipped ${0##*/}: $*" >&2
    exit 77
}

ok() {
    echo "ok: $*"
}

# Runs a command until it succeeds, for a minute at most.
eventually() {
    local deadline=$((SECONDS + 60))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "waited in vain for: $*"
        sleep 0.1
    done
}

SANDBOX=(unshare --mount --pid --net --ipc --uts --kill-child)

require_sandbox() {
    ((EUID == 0)) || skip "it needs root"
    grep -qw overlay /proc/filesystems || skip "the kernel has no overlay file system"
    "${SANDBOX[@]}" true || skip "it needs to make namespaces"
}

# make_deb SOURCE WORK: leaves WORK/build and WORK/turbocast.deb.
make_deb() {
    cmake -S "$1" -B "$2/build" -G Ninja -DTURBOCAST_TESTS=OFF >/dev/null
    cmake --build "$2/build" >/dev/null
    (cd "$2/build" && cpack >/dev/null)
    mv "$2"/build/turbocast_*.deb "$2/turbocast.deb"
}

# switch_root WORK, as pid 1 of "${SANDBOX[@]}". WORK stays in view, as /mnt.
switch_root() {
    local work=$1 root=$1/overlay/root name
    ((BASHPID == 1)) || fail "switch_root is for the inside of a sandbox"

    mkdir -p "$work/overlay"
    mount -t tmpfs tmpfs "$work/overlay"
    mkdir "$work"/overlay/{upper,scratch,root}
    mount -t overlay overlay \
        -o "lowerdir=/,upperdir=$work/overlay/upper,workdir=$work/overlay/scratch" "$root"
    mount --bind "$work" "$root/mnt"
    mount -t tmpfs -o mode=1777 tmpfs "$root/tmp"
    mount -t tmpfs -o mode=755 tmpfs "$root/run"

    # The kernel's settings are the host's too, so they are out of reach.
    mount -t proc proc "$root/proc"
    mount --bind -o ro "$root/proc/sys" "$root/proc/sys"
    mount -t sysfs -o ro sysfs "$root/sys"

    mount -t tmpfs -o mode=755 tmpfs "$root/dev"
    for name in null zero full random urandom tty; do
        cp -a "/dev/$name" "$root/dev/"
    done
    mkdir "$root"/dev/{pts,shm}
    mount -t devpts -o newinstance,ptmxmode=666 devpts "$root/dev/pts"
    ln -s pts/ptmx "$root/dev/ptmx"
    ln -s /proc/self/fd "$root/dev/fd"

    cd "$root" || exit
    pivot_root . media
    umount --lazy /media
    cd /
    ip link set lo up multicast on
    ip route add 239.0.0.0/8 dev lo
}
