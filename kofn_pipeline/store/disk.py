"""Writing so that a crash leaves the old file or the new one, and locks that die with us."""

import errno
import fcntl
import hashlib
import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import StoreError

TEMPORARY = ".tmp"

_FREE_SPACE = "Free some space (`kofn prune --keep 1 --unfinished` frees the most), and run again."
_CURES = {
    errno.ENOSPC: _FREE_SPACE,
    errno.EDQUOT: _FREE_SPACE,
    errno.EFBIG: "Raise the limit on file size, and run again.",
}


@contextmanager
def store_faults(store: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = _CURES.get(
            error.errno or 0, "Make it a writable folder, or choose another with --store."
        )
        place = f" ({error.filename})" if error.filename else ""
        raise StoreError(
            f"cannot use the store {store}: {error.strerror or error}{place}. "
            f"Its snapshots are unharmed. {cure}"
        ) from None


@contextmanager
def replacing(path: Path, *, flush: bool = True) -> Iterator[Path]:
    """A temporary path that takes the place of `path` if the block ends well."""
    temporary = path.with_name(f".{secrets.token_hex(8)}{TEMPORARY}")
    try:
        yield temporary
        if flush:
            sync(temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes, *, flush: bool = True) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, flush=flush) as temporary:
        temporary.write_bytes(content)


def sync(path: Path) -> None:
    """Flush a file, or a folder's list of names, to the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def locked(
    path: Path, *, wait: bool = True, on_wait: Callable[[], None] | None = None
) -> Iterator[bool]:
    """Hold the kernel's lock on a file; it ends with the process. Yields whether it is held."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    _held.add(descriptor)
    try:
        held = _try_lock(descriptor, fcntl.LOCK_EX)
        if wait and not held and on_wait:
            on_wait()
        # Polling, because a blocked flock would not notice every interrupt.
        while wait and not held:
            time.sleep(0.05)
            held = _try_lock(descriptor, fcntl.LOCK_EX)
        yield held
    finally:
        _held.discard(descriptor)
        os.close(descriptor)


def is_locked(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH)
    except OSError:
        return False


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _drop_inherited_locks() -> None:
    # A child that a model forks would otherwise keep our locks after we are killed.
    while _held:
        os.close(_held.pop())


_held: set[int] = set()
os.register_at_fork(after_in_child=_drop_inherited_locks)
