"""The relaxed primal-dual iteration, compiled for one model. doc/model.rst derives it.

The schedule deals in *layers*, the steps along the first axis. A layer is one row of an image, or
one slice of a volume, whose slices are stacked as rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from skpolyedge._model.basis import Powers
from skpolyedge._model.difference import Difference
from skpolyedge._simd.denormals import denormals_flushed
from skpolyedge._simd.lanes import TINY, Lanes, dot
from skpolyedge._simd.loops import PAD, Array, Index, Loop, Row, Table, Total
from skpolyedge._simd.processor import WIDTH
from skpolyedge._simd.program import Program

# Fields of `settings`. The data term is weighted by a Lagrange multiplier, held as its inverse so
# that it can be infinite.
PRIMAL_STEP, DUAL_STEP, RELAXATION, INVERSE_MULTIPLIER = range(4)
# Fields of `sums`. SENSITIVITY is half the derivative of MISFIT by the inverse multiplier's log.
PRIMAL_CHANGE, DUAL_CHANGE, MISFIT, SENSITIVITY = range(4)


@dataclass(frozen=True)
class Model:
    """All that is fixed at compile time."""

    powers: Powers
    differences: tuple[Difference, ...]
    first_map_is_image: bool
    num_channels: int


class Arrays(NamedTuple):
    """What the iteration works on, each ``(row, channel, field, column)``."""

    primal: Any  # A field for each map.
    ahead: Any  # The extrapolated primal, in the few layers that the schedule calls slots.
    dual: Any  # A field for each difference and map, after one layer of zeros.
    data: Any
    weight: Any  # Of each pixel, and 0 in the padding. One row or channel stands for all.
    radii: Any  # The weight of each group, and 0 where the neighbour does not exist.
    vertical: Any  # The basis polynomials down the image, one column of them.
    horizontal: Any  # The basis polynomials across the image, one row of them.
    settings: Any
    sums: Any  # For each row, as of its latest step.


@cache
def compile_sweep(model: Model) -> Callable[..., None]:
    """The kernel ``sweep(steps, tuple(arrays), rows_per_layer)``, for part of a `Schedule`."""
    program = Program(_sweep, model, num_results=3)

    def sweep(steps: Any, given: Any, rows_per_layer: int) -> None:
        if not len(steps):
            return
        arrays = Arrays(*given)
        height, _, _, length = arrays.primal.shape
        columns = steps.T.copy()  # NumPy is slow across short rows.
        layer, slot, next_slot = columns.max(1).tolist()
        by_row = arrays.data, arrays.radii, arrays.vertical, arrays.sums
        by_channel = arrays.primal, arrays.ahead, arrays.dual, arrays.data
        program.require(
            min(columns[:2].min(), rows_per_layer - 1) >= 0
            and (layer + 1) * rows_per_layer <= height <= min(map(len, by_row))
            and height + rows_per_layer <= len(arrays.dual)
            and (max(slot, next_slot) + 1) * rows_per_layer <= len(arrays.ahead)
            and all(array.shape[1] == model.num_channels for array in by_channel)
            and length > 2 * PAD
            and length % WIDTH == 0
            and arrays.sums.flags.writeable
        )
        program(steps, rows_per_layer, *arrays)

    return sweep


def _sweep(model: Model, loop: Loop, steps: Table, rows_per_layer: Any, *arrays: Array) -> None:
    builder = loop.builder
    with (
        denormals_flushed(builder),  # On a flat background the maps decay through them.
        loop.range(Index(0), steps.shape[0]) as step,
        loop.range(Index(0), rows_per_layer) as line,
    ):
        layers = steps.row(step, 3)
        row, slot, next_layer = (loop.scaled(layer, rows_per_layer, line) for layer in layers)
        dual_row = builder.add(row, rows_per_layer)
        with builder.if_else(builder.icmp_signed("<", layers[2], Index(0))) as (primal, dual):
            with primal:
                _primal_step(model, loop, row, slot, dual_row, *arrays)
            with dual:
                has_next = builder.icmp_signed("<", loop.shifted(line, 1), rows_per_layer)
                next_row = builder.add(slot, builder.zext(has_next, Index))
                _dual_step(model, loop, row, slot, dual_row, next_layer, next_row, *arrays)


def _primal_step(
    model: Model, loop: Loop, row: Any, slot: Any, dual_row: Any, *given: Array
) -> None:
    """Descend along the dual's divergence, take the data term's proximal step, and extrapolate."""
    arrays = Arrays(*given)
    step, relaxation, inverse_multiplier = map(
        arrays.settings.row().broadcast, (PRIMAL_STEP, RELAXATION, INVERSE_MULTIPLIER)
    )
    change, misfit, sensitivity = Total(loop), Total(loop), Total(loop)
    with loop.range(Index(0), Index(model.num_channels)) as channel, loop.columns(arrays.primal):
        primal, data = arrays.primal.row(row, channel), arrays.data.row(row, channel)
        basis: list[Any] = [1] + [0] * (len(model.powers) - 1)
        if not model.first_map_is_image:
            vertical, horizontal = arrays.vertical.row(row), arrays.horizontal.row()
            basis = [vertical.broadcast(k) * horizontal.load(m) for k, m in model.powers]
        maps = [primal.load(k) for k in range(len(basis))]
        behind = _neighbours(model, row, loop.shifted(dual_row, -1), dual_row)
        duals = [arrays.dual.row(index, channel) for index in (dual_row, *behind)]
        moves = [step * direction for direction in _divergence(model, *duals)]

        height, channels = arrays.weight.shape[:2]
        weight = arrays.weight.row(
            loop.mirrored(row, height), loop.mirrored(channel, channels)
        ).load(0)
        gain = weight * (step * dot(basis, basis))
        share = (data.load(0) - dot(basis, maps) - dot(basis, moves)) / (gain + inverse_multiplier)
        weighted_residual = share * inverse_multiplier * weight
        misfit.add(weighted_residual * share * inverse_multiplier)
        sensitivity.add(weighted_residual * share * gain)

        correction = share * (weight * step)
        moves = [dot([p], [correction], move) for p, move in zip(basis, moves, strict=True)]
        for k, move in enumerate(moves):
            old = primal.load(k)  # Loading again is quicker than keeping every map in a register.
            arrays.ahead.row(slot, channel).store(k, move * 2 + old)
            primal.store(k, move * relaxation + old)
        change.add(dot(moves, moves))
    for field, total in (PRIMAL_CHANGE, change), (MISFIT, misfit), (SENSITIVITY, sensitivity):
        arrays.sums.row(row).store_sum(field, total.lanes)


def _neighbours(
    model: Model, in_other_layer: Any, in_other_row: Any, in_same_row: Any
) -> list[Any]:
    """For each difference, the one of these that holds its neighbour."""
    return [
        in_other_layer if d.offset[0] else in_same_row if d.offset[-1] else in_other_row
        for d in model.differences
    ]


def _divergence(model: Model, dual: Row, *behind: Row) -> list[Lanes]:
    """Minus the adjoint of the differences, applied to the dual."""
    totals: list[Any] = [0] * len(model.powers)
    for index, difference in enumerate(model.differences):
        fields = range(index * len(totals), (index + 1) * len(totals))
        leaving = [dual.load(field) for field in fields]
        arriving = [behind[index].load(field, -difference.offset[-1]) for field in fields]
        for k in range(len(totals)):
            totals[k] = dot([row[k] for row in difference.here], leaving, totals[k])
            totals[k] = dot([-row[k] for row in difference.there], arriving, totals[k])
    return totals


def _dual_step(
    model: Model,
    loop: Loop,
    row: Any,
    slot: Any,
    dual_row: Any,
    next_layer: Any,
    next_row: Any,
    *given: Array,
) -> None:
    """Ascend along the extrapolated jumps, and project each group on the ball of its radius."""
    arrays, maps = Arrays(*given), range(len(model.powers))
    step, relaxation = map(arrays.settings.row().broadcast, (DUAL_STEP, RELAXATION))
    change, beyond = Total(loop), _neighbours(model, next_layer, next_row, slot)

    def ascend(index: int, channel: Any) -> tuple[Row, list[Lanes], list[Lanes]]:
        right = model.differences[index].offset[-1]
        here = [arrays.ahead.row(slot, channel).load(k) for k in maps]
        there = [arrays.ahead.row(beyond[index], channel).load(k, right) for k in maps]
        dual = arrays.dual.row(dual_row, channel)
        old = [dual.load(index * len(maps) + k) for k in maps]
        jump = model.differences[index].jump(here, there)
        return dual, old, [jump[k] * step + old[k] for k in maps]

    for index in range(len(model.differences)):
        with loop.columns(arrays.dual):
            # A group spans the channels, so its norm is needed before any of it is stored.
            # With one channel, LLVM merges the two ascents.
            squares = Total(loop)
            with loop.range(Index(0), Index(model.num_channels)) as channel:
                _, _, raised = ascend(index, channel)
                squares.add(dot(raised, raised, TINY))
            radius = arrays.radii.row(row).load(index)
            if loop.has_rough_inverse_sqrt:
                shrink = (radius * squares.lanes.rough_inverse_sqrt()).minimum(1)
            else:
                shrink = (radius / squares.lanes.sqrt()).minimum(1)
            with loop.range(Index(0), Index(model.num_channels)) as channel:
                dual, old, raised = ascend(index, channel)
                moves = [raised[k] * shrink - old[k] for k in maps]
                for k in maps:
                    dual.store(index * len(maps) + k, moves[k] * relaxation + old[k])
                change.add(dot(moves, moves))
    arrays.sums.row(row).store_sum(DUAL_CHANGE, change.lanes)
