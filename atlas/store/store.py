"""A store, as the parts of a run see it."""

import io
import json
import os
import re
import zipfile
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from atlas.errors import InputError
from atlas.locations import public
from atlas.store.arrays import StoredArray
from atlas.store.layout import METADATA, RECORDS
from atlas.store.objects import Objects, objects_at
from atlas.store.objects.lock import locked
from atlas.store.records import Kind, Record, checksum, record_key, sealed, unsealed

FORMAT, FORMAT_VERSION = "siting_atlas_format", 1
FRAME = f"{RECORDS}/frame.zip"
"""A second copy of the metadata and coordinates, against which they are checked and from which mended."""

_WRITES_AT_ONCE = 4


def unzipped(data: bytes | None) -> dict[str, bytes] | None:
    """The members of an archive, or None if it is missing or damaged."""
    try:
        with zipfile.ZipFile(io.BytesIO(data or b"")) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    except Exception:  # Damage raises one of many errors, by where it falls.
        return None


def _zipped(objects: dict[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for key, data in objects.items():
            archive.writestr(zipfile.ZipInfo(key), data)
    return stream.getvalue()


@dataclass(frozen=True)
class Store:
    objects: Objects

    @classmethod
    def at(cls, location: str | os.PathLike[str]) -> "Store":
        """A store that may not exist yet."""
        return cls(objects_at(location))

    @classmethod
    def open(cls, location: str | os.PathLike[str], *, damaged: bool = False) -> "Store":
        """A store that exists. Its root must be readable, unless it may be `damaged`."""
        store = cls.at(location)
        if (store.intended_root() if damaged else store.root()) is None:
            raise InputError(
                f"There is no store at {store}. Check the path, or make one with `siting-atlas run`."
            )
        return store

    def __str__(self) -> str:
        return public(self.objects.location)

    @contextmanager
    def locked(self) -> Iterator["Store"]:
        """Yield the store for writing. Once the block is left, no task can write through it any more."""
        with locked(self.objects) as own:
            yield Store(own)

    def root(self) -> dict[str, Any] | None:
        """The root's metadata, or None where nothing is yet. Anything else than our store is refused."""
        root = self._as_root(self.objects.get(METADATA))
        if root is None and self.intended_root():
            raise InputError(f"{self} has a damaged {METADATA}. `siting-atlas verify --repair` restores it.")
        return root

    def intended_root(self) -> dict[str, Any] | None:
        """The same as it was written, whatever has become of it since."""
        found = self._as_root(self.objects.get(METADATA))
        root = self._as_root((self.frame() or {}).get(METADATA)) or found
        if root is None and not self.objects.is_vacant():
            raise InputError(
                f"{self} exists and is not a siting-atlas store, so it is left alone. Give another path."
            )
        return root

    def _as_root(self, data: bytes | None) -> dict[str, Any] | None:
        try:
            root = json.loads(data or b"")
            version = int(root["attributes"][FORMAT])
        except (ValueError, TypeError, KeyError):
            return None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self} has format version {version}, and this siting-atlas knows only {FORMAT_VERSION}. "
                "Upgrade siting-atlas."
            )
        return root

    def frame(self) -> dict[str, bytes] | None:
        """The metadata and coordinates as they were written, if their copy is sound."""
        objects = unzipped(self.objects.get(FRAME))
        return objects if objects and all(map(_is_within, objects)) else None

    def put_frame(self, objects: dict[str, bytes]) -> None:
        """The copy goes first, so that an interruption leaves all that is needed to finish."""
        self.ensure({FRAME: _zipped(objects)} | objects)

    def arrays(self, group: str = "") -> dict[str, StoredArray]:
        """The arrays of results in a group, by name."""
        return arrays_of(self.root() or {}, group)

    def records(self, kind: Kind, names: Iterable[str] | None = None) -> dict[str, Record]:
        """The records that exist: all of a kind, or those named."""
        if names is None:
            keys = [key for key in self.objects.keys(f"{RECORDS}/{kind}") if _is_record(kind, key)]
        else:
            keys = [record_key(kind, name) for name in names]
        found = self.objects.get_many(keys)
        return {
            key.rpartition("/")[2].removesuffix(".json"): Record.decode(data) for key, data in found.items()
        }

    def put_record(self, kind: Kind, name: str, record: Record) -> None:
        self.objects.put(record_key(kind, name), record.encode())

    def discard(self, kind: Kind, name: str, record: Record, region: str = "") -> Record:
        """Remove the results of a record and leave it pending. If this is cut short, the record shows it."""
        pending = Record("pending", region=region)
        self.put_record(kind, name, replace(pending, checksums=record.checksums))
        self.objects.delete(key for key in record.checksums if _is_within(key))
        self.put_record(kind, name, pending)
        return pending

    def put_objects(self, objects: Iterable[tuple[str, bytes]]) -> dict[str, str]:
        """Write objects, and return their checksums for a record."""
        checksums = {}
        for key, data in objects:
            self.objects.put(key, data)
            checksums[key] = checksum(data)
        return checksums

    def put_chunks(self, chunks: Iterable[tuple[str, bytes]]) -> dict[str, str]:
        """The same in any order, so that the next chunks are made while the disk or the network works."""
        checksums, writes = {}, deque[Future[None]]()
        with ThreadPoolExecutor(_WRITES_AT_ONCE) as pool:
            for key, data in chunks:
                if len(writes) == _WRITES_AT_ONCE:
                    writes.popleft().result()
                writes.append(pool.submit(self.objects.put, key, data))
                checksums[key] = checksum(data)
            for write in writes:
                write.result()
        return checksums

    def note(self, name: str) -> dict[str, Any]:
        """A small table of the run's own, such as its plan. A lost one is empty."""
        return unsealed(self.objects.get(note_key(name)) or b"") or {}

    def put_note(self, name: str, table: dict[str, Any]) -> None:
        self.ensure({note_key(name): sealed(table)})

    def ensure(self, objects: dict[str, bytes]) -> None:
        """Write, in order, those of the objects that the store does not hold as they are."""
        present = self.objects.get_many(objects)
        self.put_objects((key, data) for key, data in objects.items() if present.get(key) != data)


def note_key(name: str) -> str:
    return f"{RECORDS}/{name}.json"


def _is_record(kind: Kind, key: str) -> bool:
    """File managers and tools that copy leave files of their own beside ours."""
    name = "[NS][0-9]{2}[EW][0-9]{3}" if kind == "tiles" else "r[0-9]+c[0-9]+"
    return re.fullmatch(rf"{RECORDS}/{kind}/{name}\.json", key) is not None


def _is_within(key: str) -> bool:
    return re.fullmatch(r"(\w+/)*\w[\w.-]*", key) is not None


def arrays_of(root: dict[str, Any], group: str = "") -> dict[str, StoredArray]:
    """The arrays of results that a root's metadata lists in a group, by name."""
    nodes = root.get("consolidated_metadata", {}).get("metadata", {})
    return {
        path.rpartition("/")[2]: StoredArray.from_metadata(path, node)
        for path, node in nodes.items()
        if path.rpartition("/")[0] == group
        and node.get("dimension_names", [])[-2:] == ["lat", "lon"]
        and _is_within(path)
    }
