"""The error of each short cut in the kernels, against the plain formula. No timing is involved."""

import numpy as np
import scipy.fft

from kernels.flow.exposure import SECTORS, Flow
from kernels.flow.levels import Lattice, Level, block_mean
from kernels.flow.orography import RESOLVED_SCALE
from kernels.record.gumbel import reduced_variate
from kernels.wind.stencil import Stencil
from kernels.wind.storms import Storms, extremes
from kernels.wind.water import open_sea
from tests.benchmarks.inputs import fractal
from tests.kernels import reference

HEIGHTS, CELL, SIZE = (50, 100, 150), 125.0, 1440


def _plain_speedup(ground, z0, height, direction):
    """One transform of the whole periodic landscape, with the filter of this height and roughness."""
    kx, ky = 2 * np.pi * np.fft.rfftfreq(SIZE, CELL), -2 * np.pi * np.fft.fftfreq(SIZE, CELL)[:, None]
    k, sine, cosine = (
        np.maximum(np.hypot(kx, ky), 1e-9),
        np.sin(np.radians(direction)),
        np.cos(np.radians(direction)),
    )
    inner = 0.3 * z0 * (1 / k / z0) ** 0.67
    gain = (
        np.exp(-k * height)
        * (np.log(np.maximum(1 / k, height) / z0) / np.log(np.maximum(inner, height) / z0)) ** 2
    )
    spectrum = scipy.fft.rfft2(ground) * gain / k * (1 - np.exp(-0.5 * (k * RESOLVED_SCALE) ** 2))
    along, across = kx * sine + ky * cosine, kx * cosine - ky * sine
    return np.hypot(1 + scipy.fft.irfft2(spectrum * along**2), scipy.fft.irfft2(spectrum * along * across))


def _percent(found, expected):
    error = 100 * np.abs(np.asarray(found) / expected - 1)
    return {"rms_percent": float(np.sqrt(np.mean(error**2))), "worst_percent": float(error.max())}


def _fifty_year_wind(aloft, exposure):
    points = exposure.gain.shape[-1]
    stencil = Stencil.of(np.zeros((4, points), int), np.outer([1, 0, 0, 0], np.ones(points)))
    fit = extremes(Storms.of(aloft[None], np.array([1.2e-4]), open_sea("swan")), stencil, exposure)
    return fit.location + reduced_variate(50) * fit.scale


def measure(z0=0.2):
    ground = np.float32(800 + 150 * fractal(1, 2.0, SIZE, 220))
    levels = [
        Level(lattice, field, np.full_like(field, np.log(z0)), np.zeros_like(field))
        for lattice, field in (
            (Lattice(40_000, -40_000, CELL, CELL), ground[320:-320, 320:-320].copy()),
            (Lattice(0, 0, 4 * CELL, 4 * CELL), block_mean(ground, 4)),
        )
    ]
    rows, cols = np.random.default_rng(0).integers(384, 1056, (2, 20_000))
    exposure = Flow(levels, (cols + 0.5) * CELL, -(rows + 0.5) * CELL, HEIGHTS).exposure(slice(None), SECTORS)
    speedup = np.tile(
        [[_plain_speedup(ground, z0, h, d)[rows, cols] for h in HEIGHTS] for d in SECTORS[:6]], (2, 1, 1)
    )

    aloft = np.random.default_rng(1).gumbel(36, 5, (31, 12)) * (0.8 - 0.2 * np.sin(np.radians(SECTORS)))
    flat = np.vectorize(reference.land_wind)(aloft[..., None], z0, HEIGHTS, 1.2e-4)[..., None]
    plain = reference.fifty_year_wind([(year * speedup).max(axis=0) for year in flat])
    over_sea = np.vectorize(reference.sea_wind)(aloft[..., None], HEIGHTS, 1.2e-4).max(axis=1)
    with_plain_flow = reference.uniform_exposure(np.full(len(rows), z0), HEIGHTS)
    with_plain_flow.gain[:] *= speedup
    return {
        "flow": _percent(
            reference.fifty_year_wind([(year * exposure.speedup).max(axis=0) for year in flat]), plain
        ),
        "drag_law_land": _percent(_fifty_year_wind(aloft, with_plain_flow), plain),
        "drag_law_sea": _percent(
            _fifty_year_wind(aloft, reference.uniform_exposure(0, HEIGHTS))[:, 0],
            reference.fifty_year_wind(over_sea),
        ),
        "all": _percent(_fifty_year_wind(aloft, exposure), plain),
    }
