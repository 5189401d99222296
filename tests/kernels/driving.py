"""Calling a formula on lanes from a test."""

import numpy as np

from kernels.compiling import kernel
from kernels.lanes.arithmetic import WIDTH
from kernels.lanes.memory import load, store


def on_lanes(function):
    """A formula of one argument, as a function of an array of float32."""

    @kernel
    def apply(values):
        out = np.empty_like(values)
        for i in range(0, len(values), WIDTH):
            store(out, i, function(load(values, i)))
        return out

    return apply
