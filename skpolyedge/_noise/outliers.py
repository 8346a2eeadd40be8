"""Decide from the survey what counts as an impulse, and set such pixels aside in each tile."""

import math
import warnings

import numpy as np
from numpy.typing import NDArray

from skpolyedge._input.caller import caller_level
from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import Impulses, Noise
from skpolyedge._noise.impulses import LARGEST_CLUSTER, LOWEST_SCORE, Peaks, find_peaks, runs_across
from skpolyedge._noise.strokes import stroke_height

_SCORE = 6.0  # Gaussian noise goes this far once in 500 million pixels.
_CROWDED_SCORE = 4.0  # Where impulses are common, a peak of this height is more likely one.
_STUCK_SCORE = 2.5
_CROWDED = 0.005
_LEFT_OVER = 3e-5  # The share of pixels that may stay, in clusters too large to be taken.
_FEWEST_STEPS = 4.5  # Rare photons come in ones, twos and threes.
_ABOVE_STROKES = 4  # In small print the pixels beside a stroke hold ink too, and hide its height.
_FAINTEST = 0.05  # Of the scene's contrast. Fainter specks do no harm, and may be texture.


def measure_impulses(patches: Floats) -> Impulses:
    """The rule for one channel. The impulses in ``(patch, row, column)`` are painted over."""
    sigma, least = _rough_noise(patches)
    peaks = find_peaks(patches, sigma, max(LOWEST_SCORE * sigma, least), (), 3)
    # A line that grazes a patch looks like a speck.
    inner = ~peaks.is_backed
    for index, size in zip(peaks.place[1:], patches.shape[1:], strict=True):
        inner &= (index > 1) & (index < size - 2)
    area = len(patches) * math.prod(max(size - 4, 1) for size in patches.shape[1:])
    scores, values = peaks.score[inner], peaks.value[inner]

    stuck = _stuck_values(values[scores > LOWEST_SCORE], area, patches, sigma)
    has_specks = stuck or (scores > _SCORE).any()
    above_strokes = _ABOVE_STROKES * stroke_height(patches) if has_specks else 0.0
    if above_strokes > max(_SCORE * sigma, least):
        # Dots and serifs are as sharp as impulses, but no darker than the ink of the strokes.
        least = above_strokes
        stuck = tuple(v for v in stuck if np.sum(patches == v) < 4 * np.sum(values == v))
    is_stuck, rises = np.isin(values, stuck), values - peaks.ground[inner]
    score = _beyond_the_tail(scores[~is_stuck], rises[~is_stuck] > 0)
    is_high = ~is_stuck & (scores > score) & (abs(rises) > least)
    rate, stuck_rate = int(is_high.sum()) / area, int(is_stuck.sum()) / area
    if np.count_nonzero(is_high & (peaks.cluster[inner] == 1)) < 0.3 * rate * area:
        rate = 0.0  # Impulses fall at random, and so mostly alone.
    if rate > _CROWDED and score == _SCORE:
        score = _CROWDED_SCORE
    least = max(score * sigma, least)
    rule = Impulses(
        sigma, least, score, _largest_cluster(rate), stuck, _largest_cluster(stuck_rate)
    )
    found = _impulses(patches, rule) if stuck or rule.cluster > 1 else peaks[_obey(peaks, rule)]
    patches[found.place] = found.ground
    return rule


def without_outliers(
    tile: Image, options: ModelOptions, noise: Noise
) -> tuple[Floats, NDArray[np.bool_] | None]:
    """The tile's values with NaN at its outliers, and where those are; None if nowhere."""
    values = tile.floats()
    if options.outliers:
        return values, _set_aside(values, noise)
    if noise.fill:
        warnings.warn(
            f"The image holds {noise.fill[0]:g}, which looks like a fill value for missing data. "
            "Leave it out with mask, or pass outliers=True.",
            stacklevel=caller_level(),
        )
    return values, None


def _set_aside(values: Floats, noise: Noise) -> NDArray[np.bool_] | None:
    outliers = np.zeros(values.shape, bool)
    for fill in noise.fill:
        outliers |= values == fill
    if noise.fill:
        values[outliers] = np.nan
    shape = (-1, *values.shape[-3:])
    slices, marks, relative = values.reshape(shape), outliers.reshape(shape), None
    for c, rule in enumerate(noise.impulses):
        channel = np.ascontiguousarray(slices[..., c])
        peaks = _impulses(channel, rule)
        if not len(peaks.value):
            continue
        if len(slices) > 1:
            peaks = peaks[
                ~runs_across(channel, peaks, min(max(rule.cluster, rule.stuck_cluster), 4))
            ]
        # The pixels around may be calmer than the noise by chance.
        level = noise.sigma[c] * noise.growth[c]((peaks.ground - noise.offset[c]) / noise.spread[c])
        if noise.position:
            if relative is None:
                relative = np.broadcast_to(noise.position(), values.shape).reshape(shape)
            level = level * relative[*peaks.place, c]
        scores = np.where(np.isin(peaks.value, rule.stuck), _STUCK_SCORE, min(rule.score, _SCORE))
        marks[..., c][peaks[abs(peaks.value - peaks.ground) > scores * level].place] = True
    if not outliers.any():
        return None
    values[outliers] = np.nan
    return outliers


