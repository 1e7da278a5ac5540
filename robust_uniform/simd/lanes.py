"""Small, named operations on eight-lane LLVM vectors and raw pointers, for use in kernels.

LLVM lowers the vectors to AVX-512, AVX2, SSE2 or NEON, with the same result on each. Lanes hold
float64, unsigned integers or booleans. Python's operators work on them, and spread a scalar operand
over the lanes. Nothing here checks bounds.
"""

import operator
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
ALL_LANES = (1 << LANES) - 1  # as `mask_of` gives them
CACHE_LINE = 64

Vector: TypeAlias = Any
Pointer: TypeAlias = Any

_I32, _I64, _F64 = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_EVEN, _ODD = (0, 8, 2, 10, 4, 12, 6, 14), (1, 9, 3, 11, 5, 13, 7, 15)  # of two vectors, in turn


class LanesType(types.Type):
    """numba's type for `LANES` values of one dtype."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


FLOATS, WORDS, FLAGS = (LanesType(t) for t in (types.float64, types.uint64, types.boolean))


def _shuffle(builder: Any, a: Any, b: Any, order: Any) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(order)), list(order)))


def _convert(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Cast a scalar, and spread it if lanes are wanted."""
    if isinstance(given, LanesType):
        return value
    if not isinstance(wanted, LanesType):
        return context.cast(builder, value, given, wanted)
    blank = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(
        blank, context.cast(builder, value, given, wanted.dtype), _I32(0)
    )
    return _shuffle(builder, first, blank, [0] * LANES)


def _lanes_among(kinds: Any, default: Any = None) -> Any:
    return next((kind for kind in kinds if isinstance(kind, LanesType)), default)


def _operands(context: Any, builder: Any, kinds: Any, values: Any, wanted: Any) -> list[Any]:
    return [_convert(context, builder, v, k, wanted) for v, k in zip(values, kinds, strict=True)]


def _call(builder: Any, name: str, values: list[Any]) -> Any:
    kind = values[0].type
    suffix = f"v{LANES}f64" if isinstance(kind, ir.VectorType) else "f64"
    signature = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


def _define_operator(function: Any, on_floats: str, on_words: str, comparison: str = "") -> None:
    @type_callable(function)
    def declare(_: Any) -> Callable[[Any, Any], Any]:
        def result(a: Any, b: Any) -> Any:
            kind = _lanes_among((a, b))
            return FLAGS if comparison and kind is not None else kind

        return result

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _lanes_among(signature.args)
        operands = _operands(context, builder, signature.args, values, kind)
        emit = getattr(builder, on_floats if kind == FLOATS else on_words)
        return emit(comparison, *operands) if comparison else emit(*operands)

    for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *pair)(lower)


_define_operator(operator.add, "fadd", "add")
_define_operator(operator.sub, "fsub", "sub")
_define_operator(operator.mul, "fmul", "mul")
_define_operator(operator.truediv, "fdiv", "")
_define_operator(operator.and_, "", "and_")
_define_operator(operator.or_, "", "or_")
_define_operator(operator.xor, "", "xor")
_define_operator(operator.lshift, "", "shl")
_define_operator(operator.rshift, "", "lshr")
_define_operator(operator.lt, "fcmp_ordered", "icmp_unsigned", "<")
_define_operator(operator.le, "fcmp_ordered", "icmp_unsigned", "<=")
_define_operator(operator.gt, "fcmp_ordered", "icmp_unsigned", ">")


# Arithmetic that has no operator. These take scalars as well as lanes.


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""
    kind = _lanes_among((a, b, c), types.float64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "fma", _operands(context, builder, signature.args, values, kind))

    return kind(a, b, c), emit


@intrinsic
def magnitude(_: Any, a: Any) -> Any:
    """|a|."""
    return a(a), lambda context, builder, signature, values: _call(builder, "fabs", list(values))


@intrinsic
def floor(_: Any, a: Any) -> Any:
    """The largest whole number that is not above a, as a float."""
    return a(a), lambda context, builder, signature, values: _call(builder, "floor", list(values))


@intrinsic
def select(_: Any, flags: Any, a: Any, b: Any) -> Any:
    """a where the flag is set and b elsewhere, with no branch."""
    kind = _lanes_among((a, b), FLOATS if flags == FLAGS else types.unliteral(a))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choices = _operands(context, builder, signature.args[1:], values[1:], kind)
        return builder.select(values[0], *choices)

    return kind(flags, a, b), emit


