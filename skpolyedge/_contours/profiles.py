"""What a square pixel records of a straight edge behind a lens with Gaussian blur."""

import math

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._simd.scalar import kernel

#: The columns of a profile: the distance from the edge, a unit crease, and its three derivatives.
DISTANCE, RAMP, STEP, SLOPE, BEND = range(5)

PIXEL_VARIANCE = 1 / 12


def edge_profiles(distances: Floats, widths: Floats, blurs: Floats) -> Floats:
    """The profile of each pixel; `blurs` is the variance of the lens and the pixel together.

    Seen along the normal, a pixel is two boxes convolved. The wider has the width `widths`, and is
    taken exactly. The other is counted with the lens.
    """
    profiles = np.zeros((len(distances), 5))
    _write_profiles(distances, widths, blurs, profiles)
    return profiles


@kernel
def _write_profiles(distances: Floats, widths: Floats, blurs: Floats, profiles: Floats) -> None:
    for p in range(len(distances)):
        distance, width, profile = distances[p], widths[p], profiles[p]
        deviation = math.sqrt(blurs[p] - width * width * PIXEL_VARIANCE)
        profile[DISTANCE] = distance
        if abs(distance) > width / 2 + 4.5 * deviation:
            profile[RAMP], profile[STEP] = max(distance, 0.0), distance > 0
            continue
        for side in range(-1, 2, 2):
            z = (distance + side * width / 2) / deviation
            density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            below = math.erfc(-z / math.sqrt(2)) / 2
            profile[STEP] += side * deviation * (z * below + density) / width
            profile[SLOPE] += side * below / width
            profile[BEND] += side * density / (deviation * width)
        profile[RAMP] = distance * profile[STEP] + blurs[p] * profile[SLOPE]
