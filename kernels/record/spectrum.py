"""Welch spectra of wind speed, and the spectral correction of extremes (GASP report, section 2.5).

Frequencies are in cycles a day. A spectrum is kept as the variance in each of 30 bands of 0.1, then the
variance above them, then the whole second moment.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from kernels.arrays import HALF, Array, as_float32, f32
from kernels.compiling import kernel
from kernels.record.tally import PACKED_GAP, PACKED_PER_METRE

SEGMENT_DAYS = 40
"""Nine segments fill a year in every calendar, and each band holds four spectral lines."""
BANDS, BAND_WIDTH = 30, 0.1
TERMS = BANDS + 2

_CENTRES = (np.arange(BANDS) + 0.5) * BAND_WIDTH
_BACKGROUND = np.abs(_CENTRES - np.maximum(np.rint(_CENTRES), 1)) > BAND_WIDTH
"""The bands that do not touch the daily cycle or its harmonics."""
_YEAR, _TEN_MINUTES = 365.25, 72.0
_LADDER = ((0.8, (0.6, 0.9), 1.0), (1.3, (1.1, 1.5), 1.5), (2.2, (2.1, 2.5), 2.5))
"""Each rung's f_c, the range that is fitted to read S there, and the frequency at which it is tested."""
_BATCH = 112


@kernel
def _prepare(packed: Array, first: int, window: Array, out: Array, usable: Array) -> None:
    """Unpack some nodes' series into columns, bridge their gaps, remove their means and apply the window."""
    samples, nodes = out.shape
    gaps, totals = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    for t in range(samples):
        row, series = packed[t, first:], out[t]
        for i in range(nodes):
            series[i] = row[i]
        for i in range(nodes):
            gaps[i] += np.int32(row[i] == PACKED_GAP)
            totals[i] += np.int32(row[i])
    means = np.empty(nodes, np.float32)
    for i in range(nodes):
        usable[i] = gaps[i] <= samples // 10
        means[i] = (_bridge(out[:, i]) if gaps[i] and usable[i] else totals[i]) / samples
    for t in range(samples):
        series, weight = out[t], window[t]
        for i in range(nodes):
            series[i] = (series[i] - means[i]) * weight


@kernel
def _bridge(series: Array) -> int:
    """Fill gaps with straight lines, and return the new sum."""
    last = -1
    for t in range(len(series)):
        if series[t] != PACKED_GAP:
            start = series[last] if last >= 0 else series[t]
            for k in range(last + 1, t):
                series[k] = start + (series[t] - start) * (k - last) / (t - last)
            last = t
    series[last + 1 :] = series[last]
    return int(series.astype(np.float64).sum())


@kernel
def _add_lines(lines: Array, frequency: Array, bands: Array, usable: Array, sums: Array) -> None:
    count, nodes = lines.shape
    terms, variance = np.zeros((TERMS, nodes), np.float32), np.empty(nodes, np.float32)
    for k in range(1, count):
        line, both_signs, weight = lines[k], f32(2 if k < count - 1 else 1), f32(frequency[k] ** 2)
        for i in range(nodes):
            variance[i] = (line[i].real * line[i].real + line[i].imag * line[i].imag) * both_signs
        # A line on the border of two bands is shared between them.
        for term, share in ((bands[0, k], HALF), (bands[1, k], HALF), (BANDS + 1, weight)):
            total = terms[term]
            for i in range(nodes):
                total[i] += share * variance[i]
    for i in range(nodes):
        for term in range(TERMS if usable[i] else 0):
            sums[i, term] += terms[term, i]


