"""`Lanes` at each of the 16 nodes of an element, as one value.

Tiles take + - * / with each other and with numbers, so a kernel reads like its equations and
compiles to straight vector code. Uncompiled, they are numpy arrays (node, lane).
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from atmos.numerics.arrays import Array, IntArray, Line
from atmos.numerics.lanes import _DOUBLES, _LANES, LANES, Lanes, _vector_address, _widened

Tile = Array
Places = tuple[Array, IntArray]
"""The start of 16 rows of an array."""
TILE_NODES = 16
_Function = TypeVar("_Function", bound=Callable[..., Any])
_VECTORS = ir.ArrayType(_DOUBLES, TILE_NODES)
_FUSED = ["contract"]


class _TileType(types.Type):
    pass


_TILE = _TileType("Tile")
_PLACES = types.UniTuple(types.CPointer(types.float64), TILE_NODES)
register_model(_TileType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTORS))


def _lowering(generate: Callable[..., Any]) -> Callable[..., Any]:
    """`generate(builder, *operands)` gets 16 vectors for each, and returns 16 or one."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = [
            cgutils.unpack_tuple(builder, value, TILE_NODES)
            if kind == _TILE
            else [_widened(context, builder, value, kind)] * TILE_NODES
            for value, kind in zip(arguments, signature.args, strict=True)
        ]
        result = generate(builder, *operands)
        return cgutils.pack_array(builder, result) if signature.return_type == _TILE else result

    return lower


def _typed_as(result: Any, lower: Callable[..., Any]) -> Callable[[_Function], _Function]:
    def register(function: _Function) -> _Function:
        type_callable(function)(lambda _: lambda a, b=None, c=None: result)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    return register


def _at_each_node(generate: Callable[..., Any]) -> Callable[..., Any]:
    return _lowering(
        lambda builder, *tiles: [generate(builder, *node) for node in zip(*tiles, strict=True)]
    )


def _register_arithmetic(instruction: str, function: Callable[..., Any]) -> None:
    lower = _at_each_node(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSED))
    type_callable(function)(lambda _: lambda a, b: _TILE if _TILE in (a, b) else None)
    for kinds in ((_TILE, _TILE), (_TILE, types.Number), (types.Number, _TILE)):
        lower_builtin(function, *kinds)(lower)


_register_arithmetic("fadd", operator.add)
_register_arithmetic("fsub", operator.sub)
_register_arithmetic("fmul", operator.mul)
_register_arithmetic("fdiv", operator.truediv)


def _align_stack(builder: Any) -> None:
    """Unless something on the stack is aligned, vectors that spill there straddle cache lines."""
    anchor = cgutils.alloca_once(builder, _DOUBLES)
    anchor.align = 8 * LANES
    builder.asm(ir.FunctionType(ir.VoidType(), [anchor.type]), "", "r", [anchor], side_effect=True)


def _lower_places(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _align_stack(builder)
    array, table = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:2], arguments[:2], strict=True)
    )
    width = builder.extract_value(array.shape, 1)
    rows = builder.gep(table.data, [builder.mul(arguments[2], cgutils.intp_t(TILE_NODES))])
    numbers = (builder.load(builder.gep(rows, [cgutils.intp_t(n)])) for n in range(TILE_NODES))
    starts = [builder.gep(array.data, [builder.mul(number, width)]) for number in numbers]
    return cgutils.pack_array(builder, starts)


@_typed_as(_PLACES, _lower_places)
def places(array: Array, table: IntArray, element: int) -> Places:
    """The rows of a C-ordered `array` that `table` (element, 16) lists for an element."""
    return array, table[element]


def _addresses(builder: Any, starts: Any, offset: Any) -> list[Any]:
    return [_vector_address(builder, at, offset) for at in cgutils.unpack_tuple(builder, starts)]


