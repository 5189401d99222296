"""Sorting each lane of a table by Batcher's odd-even network, which has no branches.

Eight rows are sorted in registers. The same network then runs over the groups, with a merge of two groups in
the place of a comparison. Values are compared by their bits, as integers, for which some processors have
twice the units. That orders all that are not negative.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from kernels.arrays import Array
from kernels.compiling import formula
from kernels.lanes.arithmetic import INT, WIDTH, lanes, primitive
from kernels.lanes.memory import put

GROUP = 8
_REGISTER = ir.VectorType(INT, 8)
"""Part of the lanes at a time, as two groups of whole lanes would not fit the registers of AVX2."""


def _network(size: int, sorted_runs: int = 1) -> Iterator[tuple[int, int]]:
    """The pairs to put in order, if runs of so many are in order already."""
    run = sorted_runs
    while run < size:
        gap = run
        while gap:
            for start in range(gap % run, size - gap, 2 * gap):
                pairs = ((i, i + gap) for i in range(start, min(start + gap, size - gap)))
                yield from (pair for pair in pairs if pair[0] // (2 * run) == pair[1] // (2 * run))
            gap //= 2
        run *= 2


@cache
def merging_order(rows: int) -> Array:
    """The first rows of the pairs of groups to merge, on (merge, 2). It serves for fewer rows too."""
    return np.array(list(_network(-(-rows // GROUP))), np.intp).reshape(-1, 2) * GROUP


def _apply(pairs: Sequence[tuple[int, int]]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        table = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        firsts = [builder.extract_value(arguments[1], k) for k in range(len(signature.args[1]))]
        groups = [builder.gep(table, [builder.mul(first, first.type(WIDTH))]) for first in firsts]
        for lane in range(0, WIDTH, _REGISTER.count):
            items = [builder.gep(g, [firsts[0].type(k * WIDTH + lane)]) for g in groups for k in range(GROUP)]
            places = [builder.bitcast(item, _REGISTER.as_pointer()) for item in items]
            rows = [builder.load(place, align=4, typ=_REGISTER) for place in places]
            for i, j in pairs:
                a, b = rows[i], rows[j]
                rows[i], rows[j] = (builder.select(builder.icmp_signed(s, a, b), a, b) for s in "<>")
            for row, place in zip(rows, places, strict=True):
                builder.store(row, place, align=4)

    @primitive
    def apply(_: Any, table: Any, firsts: Any) -> Any:
        return types.none(types.float32[:, ::1], types.UniTuple(types.intp, len(firsts))), lower

    return apply


_sort_group, _merge_groups = _apply(list(_network(GROUP))), _apply(list(_network(2 * GROUP, GROUP)))


@formula
def sort_rows(table: Array, rows: int, merges: Array) -> None:
    """Sort the first rows of a table on (row, lane), none negative. It needs room for whole groups."""
    for row in range(rows, -(-rows // GROUP) * GROUP):
        put(table, row, lanes(np.inf))
    for first in range(0, rows, GROUP):
        _sort_group(table, (first,))
    for k in range(len(merges)):
        if merges[k, 1] < rows:
            _merge_groups(table, (merges[k, 0], merges[k, 1]))
