"""The one pass over the reanalysis. What it keeps of a node is small, and merges from period to period."""

import io
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, fields
from functools import reduce

import numpy as np

from atlas.climate.blocks import Window
from atlas.reanalysis import Slab, Source
from atlas.reanalysis.era5 import friction_fits
from kernels.arrays import Array
from kernels.record import spectrum, tally

_SECTORS = 12
_BY_YEAR = ("maxima", "shares", "spikes", "peak_speed", "peak_friction", "peak_roughness")
_SAMPLES_AT_ONCE = 1 << 18
"""A slab is worked through in parts of this size, whose intermediate arrays stay in the processor's cache."""


@dataclass
class Statistics:
    """Arrays on (node, ...), or on (row, col, ...) once they are cut into blocks."""

    maxima: Array
    """(year, sector), m/s"""
    shares: Array
    """(year): the share of the year's samples that are present."""
    spikes: Array
    """(year): the number of samples that were screened."""
    peak_speed: Array
    """(year): the strongest wind with a friction velocity beside it."""
    peak_friction: Array
    peak_roughness: Array
    """(year): the model's roughness at the strongest wind."""
    sectors: Array
    """(sector, 3): the count, sum and sum of squares of the speeds."""
    spectrum: Array
    segments: Array
    """The number of spectra in the sum `spectrum`."""
    levels: Array
    """(speed bin, 3): the count, and the sums of the speed and of the second level's."""
    air: Array
    """(speed bin, 3): the count, and the sums of density and virtual temperature."""

    @classmethod
    def empty(cls, nodes: int, years: int, present: frozenset[str]) -> "Statistics":
        def binned(wanted: bool) -> Array:
            return np.zeros((nodes, tally.SPEED_BINS if wanted else 0, 3))

        return cls(
            maxima=np.zeros((nodes, years, _SECTORS), np.float32),
            **{name: np.zeros((nodes, years), np.float32) for name in _BY_YEAR[1:]},
            sectors=np.zeros((nodes, _SECTORS, 3)),
            spectrum=np.zeros((nodes, spectrum.TERMS)),
            segments=np.zeros(nodes, np.int32),
            levels=binned("u2" in present),
            air=binned("pressure" in present),
        )

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def cut(self, window: Window) -> "Statistics":
        return Statistics(**{name: values[window] for name, values in self.arrays().items()})

    def then(self, later: "Statistics") -> "Statistics":
        """The statistics of a block over this period and the next."""
        pairs = {name: (values, getattr(later, name)) for name, values in self.arrays().items()}
        return Statistics(
            **{n: np.concatenate(p, 2) if n in _BY_YEAR else p[0] + p[1] for n, p in pairs.items()}
        )

    @classmethod
    def merge(cls, periods: Iterable["Statistics"]) -> "Statistics":
        return reduce(cls.then, periods)

    def encode(self) -> bytes:
        """Of a block: an .npz of one table, with a row for each node. Each member would be slow to open."""
        arrays, stream = self.arrays(), io.BytesIO()
        nodes = np.empty(self.segments.shape, [(n, v.dtype, v.shape[2:]) for n, v in arrays.items()])
        for name, values in arrays.items():
            nodes[name] = values
        np.savez(stream, nodes=nodes)
        return stream.getvalue()

    @classmethod
    def decode(cls, data: bytes) -> "Statistics":
        with np.load(io.BytesIO(data)) as archive:
            nodes = archive["nodes"]
        return cls(**{field.name: nodes[field.name].copy() for field in fields(cls)})


def wanted_fields(source: Source) -> frozenset[str]:
    """The fields that the pass reads. Of the ways to the model's roughness it takes the best there is."""
    ways = [{"friction_velocity"}] if friction_fits(source) else []
    ways += [{"roughness"}] if "roughness" in source.statics else [{"roughness"}, {"u2", "v2"}]
    surface = next((way for way in ways if way <= source.fields), set())
    air = {"temperature", "pressure", "humidity"} if {"temperature", "pressure"} <= source.fields else set()
    return source.fields & {"u", "v", *surface, *air}


def _segment_samples(source: Source) -> int:
    return 2 * round(spectrum.SEGMENT_DAYS * 12 / source.step_hours)


def bytes_per_node(source: Source, years: int) -> int:
    """The memory that `scan` needs for each node of its window."""
    present = wanted_fields(source)
    kept = sum(values.nbytes for values in Statistics.empty(1, years, present).arrays().values())
    return kept + 2 * _segment_samples(source) + 4 * 4 * len(present) * source.chunk[0]


