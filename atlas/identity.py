"""What a result depends on: the settings, the content of the inputs, and the version of the method."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import PurePath
from typing import Any

from atlas.locations import public
from atlas.settings.file import Settings
from atlas.settings.section import is_url

METHOD_VERSION = 2
"""Raised whenever the same input would give other values."""

_NO_EFFECT = (
    "region",
    "fetch",
    "output.store",
    "reanalysis.path",
    "reanalysis.memory_gb",
    "reanalysis.anonymous",
    "terrain.cache",
    "terrain.copernicus_90_url",
    "terrain.copernicus_30_url",
    "terrain.worldcover_url",
)
_AFTER_THE_PASS = (
    "reanalysis.roughness",
    "reanalysis.reach_km",
    "reanalysis.min_years",
    "reanalysis.averaging_minutes",
    "reanalysis.geostrophic.min_latitude",
    "reanalysis.geostrophic.max_elevation",
)
WIND_FILES = "reanalysis files"


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if prefix + key in _NO_EFFECT:
            continue
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_location(value: Any) -> bool:
    return isinstance(value, str) and len(value) > 1 and (is_url(value) or PurePath(value).is_absolute())


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def file_name(location: str) -> str:
    return PurePath(public(location).partition("?")[0] if is_url(location) else location).name


@dataclass(frozen=True)
class Identity:
    """Facts by name. Defaults are left out, so that a setting added later does not change an old store.

    Files count by content, not by path. Terrain files are not here: each record lists those within its reach.
    """

    facts: dict[str, Any]

    @classmethod
    def of(
        cls, settings: Settings, wind_digests: list[str], other_digests: Mapping[str, list[str]]
    ) -> "Identity":
        """`other_digests` holds the digests of the files behind a setting, such as `mask.shoreline`."""
        facts = {"method version": METHOD_VERSION, WIND_FILES: _described(wind_digests)}
        for key, value in _flattened(settings.model_dump(mode="json", exclude_defaults=True)):
            facts[key] = "files" if _is_location(value) else value
        return cls(facts | {key: _described(digests) for key, digests in other_digests.items()})

    @classmethod
    def in_root(cls, root: Mapping[str, Any]) -> "Identity":
        """That of a store, from the metadata of its root."""
        try:
            return cls(dict(json.loads(root["attributes"]["identity"])))
        except (KeyError, TypeError, ValueError):
            return cls({})

    @cached_property
    def fingerprint(self) -> str:
        return _digest(self.facts)

    @cached_property
    def reading_fingerprint(self) -> str:
        """Of the facts that decide how the pass reads the wind, whatever its files hold."""
        mattering = ("method", "reanalysis.")
        return _digest(
            {k: v for k, v in self.facts.items() if k.startswith(mattering) and k not in _AFTER_THE_PASS}
        )

    @cached_property
    def record_fingerprint(self) -> str:
        """Of all facts that the pass over the reanalysis depends on."""
        return _digest([self.reading_fingerprint, self.facts.get(WIND_FILES)])

    def changes_since(self, earlier: "Identity") -> list[str]:
        before, now = earlier.facts, self.facts
        return [
            f"{key} changed from {_shown(before, key)} to {_shown(now, key)}"
            for key in sorted(before.keys() | now.keys())
            if before.get(key) != now.get(key)
        ]


def _described(digests: list[str]) -> str:
    return f"{len(digests)} with digest {_digest(sorted(digests))}"


def _shown(facts: Mapping[str, Any], key: str) -> str:
    return json.dumps(facts[key]).strip('"') if key in facts else "its default"


def _without_secrets(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_secrets(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_secrets(item) for item in value]
    return file_name(value) if _is_location(value) else value


def _locations(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _locations(item)
    elif _is_location(value):
        yield value


def without_folders(notes: Iterable[str], settings: Settings, files: Iterable[str]) -> list[str]:
    """The notes with their paths and URLs cut to the last part, as all are in the provenance."""
    locations = (*_locations(settings.model_dump(mode="json")), *files)
    folders = {public(location).rpartition("/")[0] for location in locations} - {""}
    cut = [public(note) for note in notes]
    for folder in sorted(folders, key=len, reverse=True):
        cut = [note.replace(f"{folder}/", "") for note in cut]
    return cut


def provenance(settings: Settings, identity: Identity, inputs: Mapping[str, Any]) -> dict[str, str]:
    """Attributes for the root of a store. Tables are JSON text, so that the atlas also saves as NetCDF.

    Paths and URLs are cut to their last part: the rest may hold credentials, and changes when a folder moves.
    """
    return {
        "Conventions": "CF-1.8",
        "title": "Wind-turbine siting atlas",
        "source": f"siting-atlas {version('siting-atlas')}",
        "settings": json.dumps(_without_secrets(settings.model_dump(mode="json", exclude_none=True))),
        "inputs": json.dumps(inputs),
        "identity": json.dumps(identity.facts, sort_keys=True),
    }