def _impulses(slices: Floats, rule: Impulses) -> Peaks:
    def search(slices: Floats) -> Peaks:
        cluster = max(rule.cluster, rule.stuck_cluster)
        peaks = find_peaks(slices, rule.sigma, rule.least, rule.stuck, cluster)
        return peaks[_obey(peaks, rule)]

    found = search(slices)
    if rule.score > _CROWDED_SCORE:
        return found
    # In a crowd, some are hidden by their neighbours until those are gone.
    cleaned = slices.copy()
    cleaned[found.place] = found.ground
    return found + search(cleaned)


def _obey(peaks: Peaks, rule: Impulses) -> NDArray[np.bool_]:
    height = abs(peaks.value - peaks.ground)
    is_high = (peaks.score > rule.score) & (height > rule.least)
    if rule.score > _CROWDED_SCORE:  # In a crowd, such neighbours may be impulses themselves.
        is_high &= ~peaks.is_backed
    is_stuck = np.isin(peaks.value, rule.stuck) & (height > _STUCK_SCORE * rule.sigma)
    return (is_high & (peaks.cluster <= rule.cluster)) | (
        is_stuck & (peaks.cluster <= rule.stuck_cluster)
    )


def _rough_noise(patches: Floats) -> tuple[float, float]:
    """A deviation that impulses hardly move, and the least height of an impulse."""
    some = patches[:: 1 + len(patches) // 145]
    stride = 1 + some.size // 4096
    lines = [part[:, part.shape[1] // 2 % stride :: stride] for part in (some, some.swapaxes(1, 2))]
    steps = np.sort(np.concatenate([abs(np.diff(line)).ravel() for line in lines]))
    steps = steps[~np.isnan(steps)]
    values = np.sort(np.concatenate([line.ravel() for line in lines]))
    values = values[~np.isnan(values)]
    if not len(steps):
        return 0.0, math.inf
    # Unit noise has these quantiles. The second serves where most neighbours are equal.
    sigma = float(steps[len(steps) // 2] / 0.954 or steps[len(steps) * 3 // 4] / 1.627)
    least = _FAINTEST * float(values[-1 - len(values) // 8] - values[len(values) // 8])
    if steps[0] > 0:
        return sigma, least
    levels, counts = np.unique(values, return_counts=True)
    gaps = np.diff(levels[:3])
    # Even steps, the higher of them the rarer. Their size is no guide, since units must not matter.
    are_counts = len(gaps) > 0 and math.isclose(gaps[0], gaps[-1], rel_tol=0.05)
    are_counts = are_counts and bool(counts[len(gaps)] < counts[len(gaps) - 1])
    return sigma, max(least, _FEWEST_STEPS * float(gaps[0])) if are_counts else least


def _stuck_values(values: Floats, area: int, patches: Floats, sigma: float) -> tuple[float, ...]:
    """Salt and pepper: one or two values that most peaks have, at the ends of the range."""
    levels, counts = np.unique(values, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:2]
    others = int(counts.sum() - counts[commonest].sum())
    stuck = [float(levels[i]) for i in commonest if counts[i] > max(others, area / 2000, 4)]
    if not stuck:
        return ()
    rest = patches[~np.isin(patches, stuck)]

    def stands_alone(value: float) -> bool:
        """Rare counts share a value too, but the level beside it is commoner still."""
        near = np.unique(rest[abs(rest - value) < 1.5 * sigma], return_counts=True)[1]
        beyond = min(np.count_nonzero(rest < value), np.count_nonzero(rest > value))
        return bool(beyond <= 0.02 * len(rest) and near.max(initial=0) < (patches == value).sum())

    return tuple(filter(stands_alone, stuck))


def _beyond_the_tail(scores: Floats, is_bright: NDArray[np.bool_]) -> float:
    """The score that speckle, or a scene's own glints, do not reach.

    Their peaks grow steadily rarer with height, and impulses do not. Speckle has no pits, so
    where all are bright a gentler fall is enough.
    """
    score, fall = _SCORE, 1 if is_bright.sum() > 0.95 * len(scores) else 2
    while True:
        below, here, above = np.histogram(scores, [score / 1.5, score, score * 1.5, np.inf])[0]
        if here < 2 or here <= 1.5 * above or below < fall * here:
            return score if score == _SCORE else 1.5 * score
        score *= 1.5


def _largest_cluster(rate: float) -> int:
    """Each further member makes a chance cluster rarer by about five times the rate."""
    if rate <= _LEFT_OVER:
        return 1
    size = math.log(_LEFT_OVER / rate) / math.log(min(5 * rate, 0.5))
    return min(math.ceil(size), LARGEST_CLUSTER)
