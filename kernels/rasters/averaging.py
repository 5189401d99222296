"""Area means of a raster over the cells of another grid.

A cell counts as the box along the raster's axes that has the same centre and the same spread along each axis.
A cell that is turned by more than 6 degrees counts as four or nine such boxes. The mean over a box is exact,
and no weight is negative. Pixel (i, j) spans [i, i + 1) x [j, j + 1).
"""

import math

import numpy as np

from kernels.arrays import as_float32
from kernels.compiling import formula, kernel
from kernels.lanes.arithmetic import WIDTH, Lanes, counting, floor, fma, lanes, largest, where
from kernels.lanes.memory import gather_1x4, load, put, store

_SKEW = 0.2  # the sine of twice the angle by which a single box may be turned
_NOISE, _TRACE = 1e-6, 1e-4
_RUN = 4  # pixels that one load brings

_Parts = tuple[Lanes, Lanes, Lanes]
"""The cover, the value and the rest."""
_Corners = tuple[float, float, float, float]
_Span = tuple[Lanes, Lanes]
"""Where boxes start and stop along one axis."""
_Four = tuple[Lanes, Lanes, Lanes, Lanes]
_Block = tuple[np.ndarray, np.ndarray]


@formula
def _slope(before: Lanes, here: Lanes, after: Lanes) -> Lanes:
    """The rise across a pixel, limited so that no new extreme appears (van Leer's monotonised slope)."""
    back, ahead = here - max(before, 0), max(after, 0) - here
    back = where(back == back, back, ahead)
    ahead = where(ahead == ahead, ahead, back)
    size = min(abs(back + ahead) * 0.5, 2 * min(min(abs(back), abs(ahead)), here))
    return where(back * ahead > 0, where(back > 0, size, -size), 0)


@kernel
def pixel_slopes(heights: np.ndarray) -> np.ndarray:
    """The rise of the height above zero across each pixel, along its row and its column: (2, rows, columns).

    Level pixels would be terraces, which beat against cells of a similar size. Those of the outermost
    pixels mean nothing.
    """
    slopes = np.empty((2, *heights.shape), np.float32)
    slopes[:, 0], slopes[:, -1], slopes[:, :, 0], slopes[:, :, -1] = 0, 0, 0, 0
    for j in range(1, heights.shape[0] - 1):
        for i in range(1, heights.shape[1] - 1, WIDTH):
            here = max(load(heights, (j, i)), 0)
            store(slopes, (0, j, i), _slope(load(heights, (j, i - 1)), here, load(heights, (j, i + 1))))
            store(slopes, (1, j, i), _slope(load(heights, (j - 1, i)), here, load(heights, (j + 1, i))))
    return slopes


@formula
def _split(pixel: Lanes, is_height: bool) -> _Parts:
    """The cover, and the height above and below zero, or else ln z0 of land and water, which is ln 0."""
    cover = where(pixel == pixel, 1, 0)
    if is_height:
        return cover, max(0, pixel), min(0, pixel)
    return cover, where(pixel > -np.inf, pixel, 0), where(pixel == -np.inf, 1, 0)


@formula
def _plus(total: _Parts, weight: Lanes, parts: _Parts) -> _Parts:
    return fma(weight, parts[0], total[0]), fma(weight, parts[1], total[1]), fma(weight, parts[2], total[2])


@formula
def _dot(a: _Four, b: _Four) -> Lanes:
    return fma(a[0], b[0], a[1] * b[1]) + fma(a[2], b[2], a[3] * b[3])


@formula
def _is_uniform(pixels: np.ndarray, left: int, top: int, right: int, bottom: int) -> bool:
    first, differs = pixels[top, left], False
    for j in range(np.uint64(top), np.uint64(bottom)):
        for i in range(np.uint64(left), np.uint64(right)):
            differs |= pixels[j, i] != first
        if differs:
            return False
    return True


@formula
def _overlap(span: _Span, pixel: Lanes) -> tuple[Lanes, Lanes]:
    """The share of a pixel that lies in the span, and that share's moment about the pixel's centre."""
    start, stop = max(span[0] - pixel, 0), min(span[1] - pixel, 1)
    share = max(stop - start, 0)
    return share, share * fma(start + stop, 0.5, -0.5)


