"""Place thin lines on the crest of their probability: taught edges, and the middles of ridges."""

import numpy as np
import scipy
from numpy.typing import NDArray

from skpolyedge._contours.arcs import normals_and_curvatures
from skpolyedge._contours.chains import Chains
from skpolyedge._contours.lines import mended
from skpolyedge._contours.linking import Placed
from skpolyedge._edges.thresholds import STRONG
from skpolyedge._model.arrays import Floats


def placed(grades: NDArray[np.uint8], probability: Floats, scale: float) -> Placed:
    """The pixels of the thin lines in `grades`, each moved across its line to the crest."""
    pixels = np.argwhere(mended(grades > 0))
    chains, positions = Chains.trace(pixels), pixels.astype(float)
    if len(chains.nodes):
        points = positions[chains.nodes]
        normals, _ = normals_and_curvatures(chains, points, 2.0 * scale)
        before, here, after = (
            scipy.ndimage.map_coordinates(
                probability, (points + side * scale * normals).T, order=2, mode="nearest"
            )
            for side in (-1.5, 0, 1.5)
        )
        bend = np.maximum(2 * here - before - after, 1e-6)
        shifts = np.clip(0.75 * scale * (after - before) / bend, -1, 1) * (chains.degrees <= 2)
        positions[chains.nodes] = points + shifts[:, None] * normals
    positions = positions.clip(-0.5, np.array(grades.shape) - 0.5)
    return Placed(pixels, positions, grades[*pixels.T] == STRONG)
