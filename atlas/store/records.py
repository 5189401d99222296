"""Records: the only proof that a piece of work is done."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any, Literal

from isal import isal_zlib

from atlas.errors import ReadError
from atlas.locations import public
from atlas.store.layout import RECORDS

State = Literal["done", "empty", "failed", "pending", "damaged"]
"""No record is written as damaged: it is read so."""
Kind = Literal["tiles", "statistics", "climate"]
PERIODS, STATISTICS = f"{RECORDS}/periods", f"{RECORDS}/statistics"
_SEAL = "seal"


def checksum(data: bytes) -> str:
    return f"{len(data)}:{isal_zlib.crc32(data):08x}"


def record_key(kind: Kind, name: str) -> str:
    return f"{RECORDS}/{kind}/{name}.json"


def _canonical(document: Any) -> bytes:
    return json.dumps(document, sort_keys=True, allow_nan=False).encode()


def sealed(table: dict[str, Any]) -> bytes:
    """A table as JSON, with a checksum of the rest of it."""
    return _canonical(table | {_SEAL: checksum(_canonical(table))})


def unsealed(data: bytes) -> dict[str, Any] | None:
    """The table, or None if it is damaged."""
    try:
        table = dict(json.loads(data))
        return table if table.pop(_SEAL, None) == checksum(_canonical(table)) else None
    except (ValueError, TypeError):
        return None


@dataclass(frozen=True)
class Failure:
    cause: str
    culprits: tuple[str, ...] = ()
    """The input files at fault. Mending them needs no request to recompute."""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, ReadError):
            return cls(public(str(error)), (error.path,))
        return cls(public(str(error) if isinstance(error, OSError | ValueError) else repr(error)))


@dataclass(frozen=True)
class Record:
    """The state of an output tile, or of a block of reanalysis nodes."""

    state: State
    fingerprint: str = ""
    """Of the settings, the reanalysis and the method."""
    scope: str = ""
    """For a tile, names the region's pixels in it. For a block, the neighbours that it had."""
    terrain: dict[str, str] = field(default_factory=dict)
    """The name of each terrain file within reach, by the digest of its content."""
    reach: list[float] = field(default_factory=list)
    """The box within which terrain matters to a tile: west, south, east, north."""
    checksums: dict[str, str] = field(default_factory=dict)
    """By key. In a pending record they list chunks that are obsolete and still to be removed."""
    region: str = ""
    """The part of the region that a tile holds or held, as WKB in hexadecimal."""
    extent: list[int] = field(default_factory=list)
    """The rows and columns that hold a tile's pixels: top, bottom, left, right, in the global raster."""
    cause: str = ""
    """Why the work failed. In a record that is done: why a later attempt to extend or renew it did."""
    culprits: list[str] = field(default_factory=list)
    """The digests that the files at fault had."""

    @property
    def is_finished(self) -> bool:
        return self.state in ("done", "empty")

    @property
    def task(self) -> str:
        """A digest of what was asked, by which two records of the same work agree."""
        return hashlib.sha256(
            " ".join([self.fingerprint, self.scope, *sorted(self.terrain)]).encode()
        ).hexdigest()[:16]

    def is_met_by(self, found: "Record | None") -> bool:
        """Whether `found` proves the work that this record describes."""
        return found is not None and found.is_finished and found.task == self.task

    def encode(self) -> bytes:
        return sealed({name: value for name, value in vars(self).items() if value})

    @classmethod
    def decode(cls, data: bytes) -> "Record":
        """A record that is damaged proves nothing, so its work is done again."""
        table = unsealed(data) or {"state": "damaged"}
        known = {name: value for name, value in table.items() if name in cls.__dataclass_fields__}
        return cls(**known) if "state" in known else cls("damaged")
