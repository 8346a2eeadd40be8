"""A blurred step takes several pieces to fit, but is one change."""

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._signals.partition import Partition
from skpolyedge._signals.samples import Samples

ABRUPT = 12  # The most samples that a transition can take and be a change point.
_OVERSHOOT = 0.25  # Of the step. More than that is a pulse.


def join_transitions(probability: Floats, samples: Samples, pieces: Partition) -> None:
    """Make one change, half way up, of the bounds along a blurred step."""
    bounds, lengths = pieces.bounds, np.diff(pieces.bounds)
    for (run,) in scipy.ndimage.find_objects(scipy.ndimage.label(lengths <= ABRUPT)[0]):
        if run.start == 0 or run.stop == len(lengths):
            continue
        start, stop = bounds[[run.start, run.stop]]
        reach = min(lengths[run.start - 1], lengths[run.stop])
        if stop - start > min(ABRUPT, reach / 3):
            continue
        places = start - 1 + np.flatnonzero(samples.known[start - 1 : stop + 1].all(1))
        if len(places) < 3:
            continue
        path = samples.values[places] / samples.levels[places].mean(0)
        rise = path[-1] - path[0]
        progress = (path - path[0]) @ rise / (rise @ rise or 1)
        # Two sharp steps with a level between them are two changes.
        is_shelf = np.abs(np.diff(progress))[[0, -1]].sum() > 0.9 and len(places) > 4
        if np.abs(progress - 0.5).max() < 0.5 + _OVERSHOOT and progress[-1] and not is_shelf:
            strongest = probability[start : stop + 1].max()
            probability[start : stop + 1] = 0
            probability[places[np.argmax(progress > 0.5)]] = strongest