def _lower_gather(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vectors = [builder.load(at, align=8) for at in _addresses(builder, *arguments)]
    return cgutils.pack_array(builder, vectors)


@_typed_as(_TILE, _lower_gather)
def gather(rows: Places, offset: int) -> Tile:
    """Elements `offset` to `offset + 7` of each row."""
    return rows[0][rows[1][:, None], offset + np.arange(LANES)]


def _lower_scatter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    for node, at in enumerate(_addresses(builder, *arguments[:2])):
        builder.store(builder.extract_value(arguments[2], node), at, align=8)
    return context.get_dummy_value()


@_typed_as(types.none, _lower_scatter)
def scatter(rows: Places, offset: int, tile: Tile) -> None:
    """Set elements `offset` to `offset + 7` of each row."""
    rows[0][rows[1][:, None], offset + np.arange(LANES)] = tile


def _lower_by_node(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = builder.gep(arguments[0], [arguments[1]])
    numbers = (builder.load(builder.gep(first, [cgutils.intp_t(n)])) for n in range(TILE_NODES))
    vectors = [_widened(context, builder, number, types.float64) for number in numbers]
    return cgutils.pack_array(builder, vectors)


@_typed_as(_TILE, _lower_by_node)
def by_node(values: Line, offset: int) -> Tile:
    """16 numbers from `offset` of a line, each in all the lanes of its node."""
    return np.outer([values[offset + node] for node in range(TILE_NODES)], np.ones(LANES))


@_typed_as(_TILE, _at_each_node(lambda builder, vector: vector))
def by_lane(lanes: Lanes) -> Tile:
    """The same lanes at every node."""
    return np.tile(lanes, (TILE_NODES, 1))


def _clipped(builder: Any, value: Any, low: Any, high: Any) -> Any:
    raised = builder.select(builder.fcmp_ordered(">", low, value), low, value)
    return builder.select(builder.fcmp_ordered("<", high, raised), high, raised)


@_typed_as(_TILE, _at_each_node(_clipped))
def clipped(tile: Tile, low: Lanes, high: Lanes) -> Tile:
    """Held between two bounds; NaN stays NaN."""
    return np.clip(tile, low, high)


def _unless_equal(builder: Any, a: Any, b: Any, value: Any) -> Any:
    return builder.select(builder.fcmp_ordered("==", a, b), ir.Constant(_DOUBLES, None), value)


@_typed_as(_TILE, _at_each_node(_unless_equal))
def unless_equal(a: Tile, b: Lanes, value: Tile | Lanes) -> Tile:
    """Zero where `a` is `b`, and `value` elsewhere."""
    return np.where(a == b, 0.0, value)


def _over_nodes(combine: Callable[..., Any]) -> Callable[..., Any]:
    def generate(builder: Any, nodes: list[Any]) -> Any:
        quarters = [nodes[start : start + 4] for start in range(0, TILE_NODES, 4)]
        in_turn = functools.partial(functools.reduce, functools.partial(combine, builder))
        return in_turn([in_turn(quarter) for quarter in quarters])

    return _lowering(generate)


def _extreme(order: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(order, a, b), a, b)


@_typed_as(_LANES, _over_nodes(lambda builder, a, b: builder.fadd(a, b, flags=_FUSED)))
def node_sum(tile: Tile) -> Lanes:
    """In a fixed order."""
    return tile.sum(axis=0)


@_typed_as(_LANES, _over_nodes(_extreme("<")))
def node_least(tile: Tile) -> Lanes:
    return tile.min(axis=0)


@_typed_as(_LANES, _over_nodes(_extreme(">")))
def node_greatest(tile: Tile) -> Lanes:
    return tile.max(axis=0)


def linear_map(matrix: Array) -> Callable[[Tile], Tile]:
    """The function that multiplies tiles by a constant `matrix` (16, 16). Zeros cost nothing."""

    def combine(builder: Any, factors: Array, nodes: list[Any]) -> Any:
        result = None
        for node in sorted(np.flatnonzero(factors), key=lambda node: factors[node] < 0):
            # Signs go into the instructions, which halves the constants to keep in registers.
            factor = float(factors[node] if result is None else abs(factors[node]))
            term = builder.fmul(ir.Constant(_DOUBLES, [factor] * LANES), nodes[node], flags=_FUSED)
            add = builder.fadd if factors[node] > 0 else builder.fsub
            result = term if result is None else add(result, term, flags=_FUSED)
        return result

    @_typed_as(_TILE, _lowering(lambda builder, x: [combine(builder, row, x) for row in matrix]))
    def multiply(tile: Tile) -> Tile:
        return matrix @ tile

    return multiply
