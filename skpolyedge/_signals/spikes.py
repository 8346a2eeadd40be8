"""Find spikes: one or two samples far from their neighbours on both sides."""

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._model.arrays import Floats
from skpolyedge._model.noise import LEAST_NOISE
from skpolyedge._signals.levels import are_counts, local_deviation, rounding_step, with_short_bursts
from skpolyedge._signals.partition import Partition
from skpolyedge._signals.samples import Samples

_LONGEST, _REACH = 2, 4
_WINDOW = 9  # Of the running median, which four spikes in it cannot move far.
_CUT = 4.5  # In deviations of the noise.
_FLANK = 2.5  # What rises by more deviations than this on both sides is a narrow peak.
_LEAST_DROP = 0.6  # Of its height, to both neighbours. The top of a smooth peak drops by a half.


def find_spikes(values: Floats) -> NDArray[np.bool_]:
    """The spikes in each channel of ``(sample, channel)``, where NaN is missing."""
    spikes = np.zeros(values.shape, bool)
    for channel, line in enumerate(values.T):
        known = ~np.isnan(line)
        if known.sum() > _WINDOW:
            spikes[known, channel] = _spikes(line[known])
    return spikes


def _spikes(line: Floats) -> NDArray[np.bool_]:
    """Hampel's identifier, with the local slope taken out so that a ramp hides nothing."""
    steps = np.diff(line)
    slopes = _running_median(steps, 2 * _WINDOW + 1)
    level = line - np.r_[0, np.cumsum(slopes)]
    heights = level - _running_median(level, _WINDOW)

    deviation = local_deviation(steps - slopes) / np.sqrt(2)
    deviation = np.r_[deviation[0], deviation]
    # At the ends a bend cannot be told from a spike that is not much taller than its steps.
    deviation[:_LONGEST] += abs(line[_LONGEST + 3] - line[_LONGEST]) / 3
    deviation[-_LONGEST:] += abs(line[-_LONGEST - 4] - line[-_LONGEST - 1]) / 3
    floor = max(rounding_step(line), LEAST_NOISE * float(np.ptp(_running_median(line, _WINDOW))))
    deviation = np.maximum(deviation, floor)
    if are_counts(line):
        deviation = with_short_bursts(line, deviation)
    padded = np.pad(level, _REACH, "constant", constant_values=(level[2], level[-3]))

    def beside(lag: int) -> Floats:
        """The level so many samples away, with the sign that makes a spike point upward."""
        return padded[_REACH + lag :][: len(line)] * np.sign(heights)

    def stands_out(before: int, after: int) -> NDArray[np.bool_]:
        drop = beside(0) - np.maximum(beside(-before), beside(after))
        flank = np.minimum(beside(-before) - beside(-before - 2), beside(after) - beside(after + 2))
        is_far = np.abs(heights) > _CUT * deviation
        return is_far & (drop > _LEAST_DROP * np.abs(heights)) & (flank < _FLANK * deviation)

    pairs = stands_out(1, 2)[:-1] & stands_out(2, 1)[1:]
    return stands_out(1, 1) | np.r_[pairs, False] | np.r_[False, pairs]


def _running_median(line: Floats, size: int) -> Floats:
    return scipy.ndimage.median_filter(line, min(size, len(line) - 1 | 1), mode="mirror")


def spikes_among_pieces(samples: Samples, pieces: Partition, num_found: int) -> NDArray[np.bool_]:
    """Spikes that `find_spikes` missed, and that became very short pieces between long ones."""
    spikes = np.zeros(samples.values.shape, bool)
    # Where spikes are common, some fall together by chance.
    longest = 2 * _LONGEST if num_found >= max(3, len(samples) / 200) else _LONGEST
    lengths = np.diff(pieces.bounds)
    for (run,) in scipy.ndimage.find_objects(scipy.ndimage.label(lengths <= longest)[0]):
        if lengths[run].sum() > longest + _LONGEST or len(samples) <= _WINDOW:
            continue
        start, stop = pieces.bounds[[run.start, run.stop]]
        for channel, line in enumerate(samples.values.T):
            sides = line[max(start - _WINDOW, 0) : start][::-1], line[stop : stop + _WINDOW]
            beside = [near[:3] for side in sides if len(near := side[~np.isnan(side)])]
            if beside and not _is_peak(run_values := line[start:stop]):
                # A sample between the two sides is part of a step.
                ends = np.sort([np.median(near) for near in beside])
                excess = np.abs(run_values - np.clip(run_values, ends[0], ends[-1]))
                bend = np.ptp(beside[0]) if len(beside) == 1 else 0
                spikes[start:stop, channel] = (
                    excess > 3 * samples.levels[start:stop, channel] + 3 * bend
                )
    return spikes


def _is_peak(run: Floats) -> bool:
    """Whether the values turn just once."""
    return np.count_nonzero(np.diff(np.diff(run) > 0)) == 1
