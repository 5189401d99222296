"""Moving lanes to and from C-contiguous float32 arrays. A kernel that tries another kind does not compile."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from kernels.lanes.arithmetic import FLOAT, FLOATS, INT, INTS, LANES, WIDTH, call, primitive, shuffle, spread

_AHEAD = 2


def _fits(array: Any, index: Any = None, spare_axes: int = 0) -> bool:
    if not (isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"):
        return False
    return (
        index is None or (len(index) if isinstance(index, types.BaseTuple) else 1) + spare_axes == array.ndim
    )


def _locate(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any]:
    """The address of an item, and how many items its row holds from there on."""
    (kind, index_kind), (value, index) = signature.args[:2], arguments[:2]
    array, several = (
        context.make_array(kind)(context, builder, value),
        isinstance(index_kind, types.BaseTuple),
    )
    parts = (
        zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True)
        if several
        else [(index, index_kind)]
    )
    indices = [context.cast(builder, *part, types.intp) for part in parts]
    indices += [cgutils.intp_t(0)] * (kind.ndim - len(indices))
    left = builder.sub(cgutils.unpack_tuple(builder, array.shape)[-1], indices[-1])
    return cgutils.get_item_pointer(context, builder, kind, array, indices), left


def _read(builder: Any, address: Any, kind: Any = FLOATS) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=4, typ=kind)


def _write(builder: Any, address: Any, vector: Any) -> None:
    """The fence keeps LLVM from turning an update by `max` into a masked store, which is slow on AMD."""
    vector = call(builder, "arithmetic.fence", vector)
    builder.store(vector, builder.bitcast(address, FLOATS.as_pointer()), align=4)


def _prefetch(builder: Any, address: Any) -> None:
    """A kernel walks along more rows at once than a processor foresees. The address need not be valid."""
    ahead = builder.bitcast(builder.gep(address, [INT(_AHEAD * WIDTH)]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [ahead.type, INT, INT, INT])
    builder.call(
        builder.module.declare_intrinsic("llvm.prefetch", [ahead.type], kind), [ahead, *map(INT, (0, 3, 1))]
    )


def _at_the_end(builder: Any, left: Any) -> Any:
    return builder.if_else(builder.icmp_signed("<", left, left.type(WIDTH)), likely=False)


@primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """The items from `index` on, along the last axis. Lanes beyond its end are 0."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, left = _locate(context, builder, signature, arguments)
        _prefetch(builder, address)
        result, spare = cgutils.alloca_once(builder, FLOATS), cgutils.alloca_once(builder, FLOATS)
        with _at_the_end(builder, left) as (partly, wholly):
            with partly:
                builder.store(FLOATS(None), spare)
                cgutils.raw_memcpy(builder, spare, address, left, 4)
                builder.store(_read(builder, spare), result)
            with wholly:
                builder.store(_read(builder, address), result)
        return _read(builder, result)

    return (LANES(array, index), lower) if _fits(array, index) else None


@primitive
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set the items from `index` on, as far as the last axis goes."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, left = _locate(context, builder, signature, arguments)
        _prefetch(builder, address)
        spare = cgutils.alloca_once(builder, FLOATS)
        with _at_the_end(builder, left) as (partly, wholly):
            with partly:
                builder.store(arguments[2], spare)
                cgutils.raw_memcpy(builder, address, spare, left, 4)
            with wholly:
                _write(builder, address, arguments[2])

    return (types.none(array, index, LANES), lower) if _fits(array, index) else None


@primitive
def get(_: Any, table: Any, index: Any) -> Any:
    """A whole row of a kernel's own table, whose last axis must be `WIDTH` long."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _read(builder, _locate(context, builder, signature, arguments)[0])

    return (LANES(table, index), lower) if _fits(table, index, 1) else None


@primitive
def put(_: Any, table: Any, index: Any, value: Any) -> Any:
    """The reverse of `get`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _write(builder, _locate(context, builder, signature, arguments)[0], arguments[2])

    return (types.none(table, index, LANES), lower) if _fits(table, index, 1) else None


def _joined(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        order = list(range(2 * vectors[0].type.count))
        vectors = [shuffle(builder, a, b, order) for a, b in zip(vectors[::2], vectors[1::2], strict=True)]
    return vectors[0]


def _fours(builder: Any, a: Any, b: Any, *picks: int) -> Any:
    """The same shuffle in each group of four lanes, which is one instruction. Picks from 4 on are of `b`."""
    return shuffle(builder, a, b, [g + p % 4 + p // 4 * WIDTH for g in range(0, WIDTH, 4) for p in picks])


def _transposed(builder: Any, runs: list[Any]) -> list[Any]:
    """From a run of two or four items for each lane, to lanes for each item."""
    if runs[0].type.count == 2:
        a, b = (
            _joined(builder, [run for k, run in enumerate(runs) if k % 4 // 2 == half]) for half in (0, 1)
        )
        return [_fours(builder, a, b, 0, 2, 4, 6), _fours(builder, a, b, 1, 3, 5, 7)]
    a, b, c, d = (_joined(builder, runs[k::4]) for k in range(4))
    halves = [[_fours(builder, *pair, k, k + 4, k + 1, k + 5) for pair in ((a, b), (c, d))] for k in (0, 2)]
    return [_fours(builder, *half, k, k + 1, k + 4, k + 5) for half in halves for k in (0, 2)]


def _gathering(rows: int, items: int) -> Any:
    """Plain loads and a transposition, as a processor's own gather is several times slower for neighbours."""
    result, run = types.UniTuple(LANES, rows * items), ir.VectorType(FLOAT, items)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        first, width = arguments[1:3]
        row, column = (builder.fptosi(place, INTS) for place in arguments[3:])
        places = builder.add(builder.mul(row, spread(builder, builder.trunc(width, INT))), column)
        starts = [builder.add(first, builder.mul(width, width.type(k))) for k in range(rows)]
        last = builder.sub(builder.sub(array.nitems, starts[-1]), width.type(items))
        limit = spread(builder, builder.trunc(last, INT))
        places = builder.select(builder.icmp_unsigned("<", places, limit), places, limit)
        offsets = [builder.zext(builder.extract_element(places, INT(k)), width.type) for k in range(WIDTH)]
        found = []
        for start in starts:
            line = builder.gep(array.data, [start])
            found += _transposed(builder, [_read(builder, builder.gep(line, [k]), run) for k in offsets])
        return context.make_tuple(builder, result, found)

    @primitive
    def gather(_: Any, array: Any, first: Any, width: Any, row: Any, column: Any) -> Any:
        return (result(array, types.intp, types.intp, LANES, LANES), lower) if _fits(array) else None

    return gather


gather_1x4, gather_2x2, gather_2x4 = _gathering(1, 4), _gathering(2, 2), _gathering(2, 4)
"""gather(array, first, width, row, column): for each lane, so many rows x items from its own place on.

The flattened array is taken from the item `first` on, in rows of `width`. It must hold one such patch, and
under 2^32 items. A place outside it, or NaN, reads the last patch.
"""