def add_segment(packed: Array, step_hours: float, sums: Array, segments: Array) -> None:
    """Add the spectra of packed speeds on (time, node) to `sums`, and count them in `segments`.

    A node that lacks more than a tenth of the segment is skipped.
    """
    samples, nodes = packed.shape
    hann = np.sin(np.pi * np.arange(samples) / samples) ** 2
    window = as_float32(hann / np.sqrt(samples * np.sum(hann**2)) / PACKED_PER_METRE)
    frequency = np.fft.rfftfreq(samples, step_hours / 24)
    bands = np.clip(np.floor(frequency / BAND_WIDTH + [[-1e-6], [1e-6]]), 0, BANDS).astype(np.intp)
    for first in range(0, nodes, _BATCH):
        batch = slice(first, min(first + _BATCH, nodes))
        series = np.empty((samples, batch.stop - first), np.float32)
        usable = np.empty(series.shape[1], np.bool_)
        _prepare(packed, first, window, series, usable)
        _add_lines(scipy.fft.rfft(series, axis=0), frequency, bands, usable, sums[batch])
        segments[batch] += usable


def _background(spectrum: Array, low: float, high: float, frequency: float) -> Array:
    """S at a frequency, from a line in log-log through the background bands between `low` and `high`."""
    chosen = _BACKGROUND & (low < _CENTRES) & (high > _CENTRES)
    x = np.log(_CENTRES[chosen])
    weights = 1 / len(x) + (x - x.mean()) * (np.log(frequency) - x.mean()) / np.sum((x - x.mean()) ** 2)
    density = np.maximum(spectrum[..., :BANDS][..., chosen] / BAND_WIDTH, 1e-30)
    return np.exp((np.log(density) * weights).sum(axis=-1))


class Hybrid(NamedTuple):
    """A model's spectrum, and the -5/3 tail that replaces it above the crossover frequency f_c."""

    mean: Array
    model_moments: tuple[Array, Array]
    moments_below: tuple[Array, Array]
    crossover: Array
    tail: Array
    """S(f_c) f_c^(5/3)"""

    @classmethod
    def of(cls, mean: Array, variance: Array, spectrum: Array, step_hours: float) -> "Hybrid":
        """Climb the ladder of f_c until the tail lies above the model's spectrum, as far as it is sampled."""
        crossover, tail = np.zeros((2, *mean.shape))
        climbing = np.ones(mean.shape, bool)
        for rung, fitted, test in _LADDER:
            if fitted[1] > 0.8 * 12 / step_hours:
                break
            level = _background(spectrum, *fitted, rung) * rung ** (5 / 3)
            crossover, tail = np.where(climbing, rung, crossover), np.where(climbing, level, tail)
            climbing &= level * test ** (-5 / 3) <= _background(spectrum, test - 0.3, test + 0.3, test)
        below = spectrum[..., :BANDS] * (crossover[..., None] > _CENTRES)
        # The variance comes from the whole record, as a segment cannot see the seasons.
        above = spectrum[..., : BANDS + 1].sum(axis=-1) - below.sum(axis=-1)
        moments_below = np.maximum(variance - above, 0), (below * _CENTRES**2).sum(axis=-1)
        return cls(mean, (variance, spectrum[..., BANDS + 1]), moments_below, crossover, tail)

    def factor(self, enhancement: Any = 1.0, two_pi: bool = False) -> Array:
        """The hybrid's annual maximum over the model's, at least 1.

        `enhancement` is the n of eq. 24. `two_pi` keeps the 1 / (2 pi) that eq. 13 prints.
        """
        level = enhancement * self.tail
        m0 = self.moments_below[0] + 1.5 * level * (self.crossover ** (-2 / 3) - _TEN_MINUTES ** (-2 / 3))
        m2 = self.moments_below[1] + 0.75 * level * (_TEN_MINUTES ** (4 / 3) - self.crossover ** (4 / 3))
        ratio = self._annual_maximum(m0, m2, two_pi) / self._annual_maximum(*self.model_moments, two_pi)
        return np.maximum(ratio, 1)

    def _annual_maximum(self, m0: Array, m2: Array, two_pi: bool) -> Array:
        crossings = _YEAR * np.sqrt(m2 / np.maximum(m0, 1e-12)) / (2 * np.pi if two_pi else 1)
        return np.maximum(self.mean + np.sqrt(2 * m0 * np.log(np.maximum(crossings, 1))), 1e-6)
