"""Flow over hills by a linear spectral model.

With H the transform of the terrain, K the wave number, ka and kc its parts along and across the wind,
and U(z) = ln(z / z0):

    L = 1 / K      l = 0.3 z0 (L / z0)^0.67      T = exp(-K z) [U(max(L, z)) / U(max(l, z))]^2
    du/U = IFFT[ka^2 / K H T]      dv/U = IFFT[ka kc / K H T]      w/U = IFFT[i ka H exp(-K z)]

T does not depend on the direction, so a symmetric tensor and a vector hold the answer for all of them.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.fft
import scipy.sparse

from kernels.arrays import Array, as_float32, f32
from kernels.compiling import formula, kernel
from kernels.flow.levels import MARGIN, Lattice, Level, cell_and_share, interpolate
from kernels.flow.transfer import filter_bank, knot_index
from kernels.lanes.arithmetic import WIDTH, Lanes, fma, lanes, sqrt
from kernels.lanes.functions import between
from kernels.lanes.memory import gather_1x4, get, load, store

RESOLVED_SCALE = 8000.0
"""Terrain that survives a Gaussian of this width (m) is left to the reanalysis: waves over 43 km, mostly."""
SPEEDUP_BOUNDS = (0.3, 2.2)
"""Linear theory has no limit on steep ground, where real flow separates."""

_SPLIT_CELLS = 2.4
_TENSOR, _TENSOR_SHEAR, _LIFT = 0, 3, 6


def _smoothed(field: Array, lattice: Lattice, sigma: float) -> Array:
    """A Gaussian mean with mirrored edges, exact also where sigma is smaller than a cell."""
    rows, cols = field.shape
    down = np.exp(-0.5 * (np.pi * np.arange(rows) / (rows * lattice.dy) * sigma) ** 2)
    across = np.exp(-0.5 * (np.pi * np.arange(cols) / (cols * lattice.dx) * sigma) ** 2)
    return scipy.fft.idctn(scipy.fft.dctn(field) * as_float32(np.outer(down, across)))


def _cubic_weights(index: Array, size: int) -> scipy.sparse.csr_array:
    """The Catmull-Rom matrix that interpolates `size` values at fractional indices."""
    taps = np.floor(index).astype(int)[:, None] + np.arange(-1, 3)
    d = np.abs(index[:, None] - taps)
    weights = np.where(d <= 1, (1.5 * d - 2.5) * d**2 + 1, ((2.5 - 0.5 * d) * d - 4) * d + 2)
    places = np.repeat(np.arange(len(index)), 4), np.clip(taps, 0, size - 1).ravel()
    return scipy.sparse.csr_array((as_float32(weights).ravel(), places), shape=(len(index), size))


def _refined(field: Array, coarse: Lattice, fine: Level) -> Array:
    (rows, cols), (west, north, dx, dy) = fine.elevation.shape, fine.lattice
    down = _cubic_weights(coarse.rows(north - dy * (np.arange(rows) + 0.5)), field.shape[0])
    across = _cubic_weights(coarse.cols(west + dx * (np.arange(cols) + 0.5)), field.shape[1])
    return down @ np.ascontiguousarray((across @ field.T).T)


def _taper(size: int) -> Array:
    inwards = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    return as_float32(np.sin(np.pi / 2 * np.minimum(inwards / (MARGIN / 2), 1)) ** 2)


def _bands(levels: Sequence[Level]) -> Iterator[tuple[Lattice, Array, bool]]:
    """Split the terrain by scale, one band a level, and tell whether it is the finest.

    Each band is left with waves much shorter than its level's margin, so what lies beyond the margin
    does not reach the points, and the result does not depend on where the raster ends.
    """
    datum = levels[0].elevation[0, 0]
    terrain = levels[0].elevation - datum
    for level, coarser in zip(levels, [*levels[1:], None], strict=True):
        if coarser is None:
            band = terrain - _smoothed(level.elevation - datum, level.lattice, RESOLVED_SCALE)
        else:
            sigma = _SPLIT_CELLS * max(coarser.lattice.dx, coarser.lattice.dy)
            rest = _smoothed(coarser.elevation - datum, coarser.lattice, sigma)
            band, terrain = terrain - _refined(rest, coarser.lattice, level), rest
        if band.any():
            yield (
                level.lattice,
                band * _taper(band.shape[0])[:, None] * _taper(band.shape[1]),
                level is levels[0],
            )


@kernel
def _filter(spectrum: Array, gain: Array, out: Array) -> None:
    for row in range(len(out)):
        waves, gains, result = spectrum[row], gain[row], out[row]
        for i in range(len(result)):
            result[i] = np.complex64(complex(waves[i].real * gains[i], waves[i].imag * gains[i]))


def _sampled(
    spectra: Sequence[Array], filters: Array, shape: tuple[int, int], rows: Array, cols: Array
) -> Array:
    """Each spectrum under each filter, back in space, at the points: (filter, spectrum, point)."""
    first, last = int(np.clip(rows.min(), 0, shape[0] - 2)), int(max(rows.max(), 0)) + 2
    rows, out = rows - f32(first), np.empty((len(filters), len(spectra), len(rows)), np.float32)
    product = np.empty_like(spectra[0])
    for gain, results in zip(filters, out, strict=True):
        for spectrum, result in zip(spectra, results, strict=True):
            _filter(spectrum, gain, product)
            columns = scipy.fft.ifft(product, axis=0, overwrite_x=True)
            interpolate(scipy.fft.irfft(columns[first:last], shape[1], overwrite_x=True), rows, cols, result)
    return out


@kernel
def _mix(curved: Array, sloped: Array, mixtures: Array, lift: Array, indices: Array, out: Array) -> None:
    """Add the samples to `out`, on (height, 8, point), each point by the mixtures at its own roughness."""
    heights, filters, knots, _ = mixtures.shape
    for i in range(0, out.shape[2], WIDTH):
        for h in range(heights):
            knot, beyond = cell_and_share(load(indices, (h, i)), lanes(knots - 1))
            xx = xy = yy = dxx = dxy = dyy = east = north = lanes(0)
            for k in range(filters):
                ends = gather_1x4(mixtures, (h * filters + k) * knots * 2, 0, lanes(0), knot + knot)
                speed, shear = between(ends[0], ends[2], beyond), between(ends[1], ends[3], beyond)
                a, b, c = load(curved, (k, 0, i)), load(curved, (k, 1, i)), load(curved, (k, 2, i))
                xx, xy, yy = fma(a, speed, xx), fma(b, speed, xy), fma(c, speed, yy)
                dxx, dxy, dyy = fma(a, shear, dxx), fma(b, shear, dxy), fma(c, shear, dyy)
            for k in range(len(sloped)):
                east = fma(load(sloped, (k, 0, i)), lift[h, k], east)
                north = fma(load(sloped, (k, 1, i)), lift[h, k], north)
            for part, value in enumerate((xx, xy, yy, dxx, dxy, dyy, east, north)):
                store(out, (h, part, i), load(out, (h, part, i)) + value)


def perturbation(
    levels: Sequence[Level], x: Array, y: Array, heights: Sequence[float], log_roughness: Array
) -> Array:
    """What the terrain does to a unit wind from any direction, on (height, 8, point), for `respond`.

    `log_roughness` is ln z0 around each point.
    """
    total = np.zeros((len(heights), 8, len(x)), np.float32)
    indices = np.array([knot_index(log_roughness, height) for height in heights])
    for lattice, band, is_finest in _bands(levels):
        bank = filter_bank(band.shape, lattice.dx, lattice.dy, tuple(heights), is_finest)
        spectrum, places = scipy.fft.rfft2(band), (band.shape, lattice.rows(y), lattice.cols(x))
        curved = _sampled([spectrum * part for part in bank.curvature], bank.speed_filters, *places)
        sloped = _sampled([spectrum * (1j * part) for part in bank.slope], bank.lift_filters, *places)
        _mix(curved, sloped, bank.mixtures, bank.lift, indices, total)
    return total


@formula
def _along_and_across(terms: Array, h: int, first: int, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    xx, xy, yy = get(terms, (h, first)), get(terms, (h, first + 1)), get(terms, (h, first + 2))
    x, y = fma(east, xx, north * xy), fma(east, xy, north * yy)
    return fma(east, x, north * y), north * x - east * y


@formula
def respond(terms: Array, h: int, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The flow at one height under a wind from the unit vector (east, north). `terms` is on (height, 8).

    It gives the speed-up, d ln(speed-up) / d ln z, and the tangents of turning and inclination.
    """
    low, high = SPEEDUP_BOUNDS
    along, across = _along_and_across(terms, h, _TENSOR, east, north)
    along = max(along + 1, low)
    veer = across / along
    stretch = fma(veer, veer, 1)
    along_shear, across_shear = _along_and_across(terms, h, _TENSOR_SHEAR, east, north)
    speedup = min(along * sqrt(stretch), high)
    climb = -fma(east, get(terms, (h, _LIFT)), north * get(terms, (h, _LIFT + 1))) / speedup
    return speedup, fma(veer, across_shear, along_shear) / (along * stretch), veer, climb