@formula
def _box_means(block: _Block, x: _Span, y: _Span, origin: tuple[int, int], is_height: bool) -> _Parts:
    """Over boxes within the block, counted from the pixel `origin`. A slope adds only where a box cuts."""
    (pixels, slopes), zero = block, lanes(0)
    (height, width), total, area, sloping = pixels.shape, (zero, zero, zero), zero, zero
    first_row, first_column = floor(y[0]), floor(x[0])
    rows = math.ceil(largest(y[1] - first_row))
    for skipped in range(0, math.ceil(largest(x[1] - first_column)), _RUN):
        wanted = first_column + skipped
        column, unseen = min(wanted, width - _RUN - origin[0]), (max(x[0], wanted), x[1])
        a, b = _overlap(unseen, column), _overlap(unseen, column + 1)
        c, d = _overlap(unseen, column + 2), _overlap(unseen, column + 3)
        shares, moments, column = (a[0], b[0], c[0], d[0]), (a[1], b[1], c[1], d[1]), column + origin[0]
        strip, strip_area = (zero, zero, zero), zero  # One long sum would drift in single precision.
        for j in range(rows):
            (share, moment), row = _overlap(y, first_row + j), min(first_row + (j + origin[1]), height - 1)
            found, along = gather_1x4(pixels, 0, width, row, column), (zero, zero, zero)
            along = _plus(_plus(along, a[0], _split(found[0], is_height)), b[0], _split(found[1], is_height))
            along = _plus(_plus(along, c[0], _split(found[2], is_height)), d[0], _split(found[3], is_height))
            strip, strip_area = _plus(strip, share, along), fma(share, a[0] + b[0] + c[0] + d[0], strip_area)
            if is_height:
                sloping = fma(share, _dot(moments, gather_1x4(slopes, 0, width, row, column)), sloping)
                tilts = gather_1x4(slopes, pixels.size, width, row, column)
                sloping = fma(moment, _dot(shares, tilts), sloping)
        total, area = _plus(total, lanes(1), strip), area + strip_area
    area = max(area, 1e-30)
    return total[0] / area, (total[1] + sloping) / area, total[2] / area


@formula
def _corners(mesh: np.ndarray, m: int, n: int, origin: int) -> _Corners:
    return mesh[m, n] - origin, mesh[m, n + 1] - origin, mesh[m + 1, n] - origin, mesh[m + 1, n + 1] - origin


@formula
def _reach(corners: _Corners, low: int, high: int) -> tuple[int, int]:
    """The pixels from `low` up to `high` that lie under a mesh cell."""
    a, b, c, d = corners
    if not np.isfinite(a + b + c + d):
        return low, low
    twist = 0.25 * abs(a - b - c + d)
    start, stop = min(a, b, c, d) - twist, max(a, b, c, d) + twist
    return math.floor(min(max(start, low), high)), math.ceil(min(max(stop, low), high))


@formula
def _boxes(xs: _Corners, ys: _Corners) -> tuple[float, float, int]:
    """The width and height of the box for a whole mesh cell, and into how many a cell's side is cut."""
    x_across, x_down = 0.5 * (xs[1] - xs[0] + xs[3] - xs[2]), 0.5 * (xs[2] - xs[0] + xs[3] - xs[1])
    y_across, y_down = 0.5 * (ys[1] - ys[0] + ys[3] - ys[2]), 0.5 * (ys[2] - ys[0] + ys[3] - ys[1])
    width, height = math.sqrt(x_across**2 + x_down**2), math.sqrt(y_across**2 + y_down**2)
    skew = (abs(x_across * y_across) + abs(x_down * y_down)) / (width * height)
    return width, height, max(math.ceil(math.sqrt(skew / _SKEW)), 1) if width * height > 0 else 0


@formula
def _spans(
    corners: _Corners, origin: int, across: Lanes, down: Lanes, size: float, low: int, high: int
) -> tuple[_Span, Lanes]:
    """Along one axis: the part of each box that lies from `low` to `high`, and its share of the box."""
    a, b, c, d = corners
    centre = fma(across, fma(down, a - b - c + d, b - a), fma(down, c - a, a - origin))
    start, stop = centre - size / 2, centre + size / 2
    span = min(max(start, low - origin), high - origin), min(max(stop, low - origin), high - origin)
    return span, (span[1] - span[0]) / max(stop - start, 1e-30)


