"""Interpolation from the nodes of a reanalysis to points."""

from typing import NamedTuple

import numpy as np

from kernels.arrays import Array, as_float32
from kernels.compiling import kernel


class Stencil(NamedTuple):
    """Points in runs. The points of one run lie between the same four nodes, so loops over them vectorise."""

    starts: Array
    """Run r holds the points from starts[r] up to starts[r + 1]."""
    nodes: Array
    """(run, 4)"""
    weights: Array
    """(4, point), summing to 1."""

    @classmethod
    def of(cls, nodes: Array, weights: Array) -> "Stencil":
        """From the four nodes of each point, on (4, point)."""
        starts = np.flatnonzero(np.concatenate([[True], (nodes[:, 1:] != nodes[:, :-1]).any(axis=0)]))
        runs = np.ascontiguousarray(nodes[:, starts].T, np.intp)
        return cls(np.append(starts, nodes.shape[1]), runs, as_float32(weights))

    def blend(self, values: Array) -> Array:
        """Interpolate values on (node, ...) to (..., point)."""
        table = as_float32(values).reshape(len(values), -1)
        out = np.empty((table.shape[1], self.weights.shape[1]), np.float32)
        _blend(self, table, out)
        return out.reshape(*values.shape[1:], -1)


@kernel
def _blend(stencil: Stencil, table: Array, out: Array) -> None:
    for run in range(len(stencil.nodes)):
        start, stop = stencil.starts[run], stencil.starts[run + 1]
        w0, w1 = stencil.weights[0, start:stop], stencil.weights[1, start:stop]
        w2, w3 = stencil.weights[2, start:stop], stencil.weights[3, start:stop]
        a, b, c, d = stencil.nodes[run]
        for k in range(len(out)):
            v0, v1, v2, v3, result = table[a, k], table[b, k], table[c, k], table[d, k], out[k, start:stop]
            for i in range(stop - start):
                result[i] = v0 * w0[i] + v1 * w1[i] + v2 * w2[i] + v3 * w3[i]