@intrinsic
def clamp(_: Any, a: Any, low: Any, high: Any) -> Any:
    """a, moved into [low, high]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, least, most = _operands(context, builder, signature.args, values, a)
        value = builder.select(builder.fcmp_ordered(">", value, least), value, least)
        return builder.select(builder.fcmp_ordered("<", value, most), value, most)

    return a(a, low, high), emit


def _chooser(comparison: str) -> Any:
    def choose(_: Any, a: Any, b: Any) -> Any:
        kind = types.float64 if any(isinstance(k, types.Float) for k in (a, b)) else types.int64

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            compare = builder.fcmp_ordered if kind == types.float64 else builder.icmp_signed
            return builder.select(compare(comparison, values[1], values[0]), values[1], values[0])

        return kind(kind, kind), emit

    return intrinsic(choose)


# `min` and `max` of two scalars. numba's own take a tenth of a second each to compile.
lesser, greater = _chooser("<"), _chooser(">")


@intrinsic
def usually(_: Any, flag: Any) -> Any:
    """The flag, with the hint that it is nearly always set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(cgutils.bool_t, [cgutils.bool_t] * 2)
        expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(expect, [values[0], cgutils.true_bit])

    return types.boolean(types.boolean), emit


@intrinsic
def opaque(_: Any, value: Any) -> Any:
    """The value as a float64 of which LLVM assumes nothing, whatever `fastmath` promised."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.bitcast(values[0], _I64)
        same = builder.asm(ir.FunctionType(_I64, [_I64]), "", "=r,0", [word], side_effect=False)
        return builder.bitcast(same, _F64)

    return types.float64(types.float64), emit


@intrinsic
def rotate(_: Any, word: Any, places: Any) -> Any:
    """Rotate 64 bits to the left, by 1 to 63 places."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counts = values[1], builder.sub(_I64(64), values[1])
        up, down = _operands(context, builder, [types.int64] * 2, counts, word)
        return builder.or_(builder.shl(values[0], up), builder.lshr(values[0], down))

    return word(word, types.int64), emit


def _conversion(instruction: str, to_lanes: Any, to_scalar: Any) -> Any:
    def convert(_: Any, value: Any) -> Any:
        kind = to_lanes if isinstance(value, LanesType) else to_scalar

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(values[0], context.get_value_type(kind))

        return kind(value), emit

    return intrinsic(convert)


bits_of = _conversion("bitcast", WORDS, types.int64)  # the bit pattern of a float
from_bits = _conversion("bitcast", FLOATS, types.float64)  # the float with this bit pattern
to_float = _conversion("uitofp", FLOATS, types.float64)  # the float nearest an unsigned word


def _halves(is_upper: bool, lanes: tuple[int, ...]) -> Any:
    order = [2 * lane + (is_upper == (sys.byteorder == "little")) for lane in lanes]

    def take(_: Any, words: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            halves = builder.bitcast(values[0], ir.VectorType(_I32, 2 * LANES))
            return _shuffle(builder, halves, halves, order)

        return LanesType(types.uint32)(words), emit

    return intrinsic(take)


# The upper 32 bits of each lane. All eight then fit one register of four floats.
high_halves = _halves(True, tuple(range(LANES)))
# The upper or the lower, in the order that costs AVX2 one shuffle, for `load_woven_columns`.
_WOVEN = (0, 1, 4, 5, 2, 3, 6, 7)
woven_high_halves, woven_low_halves = _halves(True, _WOVEN), _halves(False, _WOVEN)


@intrinsic
def bit_length(_: Any, word: Any) -> Any:
    """The number of significant bits in a 64-bit scalar."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sub(_I64(64), builder.ctlz(values[0], cgutils.false_bit))

    return types.int64(word), emit


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, ..., 7."""
    return WORDS(), lambda *_: ir.Constant(ir.VectorType(_I64, LANES), list(range(LANES)))


@intrinsic
def mask_of(_: Any, flags: Any) -> Any:
    """An integer whose bit k is the flag of lane k."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), _I64)

    return types.int64(flags), emit


@intrinsic
def sum_of(_: Any, vector: Any) -> Any:
    """The sum of the lanes, in pairs."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[0]
        for half in (4, 2, 1):
            parts = (_shuffle(builder, value, value, range(k, k + half)) for k in (0, half))
            value = builder.fadd(*parts)
        return builder.extract_element(value, _I32(0))

    return types.float64(vector), emit


# Memory.


@intrinsic
def address(_: Any, array: Any) -> Any:
    """A pointer to the first element of a contiguous array, which the caller keeps alive."""
    if array.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), emit


@intrinsic
def is_single(_: Any, pointer: Any) -> Any:
    """Whether the pointer is to float32: a constant, so a branch on it costs nothing."""
    answer = cgutils.true_bit if pointer.dtype == types.float32 else cgutils.false_bit
    return types.boolean(pointer), lambda *_: answer