@formula
def _add_boxes(
    block: _Block,
    xs: _Corners,
    ys: _Corners,
    window: tuple[int, int, int, int],
    found: np.ndarray,
    means: np.ndarray,
) -> None:
    """Add to the `means` of the k by k cells of one mesh cell, whose pixels lie in the window.

    Positions count from the mesh cell, not from the block, so that single precision holds them, and so that
    a box is the same in each block that it touches.
    """
    (pixels, slopes), (left, top, right, bottom) = block, window
    width, height, cuts = _boxes(xs, ys)
    side, origin, border = means.shape[1] * cuts, (math.floor(xs[0]), math.floor(ys[0])), int(slopes.size > 0)
    uniform = _is_uniform(pixels, left - border, top - border, right + border, bottom + border)
    for first in range(0, side * side, WIDTH):
        box = min(counting() + first, side * side - 1) + 0.5
        down = floor(box / side)
        across, down = (box - down * side) / side, (down + 0.5) / side
        x, x_share = _spans(xs, origin[0], across, down, width / side, left, right)
        y, y_share = _spans(ys, origin[1], across, down, height / side, top, bottom)
        if uniform:
            parts = _split(lanes(pixels[top, left]), border > 0)
        elif border:
            parts = _box_means(block, x, y, origin, True)
        else:
            parts = _box_means(block, x, y, origin, False)
        for k, values in enumerate(
            (*parts, x_share * y_share, floor(down * means.shape[1]), floor(across * means.shape[1]))
        ):
            put(found, k, values)
        for lane in range(min(WIDTH, side * side - first)):
            share, row, column = (
                found[3, lane] * (1 / cuts**2),
                np.uint32(found[4, lane]),
                np.uint32(found[5, lane]),
            )
            means[0, row, column] += share * found[0, lane]
            means[1, row, column] += share * found[1, lane]
            if found[2, lane]:
                means[2, row, column] += share * found[2, lane]


def add_cell_means(
    pixels: np.ndarray,
    slopes: np.ndarray,
    origin: tuple[int, int],
    mesh_x: np.ndarray,
    mesh_y: np.ndarray,
    rim: int,
    means: np.ndarray,
) -> None:
    """Add one block's part to the (3, rows, columns) `means` of the cover, the value and the rest.

    `pixels` has NaN for no data. They are heights, with `slopes` and a border of one pixel that does not
    count, or else ln z0, with empty `slopes`. `origin` is the (x, y) of the first pixel that counts.
    The mesh holds the pixel coordinates of every k-th cell corner, and is bilinear between them. Mesh cells
    with a corner that is not finite are left out. If `rim` is positive, only that many along each side count.
    """
    border = int(slopes.size > 0)
    limits = border, pixels.shape[1] - border, pixels.shape[0] - border
    if (short := _RUN - pixels.shape[1]) > 0:
        pixels, slopes = np.pad(pixels, [(0, 0), (0, short)]), np.pad(slopes, [(0, 0), (0, 0), (0, short)])
    block = as_float32(pixels), as_float32(slopes)
    _add_cell_means(block, limits, origin, mesh_x, mesh_y, rim, means)


@kernel
def _add_cell_means(
    block: _Block,
    limits: tuple[int, int, int],
    origin: tuple[int, int],
    mesh_x: np.ndarray,
    mesh_y: np.ndarray,
    rim: int,
    means: np.ndarray,
) -> None:
    """`limits` are the first pixel that counts along either axis, and the ends of the columns and rows."""
    border, k, found = limits[0], means.shape[1] // (mesh_x.shape[0] - 1), np.empty((6, WIDTH), np.float32)
    for m in range(mesh_x.shape[0] - 1):
        for n in range(mesh_x.shape[1] - 1):
            if 0 < rim <= min(m, n, mesh_x.shape[0] - 2 - m, mesh_x.shape[1] - 2 - n):
                continue
            ys = _corners(mesh_y, m, n, origin[1] - border)
            top, bottom = _reach(ys, border, limits[2])
            if top == bottom:
                continue
            xs = _corners(mesh_x, m, n, origin[0] - border)
            left, right = _reach(xs, border, limits[1])
            if left < right:
                cells = means[:, m * k : (m + 1) * k, n * k : (n + 1) * k]
                _add_boxes(block, xs, ys, (left, top, right, bottom), found, cells)


@kernel
def rounded_means(means: np.ndarray) -> np.ndarray:
    """In single precision, without the rounding noise of the sums, so that none and all are exact."""
    rounded = np.empty(means.shape, np.float32)
    for j in range(means.shape[1]):
        for part in range(3):
            cover, row, out = means[0, j], means[part, j], rounded[part, j]
            for i in range(len(row)):
                mean = row[i] / (cover[i] if cover[i] > 1 - _TRACE else 1.0)
                out[i] = mean if (cover[i] > _TRACE) & (abs(mean) >= _NOISE) else 0.0
    return rounded
