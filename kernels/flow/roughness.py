"""The wind profile behind changes of roughness, as nested internal boundary layers.

A step eps = ln(z0 near / z0 far) at the fetch x grows a layer of depth h,

    (h / z0) (ln(h / z0) - 1) = 0.9 x / z0,       z0 the larger of the two,

in which the profile is logarithmic over the near surface and meets the outer profile at h. Each step is
weakened by exp(-x / 10 km), and what it loses goes into z0_meso, to which the drag law applies.
"""

import numpy as np
from scipy.special import wrightomega

from kernels.arrays import Array, as_float32
from kernels.compiling import formula
from kernels.lanes.arithmetic import Lanes, fma, lanes
from kernels.lanes.functions import fit_polynomial, polynomial
from kernels.lanes.memory import get, put

DECAY_LENGTH = 10_000.0
CALM_WATER = float(np.log(0.0002))
"""ln z0 of water where no wind speed is given: the wind industry's convention."""

_DEPTH_FIT = fit_polynomial(lambda q: 1 + wrightomega(q - 1).real, 1.0, 21.0)
"""ln(h / z0) from ln(0.9 x / z0)."""
_PER_SHEAR_SPAN = 1 / 0.6
"""The shear is taken across 0.6 in ln z, about a rotor, as it jumps at the top of each layer."""


def step_table(steps: Array) -> Array:
    """On (ring, 3): the ring's weight in z0_meso, and exp(-x / 10 km) and ln(0.9 x) of the step beyond it."""
    decay = np.exp(-steps / DECAY_LENGTH)
    weights = -np.diff(decay, prepend=1, append=0)
    return as_float32(np.stack([weights, np.append(decay, 0), np.append(np.log(0.9 * steps), 0)], axis=1))


@formula
def layers(upwind: Array, steps: Array, meso: Lanes, sea: float, out: Array) -> None:
    """Fill, on (step, 2), the change of u* at each layer over u* of z0_meso, and ln h of the layer.

    `upwind` holds the two parts of the surface on (ring, 2). `meso` is ln z0_meso, and `sea` ln z0 of water.
    """
    last, outer, friction = len(steps) - 1, meso, lanes(1)
    far = fma(get(upwind, (last, 1)), sea, get(upwind, (last, 0)))
    for k in range(last - 1, -1, -1):
        near = fma(get(upwind, (k, 1)), sea, get(upwind, (k, 0)))
        inner = fma(near - far, steps[k, 1], outer)
        rougher = max(inner, outer)
        top = rougher + polynomial(_DEPTH_FIT, steps[k, 2] - rougher)
        jump = friction * ((inner - outer) / (top - inner))
        put(out, (k, 0), jump)
        put(out, (k, 1), top)
        far, outer, friction = near, inner, friction + jump


@formula
def wind_at(level: float, meso: Lanes, nested: Array) -> Lanes:
    """The wind at ln z = `level` in units of u* / kappa. Over a uniform surface it is ln(z / z0)."""
    wind = level - meso
    for k in range(len(nested)):
        wind = fma(get(nested, (k, 0)), min(level - get(nested, (k, 1)), 0), wind)
    return wind


@formula
def gradient_at(level: float, nested: Array) -> Lanes:
    """The derivative of `wind_at` by ln z. Over a uniform surface it is 1."""
    gradient, offset = lanes(1), 0.5 - level * _PER_SHEAR_SPAN
    for k in range(len(nested)):
        within = min(max(fma(get(nested, (k, 1)), _PER_SHEAR_SPAN, offset), 0), 1)
        gradient = fma(get(nested, (k, 0)), within, gradient)
    return gradient
