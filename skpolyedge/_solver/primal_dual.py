"""The relaxed primal-dual iteration, compiled for one model. doc/model.rst derives it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

from skpolyedge._model.difference import Difference
from skpolyedge._simd.jit import kernel, unique_name
from skpolyedge._simd.lanes import TINY, Lanes, dot
from skpolyedge._simd.loops import PROGRAMS, Array, Index, Loop, Row, Total, run_program

# Fields of `settings`. The slack is the inverse of the data term's weight.
PRIMAL_STEP, DUAL_STEP, RELAXATION, SLACK = range(4)
# Fields of `sums`. PULL is MISFIT with each pixel weighted by how hard a step pulls it to the data.
PRIMAL_CHANGE, DUAL_CHANGE, MISFIT, PULL = range(4)


@dataclass(frozen=True)
class Model:
    """All that is fixed at compile time."""

    powers: tuple[tuple[int, int], ...]
    differences: tuple[Difference, ...]
    first_map_is_image: bool
    num_channels: int


class Arrays(NamedTuple):
    """What the iteration works on, each ``(row, channel, field, column)``."""

    primal: Any  # A field for each map.
    ahead: Any  # The extrapolated primal, in the few rows that the schedule calls slots.
    dual: Any  # A field for each difference and map, below one row of zeros.
    data: Any
    weight: Any  # Of each pixel, and 0 in the padding. One row or channel stands for all.
    radii: Any  # The weight of each group, and 0 where the neighbour does not exist.
    vertical: Any  # The basis polynomials down the image, one column of them.
    horizontal: Any  # The basis polynomials across the image, one row of them.
    settings: Any
    sums: Any  # For each row, as of its latest step.


@cache
def compile_sweep(model: Model) -> Callable[..., None]:
    """The kernel ``sweep(steps, tuple(arrays))``, which carries out part of a `Schedule`."""
    primal_step, dual_step = unique_name(_primal_step, model), unique_name(_dual_step, model)
    PROGRAMS[primal_step] = partial(_primal_step, model)
    PROGRAMS[dual_step] = partial(_dual_step, model)

    def sweep(steps: Any, arrays: Any) -> None:
        for i in range(len(steps)):
            if steps[i, 2] < 0:
                run_program(primal_step, arrays, (steps[i, 0], steps[i, 1]))
            else:
                run_program(dual_step, arrays, (steps[i, 0], steps[i, 1], steps[i, 2]))

    sweep.__qualname__ = unique_name(sweep, model)
    return kernel(sweep)


def _primal_step(model: Model, loop: Loop, row: Any, slot: Any, *given: Array) -> None:
    """Descend along the dual's divergence, pull toward the data, and extrapolate."""
    arrays = Arrays(*given)
    step, relaxation, slack = map(arrays.settings.row().broadcast, (PRIMAL_STEP, RELAXATION, SLACK))
    change, misfit, pulled = Total(loop), Total(loop), Total(loop)
    with loop.range(Index(0), Index(model.num_channels)) as channel, loop.columns(arrays.primal):
        primal, data = arrays.primal.row(row, channel), arrays.data.row(row, channel)
        basis: list[Any] = [1] + [0] * (len(model.powers) - 1)
        if not model.first_map_is_image:
            vertical, horizontal = arrays.vertical.row(row), arrays.horizontal.row()
            basis = [vertical.broadcast(k) * horizontal.load(m) for k, m in model.powers]
        maps = [primal.load(k) for k in range(len(basis))]
        duals = arrays.dual.row(row, channel), arrays.dual.row(loop.shifted(row, 1), channel)
        moves = [step * direction for direction in _divergence(model, *duals)]

        height, channels = arrays.weight.shape[:2]
        weight = arrays.weight.row(
            loop.mirrored(row, height), loop.mirrored(channel, channels)
        ).load(0)
        pull = weight * (step * dot(basis, basis))
        share = (data.load(0) - dot(basis, maps) - dot(basis, moves)) / (pull + slack)
        weighted_residual = share * slack * weight
        misfit.add(weighted_residual * share * slack)
        pulled.add(weighted_residual * share * pull)

        correction = share * (weight * step)
        moves = [dot([p], [correction], move) for p, move in zip(basis, moves, strict=True)]
        for k, move in enumerate(moves):
            old = primal.load(k)  # Loading again is quicker than keeping every map in a register.
            arrays.ahead.row(slot, channel).store(k, move * 2 + old)
            primal.store(k, move * relaxation + old)
        change.add(dot(moves, moves))
    for field, total in (PRIMAL_CHANGE, change), (MISFIT, misfit), (PULL, pulled):
        arrays.sums.row(row).store_sum(field, total.lanes)


def _divergence(model: Model, dual_above: Row, dual: Row) -> list[Lanes]:
    """Minus the adjoint of the differences, applied to the dual."""
    totals: list[Any] = [0] * len(model.powers)
    for index, difference in enumerate(model.differences):
        down, right = difference.offset
        fields = range(index * len(totals), (index + 1) * len(totals))
        leaving = [dual.load(field) for field in fields]
        arriving = [(dual_above if down else dual).load(field, -right) for field in fields]
        for k in range(len(totals)):
            totals[k] = dot([row[k] for row in difference.here], leaving, totals[k])
            totals[k] = dot([-row[k] for row in difference.there], arriving, totals[k])
    return totals


def _dual_step(
    model: Model, loop: Loop, row: Any, slot: Any, slot_below: Any, *given: Array
) -> None:
    """Ascend along the extrapolated jumps, and project each group on the ball of its radius."""
    arrays, maps = Arrays(*given), range(len(model.powers))
    step, relaxation = map(arrays.settings.row().broadcast, (DUAL_STEP, RELAXATION))
    change = Total(loop)

    def ascend(index: int, channel: Any) -> tuple[Row, list[Lanes], list[Lanes]]:
        down, right = model.differences[index].offset
        here = [arrays.ahead.row(slot, channel).load(k) for k in maps]
        there = [
            arrays.ahead.row(slot_below if down else slot, channel).load(k, right) for k in maps
        ]
        dual = arrays.dual.row(loop.shifted(row, 1), channel)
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
