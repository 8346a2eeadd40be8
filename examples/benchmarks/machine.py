"""Measure one core's arithmetic and memory limits, and set our kernels against them."""

from collections.abc import Callable
from functools import partial

import numpy as np
from timing import median_seconds

from skpolyedge import denoise_polysparse
from skpolyedge._nn.layers import Activations, Convolution
from skpolyedge._simd.lanes import Lanes
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.processor import WIDTH
from skpolyedge._simd.stencil import Window, stencil
from skpolyedge._simd.threads import Threads

# For each pixel and iteration of the default model, counted in its generated code.
# A fused multiply-add is one operation. The state is 12 floats read, of which 9 are written back.
OPERATIONS, BYTES = 85, 4 * (12 + 9)
CHAINS, LENGTH = 12, 32  # Of multiply-adds, side by side so that none waits for another.


@stencil(fields=1)
def _only_multiply_adds(image: Window) -> list[Lanes]:
    x = image()
    sums = [image(0, 0, chain) for chain in range(1, CHAINS + 1)]
    for _ in range(LENGTH):
        sums = [total * x + x for total in sums]
    return [sum(sums)]


def _peak() -> tuple[Callable[[], object], int]:
    """A call that runs at the arithmetic limit, and its number of operations."""
    planes = Planes.of(np.full((32, 1024, 1), 0.5), np.float32, Threads())
    return partial(_only_multiply_adds, planes), 32 * 1024 * CHAINS * LENGTH


def iteration_against_limits(y: np.ndarray) -> str:
    arithmetic, count = _peak()
    state, huge = np.ones(12 * y.size, np.float32), np.ones(2**27, np.float32)
    run = partial(denoise_polysparse, y, tol=0, num_reweights=0)
    seconds = median_seconds(
        {
            "short": partial(run, max_num_iter=24),
            "long": partial(run, max_num_iter=48),
            "arithmetic": arithmetic,
            "cache": partial(np.negative, state, out=state),
            "memory": partial(np.negative, huge, out=huge),
        },
        rounds=7,
    )
    iteration = (seconds["long"] - seconds["short"]) / 24 / y.size
    rates = {
        "operations": count / seconds["arithmetic"],
        "bytes, for an array the size of the state": 2 * state.nbytes / seconds["cache"],
        "bytes, for main memory": 2 * huge.nbytes / seconds["memory"],
    }
    lines = [
        f"An iteration takes {iteration * 1e9:.2f} ns a pixel. Of the measured limits, that is"
    ]
    for (name, rate), work in zip(rates.items(), (OPERATIONS, BYTES, BYTES), strict=True):
        lines.append(f"{work / iteration / rate:6.0%} of {rate / 1e9:.0f} × 10⁹ a second: {name}")
    return "\n".join(lines)


def convolutions_against_peak() -> str:
    """To force AVX2, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx,+avx2,+fma."""
    threads, rng, (arithmetic, count) = Threads(), np.random.default_rng(0), _peak()
    calls = {"peak": arithmetic}
    sizes = {32: 256, 48: 128, 64: 64}  # The denoiser's, for an image of 512 × 512.
    for channels, side in sizes.items():
        layer = Convolution(rng.normal(size=(channels, 9 * channels)), np.zeros(channels))
        x, result = (Activations(side, side, channels, threads) for _ in range(2))
        x.array[:] = result.array[:] = 1
        calls[str(channels)] = partial(layer, x, result, adds=False)
    seconds = median_seconds(calls, rounds=7)
    peak = count / seconds["peak"]
    lines = [f"With {WIDTH} lanes the peak is {peak / 1e9:.0f} × 10⁹ multiply-adds a second."]
    for channels, side in sizes.items():
        plain = 9 * (side * channels) ** 2 / seconds[str(channels)] / peak
        lines.append(
            f"{channels} channels: Winograd's products run at {plain / 4:.0%} of it, "
            f"which is {plain:.1f} times the peak for a plain convolution"
        )
    return "\n".join(lines)
