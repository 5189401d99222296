"""Objects as files.

A run writes each file in a folder of its own, and then renames it into place. The next run takes that
folder away, so from that instant no task that outlived its run can complete a write.
"""

import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from atlas.errors import HaltError
from atlas.store.objects.tenure import HEARTBEAT, LOCK, OWNER, RUN, ousted

PARTIAL = ".partial"
"""The ending of a file that is still being written."""
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LARGE = 1 << 19  # bytes


@dataclass(frozen=True)
class Folder:
    location: str
    run: str = ""
    """The run that writes, and may do so only while it holds the store."""

    def get(self, key: str) -> bytes | None:
        try:
            return Path(self.location, key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def get_many(self, keys: Iterable[str]) -> dict[str, bytes]:
        return {key: data for key in keys if (data := self.get(key)) is not None}

    def put(self, key: str, data: bytes) -> None:
        target = Path(self.location, key)
        with self._writing():
            target.parent.mkdir(parents=True, exist_ok=True)
            partial = (self._desk if self.run else target.parent) / f"{uuid.uuid4().hex}{PARTIAL}"
            try:
                with partial.open("wb") as stream:
                    stream.write(data)
                    stream.flush()
                    os.fsync(stream.fileno())  # Else a lost machine could leave a record without its chunks.
                    if len(data) > _LARGE:
                        _uncache(stream.fileno())
                partial.replace(target)
            finally:
                partial.unlink(missing_ok=True)

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            with self._writing():
                Path(self.location, key).unlink(missing_ok=True)

    def delete_tree(self, prefix: str) -> None:
        with self._writing():
            if (folder := Path(self.location, prefix)).exists():
                shutil.rmtree(folder)

    def keys(self, prefix: str = "") -> list[str]:
        """Every object below a folder."""
        found = []
        for folder, _, names in os.walk(Path(self.location, prefix), onerror=_unless_absent):
            start = f"{Path(folder).relative_to(self.location).as_posix()}/".removeprefix("./")
            found += [start + name for name in names]
        return sorted(found)

    def is_vacant(self) -> bool:
        """Whether nothing is here, but for the lock of a run that wrote nothing else."""
        folder = Path(self.location)
        for name in RUN.split("/"):
            if not folder.is_dir():
                return not os.path.lexists(folder)
            if any(child.name not in (name, "lost+found") for child in folder.iterdir()):
                return False
            folder /= name
        return True

    @contextmanager
    def system_lock(self) -> Iterator[bool]:
        """Yield whether the file system has locks. Raises BlockingIOError if another process holds ours."""
        path = Path(self.location, LOCK)
        with self._room():
            path.parent.mkdir(parents=True, exist_ok=True)
            stream = path.open("ab")
        with stream:
            yield _flock(stream.fileno())

    def claim(self, owner: bytes) -> None:
        """Become the only writer, and clear the partial files of earlier runs."""
        with self._room():
            self._desk.mkdir()
        for other in list(self._desk.parent.iterdir()):
            if other.is_dir() and other != self._desk:
                _take_away(other)
        self.put(OWNER, owner)

    def is_held(self) -> bool:
        return self._desk.is_dir()

    def release(self) -> None:
        self.delete([HEARTBEAT, OWNER])
        _take_away(self._desk)

    @property
    def _desk(self) -> Path:
        return Path(self.location, RUN, self.run)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        self._require_held()
        with self._room():
            try:
                yield
            except OSError:
                self._require_held()
                raise

    def _require_held(self) -> None:
        if self.run and not self.is_held():
            raise ousted(self.location)

    @contextmanager
    def _room(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            raise HaltError(
                f"There is no room to write in {self.location}: {error.strerror}. "
                "Free some space on the disk or raise the limit, and run the same command again."
            ) from None


def _unless_absent(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError | NotADirectoryError):
        raise error


def _uncache(descriptor: int) -> None:
    """A run never reads its tiles again, and they would push its inputs out of the system's cache."""
    with suppress(AttributeError, OSError):  # Not every system takes this advice.
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)


def _flock(descriptor: int) -> bool:
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except (ImportError, OSError):  # Windows, and network file systems that are mounted without locks.
        return False
    return True


def _take_away(desk: Path) -> None:
    """The rename ends all writes at once, which removing the files one by one would not."""
    with suppress(FileNotFoundError):
        shutil.rmtree(desk.rename(desk.with_name(uuid.uuid4().hex)), ignore_errors=True)
