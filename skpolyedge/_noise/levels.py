"""Coarse levels, as in stereo depth or a posterised picture: the step between them is noise.

Such levels form a ladder whose steps change slowly if at all, and neighbouring pixels mostly lie
on the same rung or the next. The colours of a drawing are few, or meet in any order.
"""

from dataclasses import dataclass, replace

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._model.basis import discrete_legendre
from skpolyedge._model.noise import SignalDependence
from skpolyedge._noise.windows import bridged

_ROUNDING = 12**-0.5  # The deviation of the error, in steps.
_LEAST_TIES = 0.4  # Noise of 0.7 steps leaves this share of neighbours equal, and hides the steps.
_FEWEST_STEPS, _FEWEST_RAGGED_STEPS = 9, 4
_FLATTENS, _FLATTENS_RAGGED = 1.5, 1.0  # The effective noise, in steps, that removes any terraces.


@dataclass(frozen=True)
class Rounding:
    step: float  # Its root mean square.
    effective: float
    dependence: SignalDependence

    @property
    def sigma(self) -> float:
        return self.step * _ROUNDING


def _shows_levels(patches: Floats) -> bool:
    """Whether neighbours are often equal, because the noise is less than the step of the levels."""
    few = patches[:, ::8]
    ties = np.count_nonzero(few[..., 1:] == few[..., :-1])
    return bool(ties >= _LEAST_TIES * np.count_nonzero(~np.isnan(few)))


def measure_rounding(patches: Floats) -> Rounding | None:
    """The error that coarse levels leave in ``(patch, row, column)``; None if they are fine."""
    if not _shows_levels(patches):
        return None
    patches = patches[:: 1 + len(patches) // 64]
    known = ~np.isnan(patches)
    levels = np.unique(patches[known])
    if not _FEWEST_RAGGED_STEPS < len(levels) < known.sum() / 16:
        return None
    steps = np.diff(levels).astype(np.float64)
    # A step is on the ladder if it is like the one before or after it.
    alike = abs(np.log(steps[1:] / steps[:-1])) < np.log(1.3)
    on_ladder = np.append(alike, False) | np.append(False, alike)

    rungs = np.where(known, np.searchsorted(levels, patches), np.nan).astype(np.float32)
    moves = [np.diff(lines, axis=2) for lines in (rungs, rungs.swapaxes(1, 2))]
    num_moves = sum(np.count_nonzero(abs(move) > 0) for move in moves)
    crossings = (
        sum(
            np.bincount(
                (lines[..., 1:] - (move > 0))[abs(move) == 1].astype(np.intp), minlength=len(steps)
            )
            for lines, move in zip((rungs, rungs.swapaxes(1, 2)), moves, strict=True)
        )
        * on_ladder
    )
    # A drawn outline seldom turns back at once; the border of a level does, with the least noise.
    num_returns = sum(np.count_nonzero(m[..., 1:] * m[..., :-1] == -1) for m in moves)
    is_ragged = bool(num_returns > 0.03 * num_moves)
    fewest = _FEWEST_RAGGED_STEPS if is_ragged else _FEWEST_STEPS
    if np.count_nonzero(crossings) < fewest or crossings.sum() < 0.5 * num_moves:
        return None

    used = crossings > 0
    step, dependence = _step_law((levels[1:] + levels[:-1])[used] / 2, steps[used], patches[known])
    # Steps that grow are those of a stereo camera, whose scenes have no texture to spare.
    effective = _FLATTENS if dependence.rate > 0 else _effective_steps(rungs, is_ragged)
    return Rounding(step, step * effective, dependence)


def _effective_steps(rungs: Floats, is_ragged: bool) -> float:
    """Wide terraces put the error at low frequencies, and so need more smoothing."""
    is_known = ~np.any(np.isnan(rungs), axis=(1, 2))
    spans = np.fmax.reduce(rungs, (1, 2)) - np.fmin.reduce(rungs, (1, 2))
    rungs = rungs[(spans > 0) & (is_known if is_known[spans > 0].any() else True)]
    rungs = bridged(rungs)
    terraces = float(np.sqrt(np.median(np.maximum(_power(rungs, 16, 4), _power(rungs, 32, 4)))))
    # Rounding alone leaves no more than this in the middle band. The rest is a scene's detail,
    # which breaks up the terraces and would be lost with them.
    middle = float(np.sqrt(np.median(_power(rungs, 8, 5))))
    largest = (_FLATTENS_RAGGED if is_ragged else _FLATTENS) * min(
        1.5 * _ROUNDING / (middle + 1e-9), 1
    ) ** 2
    return max(min(1.5 * terraces, largest), _ROUNDING)


def _power(patches: Floats, side: int, highest: int) -> Floats:
    """For each patch, the mean square of the terms from cubic to `highest`, in square blocks."""
    taps, count = discrete_legendre(side, highest), patches.shape[1] // side
    terms = taps @ patches.reshape(-1, count, side, count, side).swapaxes(2, 3) @ taps.T
    orders = np.add.outer(*[np.arange(highest + 1)] * 2)
    return np.mean(terms[..., (orders >= 3) & (orders <= highest)] ** 2, (1, 2, 3))


def _step_law(heights: Floats, steps: Floats, values: Floats) -> tuple[float, SignalDependence]:
    """The root mean square step and its law. In stereo it goes as the square of the depth."""
    typical = float(np.median(steps))
    # A level that the survey missed doubles a step, so fit the line through medians.
    first, last = (np.array_split(np.stack([heights, np.sqrt(steps)]), 3, 1)[i] for i in (0, -1))
    (near, near_root), (far, far_root) = np.median(first, 1), np.median(last, 1)
    if abs(np.log(far_root / near_root)) < 0.06:
        return typical, SignalDependence()
    rate = float((far_root - near_root) / (far - near))
    base = float(near_root - rate * near)
    darkest, brightest = float(heights[0]), float(heights[-1])
    least = float(np.sqrt(steps.min())) / 2
    if rate > 0:
        darkest = max(darkest, (least - base) / rate)
    else:
        brightest = min(brightest, (least - base) / rate)
    dependence = SignalDependence(base, rate, 2.0, darkest, brightest)
    unit = (
        float(np.mean((base + rate * values[::7].clip(darkest, brightest).astype(float)) ** 4))
        ** 0.25
    )
    return unit**2, replace(dependence, base=base / unit, rate=rate / unit)
