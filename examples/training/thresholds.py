"""Choose where the probability is cut, by the edge F1 on unseen generated scenes.

    python examples/training/thresholds.py

The optimum is flat. Write a low pair within 0.01 of the best to PROBABILITY_LEVELS in
skpolyedge/_edges/thresholds.py: it closes more dim outlines.
"""

from itertools import product

import numpy as np
from held_out import held_out
from skimage.morphology import skeletonize

from skpolyedge import edge_probability
from skpolyedge._edges.thresholds import grade, hysteresis
from skpolyedge.metrics import edge_f1_score

found, truths = [], []
for image, band in held_out(300):
    found.append(edge_probability(image, thin=True))
    truths.append(skeletonize(band > 0.7) & ~np.isnan(image))

scores = {
    levels: edge_f1_score(truths, [hysteresis(grade(p, *levels)) for p in found], tolerance=1.5)
    for levels in product((0.15, 0.2, 0.25, 0.3, 0.35), (0.4, 0.5, 0.6, 0.7, 0.8))
}
for levels in sorted(scores, key=scores.get, reverse=True):
    print(f"{levels}: F1 {scores[levels]:.4f}")
