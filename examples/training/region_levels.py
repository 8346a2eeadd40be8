"""Choose the levels at which regions are merged, on unseen generated shapes and cells.

    python examples/training/region_levels.py

Write the result to `Levels` in skpolyedge/_segments/regions.py. The score is the mean of the
adjusted Rand index on shapes and of the F1 for whole cells.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
from held_out import held_out
from scenes import cells, shapes
from skimage.measure import label
from skimage.segmentation import expand_labels
from sklearn.metrics import adjusted_rand_score

from skpolyedge import decompose
from skpolyedge._segments.regions import Levels, regions

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
from objects import object_f1

fits, truths = {}, {}
for kind in shapes, cells:
    pairs = list(held_out(60, only=kind))
    fits[kind] = [decompose(image)._to_fit() for image, _ in pairs]
    truths[kind] = [expand_labels(label(band < 0.75, connectivity=1), 9) for _, band in pairs]


def score(levels: Levels) -> tuple[float, float]:
    found = {kind: [regions(f.probability, f, levels) for f in fits[kind]] for kind in fits}
    pairs = zip(truths[shapes], found[shapes], strict=True)
    rand = np.mean(
        [adjusted_rand_score(a[::2, ::2].ravel(), b[::2, ::2].ravel()) for a, b in pairs]
    )
    return float(rand), object_f1(truths[cells], found[cells])


grid = product((0.5, 0.6, 0.7, 0.8), (0.45, 0.55, 0.65, 0.75))
scores = {levels: score(levels) for levels in map(Levels._make, grid)}
for levels in sorted(scores, key=lambda levels: -sum(scores[levels]))[:10]:
    print("{}: Rand {:.3f}, cells {:.3f}".format(levels, *scores[levels]))
