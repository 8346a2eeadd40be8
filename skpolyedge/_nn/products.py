"""Small matrix products, with a register of output channels in each instruction."""

from collections.abc import Callable
from functools import cache
from typing import Any

from skpolyedge._simd.lanes import Lanes, where
from skpolyedge._simd.loops import Array, Index, Loop, Table, Total
from skpolyedge._simd.processor import WIDTH
from skpolyedge._simd.program import Program

#: Pixels are taken this many at a time, so a product reads and writes up to five too many.
PIXELS = 6
# The sums for all those pixels must stay in registers, of which AVX-512 has 32 and AVX2 has 16.
_MOST_CHANNELS = 4 * WIDTH if WIDTH == 16 else 2 * WIDTH


class Cursor:
    """A place in an array, whatever its shape."""

    def __init__(self, loop: Loop, address: Any) -> None:
        self._loop, self._address = loop, address

    def moved(self, count: Any, step: Any = 1) -> "Cursor":
        if isinstance(count, int) and isinstance(step, int):
            return Cursor(self._loop, self._loop.advanced(self._address, Index(count * step)))
        count, step = (Index(n) if isinstance(n, int) else n for n in (count, step))
        return Cursor(
            self._loop, self._loop.advanced(self._address, self._loop.builder.mul(count, step))
        )

    def load(self) -> Lanes:
        return Lanes(self._loop.builder, self._loop.load(self._address))

    def load_if(self, flag: Any) -> Lanes:
        """Zeros, unless the index `flag` is not 0."""
        builder = self._loop.builder
        return where(Lanes(builder, builder.icmp_signed("!=", flag, Index(0))), self.load(), 0)

    def broadcast(self) -> Lanes:
        number = self._loop.builder.load(self._address, typ=self._loop.vector.element)
        return Lanes(self._loop.builder, self._loop.splat(number))

    def store(self, lanes: Lanes) -> None:
        self._loop.store(lanes.value, self._address)


def multiply(
    loop: Loop,
    shape: tuple[Any, Any, int],
    result: tuple[Cursor, Any],
    source: tuple[Cursor, Any, Any],
    weights: Cursor,
    start: Callable[[Cursor, int], Lanes] | None = None,
) -> None:
    """``result = start + source @ weights``, where `shape` is (pixels, inputs, outputs).

    Each cursor comes with its step between pixels, and `source` with that between inputs.
    """
    pixels, inputs, outputs = shape
    with loop.range(Index(0), pixels, PIXELS) as first:
        targets = [result[0].moved(first, result[1]).moved(i, result[1]) for i in range(PIXELS)]
        sources = [source[0].moved(first, source[1]).moved(i, source[1]) for i in range(PIXELS)]
        for lowest in range(0, outputs, _MOST_CHANNELS):
            channels = range(lowest, min(lowest + _MOST_CHANNELS, outputs), WIDTH)
            sums = [[Total(loop) for _ in channels] for _ in targets]
            with loop.range(Index(0), inputs) as k:
                factors = [weights.moved(k, outputs).moved(c).load() for c in channels]
                for row, pixel in zip(sums, sources, strict=True):
                    value = pixel.moved(k, source[2]).broadcast()
                    for total, factor in zip(row, factors, strict=True):
                        total.add(value * factor)
            for row, target in zip(sums, targets, strict=True):
                for total, c in zip(row, channels, strict=True):
                    place = target.moved(c)
                    place.store(total.lanes + start(place, c) if start else total.lanes)


@cache
def compile_terms(outputs: int) -> Callable[..., None]:
    """The kernel ``run(arrays, terms, steps, first_row, last_row, pixels)`` of a linear layer.

    `arrays` is the result, the source and the weights ``(1, term, input + 1, output)``, whose last
    row is a bias. `terms` has a row (result's start, source's start, whether to add to the result)
    for each product that makes up a row of the layer. `steps` are the result's between rows and
    pixels, and the source's between rows, pixels and inputs.
    """
    program = Program(_terms, outputs)

    def run(arrays: Any, terms: Any, steps: Any, first: int, last: int, pixels: int) -> None:
        if first >= last:
            return
        result, source, weights = arrays
        targets, sources, _ = zip(*terms.tolist(), strict=True)
        pixel, last_input = pixels - 1 + -pixels % PIXELS, weights.shape[2] - 2
        program.require(
            min(first, pixel, last_input, *steps, *targets, *sources) >= 0
            and outputs % WIDTH == 0
            and weights.shape[1] >= len(terms)
            and weights.shape[3] == outputs
            and max(targets) + (last - 1) * steps[0] + pixel * steps[1] + outputs <= result.size
            and max(sources) + (last - 1) * steps[2] + pixel * steps[3] + last_input * steps[4]
            < source.size
        )
        program(*arrays, terms.astype("int64", copy=False), first, last, pixels, *steps)

    return run


def _terms(
    outputs: int,
    loop: Loop,
    result: Array,
    source: Array,
    weights: Array,
    terms: Table,
    first: Any,
    last: Any,
    pixels: Any,
    *steps: Any,
) -> None:
    inputs = loop.shifted(weights.shape[2], -1)
    with loop.range(first, last) as row, loop.range(Index(0), terms.shape[0]) as term:
        result_start, source_start, adds = terms.row(term, 3)
        matrix = Cursor(loop, weights.data).moved(loop.builder.mul(term, weights.shape[2]), outputs)
        bias = matrix.moved(inputs, outputs)
        multiply(
            loop,
            (pixels, inputs, outputs),
            (Cursor(loop, result.data).moved(result_start).moved(row, steps[0]), steps[1]),
            (
                Cursor(loop, source.data).moved(source_start).moved(row, steps[2]),
                steps[3],
                steps[4],
            ),
            matrix,
            lambda place, channel: place.load_if(adds) + bias.moved(channel).load(),
        )
