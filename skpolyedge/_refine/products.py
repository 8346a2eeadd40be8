"""Small matrix products, with a register of output channels in each instruction."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from skpolyedge._simd.jit import kernel, unique_name
from skpolyedge._simd.lanes import Lanes, where
from skpolyedge._simd.loops import PROGRAMS, Array, Index, Loop, Total, run_program
from skpolyedge._simd.processor import WIDTH

#: Pixels are taken this many at a time, so a product reads and writes up to five too many.
PIXELS = 6
# The sums for all those pixels must stay in registers, of which AVX-512 has 32 and AVX2 has 16.
_MOST_CHANNELS = 4 * WIDTH if WIDTH == 16 else 2 * WIDTH


class Cursor:
    """A place in an array, whatever its shape."""

    def __init__(self, loop: Loop, address: Any) -> None:
        self._loop, self._address = loop, address

    def moved(self, count: Any, step: Any = 1) -> "Cursor":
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
    name = unique_name(_term, outputs)
    PROGRAMS[name] = partial(_term, outputs)

    def run(arrays: Any, terms: Any, steps: Any, first: int, last: int, pixels: int) -> None:
        for row in range(first, last):
            for i in range(len(terms)):
                target, source = terms[i, 0] + row * steps[0], terms[i, 1] + row * steps[2]
                places = (i, pixels, terms[i, 2], target, steps[1], source, steps[3], steps[4])
                run_program(name, arrays, places)

    run.__qualname__ = name
    return kernel(run)


def _term(
    outputs: int,
    loop: Loop,
    term: Any,
    pixels: Any,
    adds: Any,
    result_start: Any,
    result_step: Any,
    source_start: Any,
    source_step: Any,
    input_step: Any,
    result: Array,
    source: Array,
    weights: Array,
) -> None:
    inputs = loop.shifted(weights.shape[2], -1)
    matrix = Cursor(loop, weights.data).moved(loop.builder.mul(term, weights.shape[2]), outputs)
    bias = matrix.moved(inputs, outputs)
    multiply(
        loop,
        (pixels, inputs, outputs),
        (Cursor(loop, result.data).moved(result_start), result_step),
        (Cursor(loop, source.data).moved(source_start), source_step, input_step),
        matrix,
        lambda place, channel: place.load_if(adds) + bias.moved(channel).load(),
    )
