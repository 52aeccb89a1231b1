"""Comparing what was sent with what was delivered."""

import hashlib
import os
import stat

STATE_FOLDER = ".turbocast"


def snapshot(root, metadata=True):
    """{relative name: description} of a file or a tree, without the receiver's state folder."""
    root = os.fsencode(root)
    found = {}

    def visit(name):
        path = os.path.join(root, name) if name else root
        info = os.lstat(path)
        entry = found[name] = {"kind": stat.filemode(info.st_mode)[0]}
        if stat.S_ISREG(info.st_mode):
            with open(path, "rb") as file:
                entry["sha1"] = hashlib.file_digest(file, "sha1").hexdigest()
            entry["size"] = info.st_size
        elif stat.S_ISDIR(info.st_mode):
            for child in os.listdir(path):
                if name or child != os.fsencode(STATE_FOLDER):
                    visit(os.path.join(name, child))
        # The top folder may be the receiver's own.
        if metadata and (name or stat.S_ISREG(info.st_mode)):
            entry["mode"] = oct(info.st_mode & 0o777)
            entry["mtime_ns"] = info.st_mtime_ns

    visit(b"")
    return found


def tree_differences(expected, actual, metadata=True):
    """Lines that say how two files or trees differ. Links and special files are not expected."""
    want = {name: entry for name, entry in snapshot(expected, metadata).items()
            if entry["kind"] in "-d"}
    have = snapshot(actual, metadata) if os.path.lexists(actual) else {}
    return [f"{name!r}: expected {want.get(name)}, found {have.get(name)}"
            for name in sorted(want.keys() | have.keys()) if want.get(name) != have.get(name)]


def delivered(folder):
    """The sorted relative names of the regular files in a receiver's folder."""
    names = []
    for parent, folders, files in os.walk(folder):
        if parent == str(folder) and STATE_FOLDER in folders:
            folders.remove(STATE_FOLDER)
        names += [os.path.relpath(os.path.join(parent, name), folder) for name in files]
    return sorted(names)
