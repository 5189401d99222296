"""The regular time axis of a record.

A stamp is in seconds since 1970 in the record's calendar. A slot is the number of whole steps since 1970, so
the stamps 00:00 and 00:30 of hourly records both fall in the first slot of their day.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import cftime
import numpy as np

EPOCH = "seconds since 1970-01-01"
STEPS = tuple(60 * minutes for minutes in (10, 15, 20, 30, 60, 90, 120, 180, 240, 360))
_TICKS = 6  # parts of a step; stamps are rounded to them, which absorbs the jitter of float32 times


class Year(NamedTuple):
    number: int
    samples: int  # the length of the year's full regular axis
    present: int  # how many of those stamps the files have


class Run(NamedTuple):
    """Evenly spaced rows of a file that fill evenly spaced slots."""

    row: int
    slot: int
    length: int
    row_step: int
    slot_step: int


@dataclass(frozen=True)
class Timeline:
    calendar: str
    step: int  # seconds
    phase: int = 0  # where the wind's stamps lie within a step, in sixths of it

    def slots_of(self, year: int) -> range:
        return range(*(new_year(number, self.calendar) // self.step for number in (year, year + 1)))

    def years_of(self, slots: np.ndarray) -> list[Year]:
        """The years that hold any of these sorted, distinct slots."""
        first, last = (date_of(int(slot) * self.step, self.calendar).year for slot in slots[[0, -1]])
        years = []
        for number in range(first, last + 1):
            span = self.slots_of(number)
            low, high = np.searchsorted(slots, [span.start, span.stop])
            years.append(Year(number, len(span), int(high - low)))
        return [year for year in years if year.present]

    def locate(self, stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of a file's stamps lie on the axis, and their slots."""
        ticks = _ticks(stamps, self.step)
        slots = ticks // _TICKS
        on_axis = ticks % _TICKS == usual_phase(stamps, self.step, self.phase)
        if not on_axis.all() or distinct(slots).size < slots.size:
            own = usual_step([stamps])
            if own == self.step:  # the minute of the stamps changes within the file
                on_axis |= ~np.isin(slots, slots[on_axis])
            elif own and own < self.step // _TICKS:
                error = np.abs(stamps - ticks * (self.step // _TICKS))
                on_axis &= error <= error[on_axis].min() + own // 4
        return on_axis, slots[on_axis]


def distinct(values: np.ndarray) -> np.ndarray:
    """As `np.unique`, which hashes, but many times faster for values that are mostly in order."""
    ordered = np.sort(values, kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


def _ticks(stamps: np.ndarray, step: int) -> np.ndarray:
    return (stamps + step // _TICKS // 2) // (step // _TICKS)


def usual_phase(stamps: np.ndarray, step: int, preferred: int = 0) -> int:
    """Where most stamps lie within a step. Of the several places in a finer file, one is taken."""
    counts = np.bincount(_ticks(stamps, step) % _TICKS, minlength=_TICKS)
    common = counts >= 0.8 * counts.max()
    return preferred if common[preferred] else int(common.argmax())


@cache
def new_year(year: int, calendar: str) -> int:
    """The stamp at which a year begins."""
    return int(
        cftime.date2num(cftime.datetime(min(max(year, 1), 9999), 1, 1, calendar=calendar), EPOCH, calendar)
    )


def date_of(stamp: int, calendar: str) -> cftime.datetime:
    return cftime.num2date(stamp, EPOCH, calendar)


def usual_step(axes: Iterable[np.ndarray]) -> int | None:
    """The interval between stamps, in seconds, that covers most time. None for a lone stamp."""
    counts: Counter[int] = Counter()
    for stamps in axes:
        for interval, count in zip(*np.unique(np.diff(distinct(stamps)), return_counts=True), strict=True):
            near = (step for step in STEPS if abs(interval - step) <= 0.11 * step)
            counts[next(near, int(interval))] += int(count)
    # A gap covers much time, but is no step: only frequent intervals count.
    frequent = [interval for interval, count in counts.items() if count >= 0.02 * counts.total()]
    short = [interval for interval in frequent if interval <= STEPS[-1]]
    if sum(counts[interval] for interval in short) >= 0.5 * counts.total() > 0:
        return max(short, key=lambda interval: (interval * counts[interval], -interval))
    return counts.most_common(1)[0][0] if counts else None


def to_runs(rows: np.ndarray, slots: np.ndarray) -> tuple[Run, ...]:
    steps = np.stack([np.diff(rows), np.diff(slots)], axis=1)
    bends = np.append(np.flatnonzero((steps[1:] != steps[:-1]).any(axis=1)) + 1, rows.size - 1)
    runs, first = [], 0
    while first < rows.size - 1:
        last = int(bends[np.searchsorted(bends, first, side="right")])
        runs.append(Run(int(rows[first]), int(slots[first]), last - first + 1, *steps[first].tolist()))
        first = last + 1
    if first < rows.size:
        runs.append(Run(int(rows[first]), int(slots[first]), 1, 1, 1))
    return tuple(runs)


def from_runs(runs: Iterable[Run], spans: Iterable[range]) -> tuple[np.ndarray, np.ndarray]:
    """The rows, ascending, whose slots lie in any of the spans, and those slots."""
    edges = np.array(sorted(edge for span in spans for edge in (span.start, span.stop)))
    rows, slots = [], []
    for run in runs:
        steps = np.arange(run.length)
        if run.slot_step > 0 and edges.size:
            first, last = np.maximum((edges[[0, -1]] - run.slot) // run.slot_step, 0)
            steps = steps[first : last + 1]
        steps = steps[np.searchsorted(edges, run.slot + run.slot_step * steps, side="right") % 2 == 1]
        rows.append(run.row + run.row_step * steps)
        slots.append(run.slot + run.slot_step * steps)
    return np.concatenate(rows), np.concatenate(slots)
