"""Clocks, and the yardstick that makes times from different machines comparable."""

import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import scipy.fft

ROUNDS = 3


def seconds(function, repeats=1):
    """The least wall time of some calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def over_rounds(one_round):
    """The median and the range of each figure. What is compared is measured in the same round."""
    rounds = [one_round() for _ in range(ROUNDS)]
    figures = {name: sorted(each[name] for each in rounds) for name in rounds[0]}
    return {name: f"{np.median(v):.4g} ({v[0]:.4g} to {v[-1]:.4g})" for name, v in figures.items()}


def reuse_memory():
    """Once glibc has taken back a large block, it keeps smaller ones for reuse.

    Until then each array waits for fresh pages, which can make a peer four times as slow as it need be.
    """
    np.empty(30 << 20, np.uint8)


def yardstick():
    """The median time of one inverse FFT that gives 800 x 800 float32, in seconds."""
    reuse_memory()
    spectrum = scipy.fft.rfft2(np.random.default_rng(0).random((800, 800), np.float32))
    return float(np.median([seconds(lambda: scipy.fft.irfft2(spectrum)) for _ in range(200)]))


def _transform_seconds(_):
    return seconds(yardstick)


def bare_scaling():
    """What a second process gains on this machine when the two share nothing but its caches and memory."""
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(_transform_seconds, range(2)))
        turns = [[np.mean(list(pool.map(_transform_seconds, range(n)))) for n in (1, 2)] for _ in range(5)]
    return float(np.median([2 * alone / together for alone, together in turns]))
