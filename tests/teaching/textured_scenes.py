"""Grainy cells on a mottled, striped ground, under correlated noise that grows with the light."""

import numpy as np
from scipy import ndimage


def cells(seed, side=128):
    """An image, and the labels of its cells. Some touch."""
    rng = np.random.default_rng(seed)

    def texture(blur):
        field = ndimage.gaussian_filter(rng.normal(size=(side, side)), blur)
        return field / field.std()

    rows, columns = np.indices((side, side)) + 1.5 * np.array([texture(8), texture(8)])
    corners = 32 * np.array(list(np.ndindex(side // 32, side // 32)))
    centres = corners + rng.uniform(10, 22, corners.shape)
    depths = [rng.uniform(8, 14) - np.hypot(rows - i, columns - j) for i, j in centres]
    labels = (np.argmax(depths, 0) + 1) * (np.max(depths, 0) > 0)
    ground = 60 + 9 * texture(3) + 8 * np.sin(0.7 * rows + 0.4 * columns)
    inside = rng.uniform(95, 130, len(centres) + 1)[labels] + 14 * texture(1.2)
    light = ndimage.gaussian_filter(np.where(labels > 0, inside, ground), 0.9)
    return light + np.sqrt(light.clip(1)) * texture(0.5), labels