def _read_ahead(slabs: Iterator[Slab]) -> Generator[Slab, None, None]:
    """The next slab is fetched while this one is tallied, so a worker does not wait for its storage."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, slabs, None)
        while (slab := coming.result()) is not None:
            coming = reader.submit(next, slabs, None)
            yield slab


def _parts(slabs: Iterable[Slab]) -> Iterator[tuple[Slab, Array]]:
    """The slabs in parts, each with its speeds."""
    for slab in slabs:
        samples, nodes = slab.values["u"].shape
        length = max(_SAMPLES_AT_ONCE // nodes, 1)
        for start in range(0, samples, length):
            values = {name: field[start : start + length] for name, field in slab.values.items()}
            yield Slab(slab.year, slab.start + start, values), tally.speeds(values["u"], values["v"])


def _with_neighbours(parts: Iterator[tuple[Slab, Array]]) -> Iterator[tuple[Slab, Array, Array, Array]]:
    """Each part with the speeds just before and after it, within its year."""
    slab, speed = next(parts)
    before = nothing = np.full(speed.shape[1], np.nan, np.float32)
    for following, next_speed in parts:
        same_year = following.year == slab.year
        yield slab, speed, before, next_speed[0] if same_year else nothing
        slab, speed, before = following, next_speed, speed[-1] if same_year else nothing
    yield slab, speed, before, nothing


class _Year:
    """The tallies of one calendar year. It adds to the sums of `total` and fills its own column there."""

    def __init__(self, total: Statistics, column: int, source: Source, samples: int, segment: Array) -> None:
        self.total, self.column, self.source, self.samples, self.segment = (
            total,
            column,
            source,
            samples,
            segment,
        )
        nodes = len(total.maxima)
        self.maxima = np.zeros((nodes, _SECTORS), np.float32)
        self.spikes, self.peak, self.noted = np.zeros((3, nodes), np.float32)
        self.counted_before = total.sectors[..., 0].sum(axis=1)

    def add(self, slab: Slab, speed: Array, unturning: Array | None) -> None:
        values, total = slab.values, self.total
        u, v = values["u"], values["v"]
        sector = tally.sectors(u, v) if unturning is None else tally.unturned_sectors(u, v, unturning)
        tally.tally_sectors(speed, sector, self.maxima, total.sectors)
        self._add_to_spectrum(slab.start, speed)
        for name in values.keys() & {"friction_velocity", "roughness"}:
            tally.note_at_peak(speed, values[name], self.peak, self.noted)
        if "u2" in values:
            tally.tally_by_speed(speed, speed, tally.speeds(values["u2"], values["v2"]), total.levels)
        if "pressure" in values:
            humidity = values["humidity"] if "humidity" in values else np.zeros_like(speed)
            tally.tally_by_speed(
                speed, *tally.air(values["temperature"], values["pressure"], humidity), total.air
            )

    def _add_to_spectrum(self, start: int, speed: Array) -> None:
        while len(speed):
            offset = start % len(self.segment)
            count = min(len(self.segment) - offset, len(speed))
            tally.pack(speed[:count], self.segment[offset : offset + count])
            if offset + count == len(self.segment):
                spectrum.add_segment(
                    self.segment, self.source.step_hours, self.total.spectrum, self.total.segments
                )
            start, speed = start + count, speed[count:]

    def close(self) -> None:
        total, column = self.total, self.column
        total.maxima[:, column], total.spikes[:, column] = self.maxima, self.spikes
        total.shares[:, column] = (total.sectors[..., 0].sum(axis=1) - self.counted_before) / self.samples
        noted = (
            total.peak_friction if "friction_velocity" in wanted_fields(self.source) else total.peak_roughness
        )
        total.peak_speed[:, column], noted[:, column] = self.peak, self.noted


def scan(
    source: Source,
    window: Window,
    years: Sequence[int],
    screen_spikes: bool = True,
    unturning: Array | None = None,
) -> Statistics:
    """Read some years of a window once, and give their statistics on (row, col, ...).

    `unturning` undoes the turning by the model's own terrain: a matrix for each node, on (2, 2, node).
    """
    present, nodes = wanted_fields(source), int(np.prod(window.shape))
    total = Statistics.empty(nodes, len(years), present)
    segment = np.empty((_segment_samples(source), nodes), np.uint16)
    lengths = {year.number: year.samples for year in source.years}
    limits = tally.spike_limits(source.height, source.step_hours)
    with closing(_read_ahead(source.read(years, *window, present))) as slabs:
        for slab, speed, before, after in _with_neighbours(_parts(slabs)):
            if slab.start == 0:
                year = _Year(total, years.index(slab.year), source, lengths[slab.year], segment)
            year.add(
                slab,
                tally.screen(speed, before, after, *limits, year.spikes) if screen_spikes else speed,
                unturning,
            )
            if slab.start + len(speed) == year.samples:
                year.close()
    return Statistics(**{n: v.reshape(*window.shape, *v.shape[1:]) for n, v in total.arrays().items()})
