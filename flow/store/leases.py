"""How readers and writers tell the collector what is in use.

A lease is a shared lock on a file. The kernel drops it with the process, so there is never one to
remove by hand. Commits do not depend on leases: only the collector looks at them.
"""

import os
import sys
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from flow.store.files import Files, LocalFiles
from flow.store.manifest import Manifest, latest_manifest, manifest_name

if sys.platform != "win32":
    import fcntl

WRITING = "manifests"
"""What a writer leases while it has objects that no manifest lists yet."""

# On a network file system, a lock may be seen by no other machine.
_ONE_MACHINE = frozenset(
    {"ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "tmpfs", "overlay", "apfs", "hfs"}
)


class Lease:
    """Keeps the collector from an object, until it is released or no longer referred to."""

    def __init__(self, files: Files, name: str) -> None:
        held = ExitStack()
        self.release = weakref.finalize(self, held.close)
        if _has_locks(files):
            with suppress(OSError):  # where locks fail, the collector goes by age
                descriptor = os.open(files.path(name), os.O_RDONLY)
                held.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_SH)


def lease_latest(files: Files) -> tuple[Manifest, Lease]:
    """The latest manifest, and a lease that keeps all that it lists."""
    while True:
        manifest = latest_manifest(files)
        names = [manifest_name(manifest.generation, copy=copy) for copy in (False, True)]
        lease = Lease(files, names[0])
        if not _has_locks(files) or any(os.path.exists(files.path(name)) for name in names):
            return manifest, lease  # otherwise it was collected between the read and the lock


def leases_are_seen(files: Files) -> bool:
    """Whether the store is on a disk of this machine, so that every lease is sure to show."""
    if not _has_locks(files):
        return False
    import psutil

    path = os.path.realpath(files.url) + "/"
    mounts = {mount.mountpoint.rstrip("/") + "/": mount for mount in psutil.disk_partitions(True)}
    nearest = max(filter(path.startswith, mounts), key=len, default=None)
    return nearest is not None and mounts[nearest].fstype in _ONE_MACHINE


@contextmanager
def unleased(files: Files, name: str) -> Iterator[bool]:
    """Yield False if somebody has leased the object; otherwise keep new leases waiting."""
    with ExitStack() as held:
        free = True
        if _has_locks(files):
            try:
                descriptor = os.open(files.path(name), os.O_RDONLY)
                held.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                free = not isinstance(error, BlockingIOError)
        yield free


def _has_locks(files: Files) -> bool:
    return isinstance(files, LocalFiles) and sys.platform != "win32"
