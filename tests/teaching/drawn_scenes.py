"""Bright and dark discs, of which only the bright are drawn. No default could know that."""

import numpy as np
from scipy import ndimage


def discs(seed, shape=(96, 96), zoom=1, noise=0.15):
    """An image, and the labels of its bright discs."""
    rng = np.random.default_rng(seed)
    rows, columns = np.indices(np.multiply(shape, zoom)) / zoom
    image, labels = np.zeros(rows.shape), np.zeros(rows.shape, int)
    for i, j in np.ndindex(shape[0] // 32, shape[1] // 32):
        row, column = 32 * np.array([i, j]) + rng.uniform(13, 19, 2)
        inside = np.hypot(rows - row, columns - column) < rng.uniform(6, 10)
        is_bright = (i + j + seed) % 2
        image[inside] = 1 if is_bright else -1
        labels[inside] = is_bright * (labels.max() + 1)
    return ndimage.gaussian_filter(image, 0.7) + rng.normal(0, noise, image.shape), labels


def outlines(labels):
    """On the later pixel of each pair that differs."""
    edges = np.zeros(labels.shape, bool)
    edges[1:] |= labels[1:] != labels[:-1]
    edges[:, 1:] |= labels[:, 1:] != labels[:, :-1]
    return edges


def f1(labels, found, tolerance=2):
    from skimage.morphology import skeletonize

    from skpolyedge.metrics import edge_f1_score

    return edge_f1_score(skeletonize(outlines(labels)), found, tolerance=tolerance)