@intrinsic
def advance(_: Any, pointer: Any, count: Any) -> Any:
    """The pointer `count` elements further on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]])

    return pointer(pointer, types.int64), emit


@intrinsic
def view(_: Any, pointer: Any, dtype: Any) -> Any:
    """The same address, read as another dtype."""
    kind = types.CPointer(dtype.instance_type)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(kind))

    return kind(pointer, dtype), emit


@intrinsic(prefer_literal=True)
def scratch(_: Any, dtype: Any, count: Any) -> Any:
    """Aligned stack memory for a constant number of elements, valid until the caller returns."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            memory = builder.alloca(
                context.get_value_type(dtype.instance_type), count.literal_value
            )
        memory.align = CACHE_LINE
        return memory

    return types.CPointer(dtype.instance_type)(dtype, count), emit


@intrinsic
def prefetch(_: Any, pointer: Any) -> Any:
    """Start to bring this address into the cache."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = builder.bitcast(values[0], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [target.type, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [target, _I32(0), _I32(3), _I32(1)])  # to read, keep, data
        return context.get_dummy_value()

    return types.none(pointer), emit


def _vector_at(builder: Any, pointer: Any, index: Any, element: Any, count: int = LANES) -> Any:
    return builder.bitcast(
        builder.gep(pointer, [index]), ir.VectorType(element, count).as_pointer()
    )


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    """Eight elements from `index` on, widened if the pointer is to float32."""
    is_narrow = pointer.dtype == types.float32

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.get_value_type(pointer.dtype)
        value = builder.load(_vector_at(builder, values[0], values[1], element), align=1)
        return builder.fpext(value, ir.VectorType(_F64, LANES)) if is_narrow else value

    return (FLOATS if is_narrow else LanesType(pointer.dtype))(pointer, types.int64), emit


@intrinsic
def store(_: Any, pointer: Any, index: Any, vector: Any) -> Any:
    """Write eight elements from `index` on, rounding them if the pointer is to float32."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element, value = context.get_value_type(pointer.dtype), values[2]
        if pointer.dtype == types.float32:
            value = builder.fptrunc(value, ir.VectorType(element, LANES))
        builder.store(value, _vector_at(builder, values[0], values[1], element), align=1)
        return context.get_dummy_value()

    return types.none(pointer, types.int64, vector), emit


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """By fours, which is the quickest way on registers of four floats too."""
    columns = []
    for first in (0, 4):
        part = [builder.load(_vector_at(builder, r, _I64(first), _F64, 4), align=8) for r in rows]
        a, b, c, d = (_shuffle(builder, part[k], part[k + 4], range(LANES)) for k in range(4))
        pairs = [(_shuffle(builder, a, b, o), _shuffle(builder, c, d, o)) for o in (_EVEN, _ODD)]
        for order in ((0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)):
            columns += [_shuffle(builder, *pair, order) for pair in pairs]
    return columns


@intrinsic
def load_columns(_: Any, table: Any, guide: Any, cells: Any) -> Any:
    """The eight columns of the rows of eight floats at `table[guide[cells[k]]]`, k = 0..7.

    With None for the guide, the rows are at `table[cells[k]]`. Plain loads and a transpose are
    several times as fast as gather instructions.
    """
    result = types.UniTuple(FLOATS, LANES)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        starts = [builder.load(builder.gep(values[2], [_I64(k)])) for k in range(LANES)]
        starts = [builder.zext(start, _I64) for start in starts]
        if guide != types.none:
            starts = [builder.zext(builder.load(builder.gep(values[1], [c])), _I64) for c in starts]
        rows = [builder.gep(values[0], [start]) for start in starts]
        return context.make_tuple(builder, result, _transposed(builder, rows))

    return result(table, guide, cells), emit


def _joined(builder: Any, parts: list[Any]) -> Any:
    """One vector of four pairs."""
    first = _shuffle(builder, parts[0], parts[1], range(4))
    second = _shuffle(builder, parts[2], parts[3], range(4))
    return _shuffle(builder, first, second, range(LANES))


def _six_columns(lanes: tuple[int, ...]) -> Any:
    def load_six(_: Any, table: Any, starts: Any) -> Any:
        result = types.UniTuple(FLOATS, 6)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            places = [builder.load(builder.gep(values[1], [_I64(k)])) for k in lanes]
            rows = [builder.gep(values[0], [builder.zext(place, _I64)]) for place in places]
            columns = []
            for first in (0, 2, 4):
                pointers = [_vector_at(builder, row, _I64(first), _F64, 2) for row in rows]
                pairs = [builder.load(pointer, align=8) for pointer in pointers]
                even, odd = _joined(builder, pairs[::2]), _joined(builder, pairs[1::2])
                columns += [_shuffle(builder, even, odd, order) for order in (_EVEN, _ODD)]
            return context.make_tuple(builder, result, columns)

        return result(table, starts), emit

    return intrinsic(load_six)


# The first six columns of the rows at `table[starts[k]]`. Loads by pairs spare shuffles.
load_six_columns = _six_columns(tuple(range(LANES)))
load_woven_columns = _six_columns(_WOVEN)
