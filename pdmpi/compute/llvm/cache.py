"""Keeps compiled kernels on disk. Whatever goes wrong with that costs a compilation, and nothing more."""

import fcntl
import hashlib
import os
import secrets
import stat
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

LARGEST = 64_000_000  # bytes in all; a kernel takes about 10 kB
_SUFFIX, _LOCK = ".kernel", ".lock"
_PATIENCE = 60  # seconds, after which a process compiles for itself
_BLOCK = 4096  # the least that a file takes on disk
_SEAL = hashlib.sha256().digest_size
_DAY = 86_400
_TIDY_ODDS = 16  # one new entry in so many lists the folder, which is slow on a shared file system


def cache_folder() -> Path | None:
    """PDMPI_CACHE, or pdmpi/kernels in the user's cache. None if it is switched off, or there is no home."""
    if (chosen := os.environ.get("PDMPI_CACHE")) is not None:
        return Path(os.path.expanduser(chosen)) if chosen.lower() not in ("", "off") else None
    bases = os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")
    return next((Path(base, "pdmpi", "kernels") for base in bases if os.path.isabs(base)), None)


class KernelCache:
    """Use it in a `with`. Entries are code that will be run, so only the user's own private ones count.

    All access goes through the open folder that was checked, so it cannot be swapped for another meanwhile.
    """

    def __enter__(self) -> Self:
        self._folder: int | None = None
        if path := cache_folder():
            with suppress(OSError):
                self._folder = _open_folder(path)
                if not _is_private(os.fstat(self._folder)):
                    self.__exit__()
        return self

    def __exit__(self, *error: Any) -> None:
        if self._folder is not None:
            os.close(self._folder)
            self._folder = None

    def get(self, key: str) -> bytes | None:
        if self._folder is None:
            return None
        with suppress(OSError), open(key + _SUFFIX, "rb", opener=self._open) as file:
            status = os.fstat(file.fileno())
            if not (_is_private(status) and stat.S_ISREG(status.st_mode) and status.st_size < LARGEST):
                return None
            seal, binary = file.read(_SEAL), file.read()
            if seal != _seal(key, binary):
                return None
            if time.time() - status.st_mtime > _DAY:  # not each time: a thousand ranks may be reading it
                with suppress(OSError):
                    os.utime(file.fileno())
            return binary
        return None

    @contextmanager
    def turn(self, key: str) -> Iterator[None]:
        """Waits while another process on this machine makes that entry. The system ends a dead one's turn."""
        lock, deadline = None, time.monotonic() + _PATIENCE
        place = zlib.crc32(f"{os.uname().nodename} {key}".encode()) >> 1
        with suppress(OSError):  # some file systems have no locks
            lock = None if self._folder is None else self._open(_LOCK, os.O_WRONLY | os.O_CREAT)
            while lock is not None and time.monotonic() < deadline and not _takes(lock, place):
                time.sleep(0.01)
        try:
            yield
        finally:
            if lock is not None:
                os.close(lock)

    def put(self, key: str, binary: bytes) -> None:
        """Many may do so at once: each writes under a name of its own, and renames that."""
        if self._folder is None:
            return
        draft = f"{key}.{secrets.token_hex(8)}{_SUFFIX}"
        try:
            with open(draft, "xb", opener=self._open) as file:
                file.write(_seal(key, binary) + binary)
            os.replace(draft, key + _SUFFIX, src_dir_fd=self._folder, dst_dir_fd=self._folder)
        except OSError:
            self._remove(draft)
        if int(key[:4], 16) % _TIDY_ODDS == 0:
            self.tidy()

    def tidy(self) -> None:
        """Remove the entries that have gone unused the longest, until the rest fit."""
        entries = []
        with suppress(OSError), os.scandir(self._folder) as listing:
            for entry in listing:
                if entry.name.endswith(_SUFFIX):
                    with suppress(OSError):  # another process is tidying too
                        status = entry.stat(follow_symlinks=False)
                        entries.append((status.st_mtime, max(status.st_size, _BLOCK), entry.name))
        room = LARGEST
        for _, size, name in sorted(entries, reverse=True):
            if (room := room - size) < 0:
                self._remove(name)

    def _open(self, name: str, flags: int) -> int:
        return os.open(name, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600, dir_fd=self._folder)

    def _remove(self, name: str) -> None:
        with suppress(OSError):
            os.unlink(name, dir_fd=self._folder)


def _takes(lock: int, place: int) -> bool:
    with suppress(BlockingIOError, PermissionError):
        fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, place)
        return True
    return False


def _open_folder(path: Path) -> int:
    open_it = partial(os.open, path, os.O_RDONLY | os.O_DIRECTORY)
    with suppress(FileNotFoundError):
        return open_it()
    path.mkdir(0o700, parents=True, exist_ok=True)
    return open_it()


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _seal(key: str, binary: bytes) -> bytes:
    """Fails for an entry that is damaged, or that stands under another's name."""
    return hashlib.sha256(key.encode() + binary).digest()
