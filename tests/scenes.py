"""Scenes with known answers, and measures, that the tests of the core share."""

import numpy as np
from scipy import ndimage

BASES = ("local", "standard", "orthonormal")
MODES = ("parameters", "synthesis")


def noisy(clean, sigma, seed=0):
    return clean + np.random.default_rng(seed).normal(0, sigma, np.shape(clean))


def disc(shape=(64, 72)):
    rows, columns = np.indices(shape)
    return np.hypot(rows - 0.47 * shape[0], columns - 0.52 * shape[1]) < 0.3 * min(shape)


def disc_on_ramp(shape=(64, 72)):
    """Values from 40 to about 200, with a step of 100 round `disc`."""
    rows, columns = np.indices(shape)
    return 40 + 30 * rows / shape[0] + 45 * columns / shape[1] + 100 * disc(shape)


def outline(regions):
    """The pixels on both sides of every border."""
    regions = np.asarray(regions, int)
    return ndimage.maximum_filter(regions, 3) != ndimage.minimum_filter(regions, 3)


def share_near(these, those, distance=1.5):
    """The share of `these` pixels that have one of `those` within `distance`; 0 if none exist."""
    if not (these.any() and those.any()):
        return 0.0
    return np.mean(ndimage.distance_transform_edt(~those)[these] <= distance)


def assert_traces(edges, regions, share=0.98):
    """`edges` follow all of the borders of `regions`, and nothing else."""
    assert share_near(edges, outline(regions)) >= share, "edges where there is no border"
    assert share_near(outline(regions), edges, 2.3) >= share, "borders without an edge"


def rms(values):
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))
