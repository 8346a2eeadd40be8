"""
Colour
======

With ``channel_axis`` all the channels are solved together and share their edges, so an edge in
hue alone is found. The disc here is as bright as its surroundings, and vanishes in grey.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage import color, data

from skpolyedge import decompose, detect_edges

rows, columns = np.mgrid[:220, :220]
shapes = np.full((220, 220, 3), (0.25, 0.55, 0.45))
shapes[np.hypot(rows - 90, columns - 90) < 60] = (0.75, 0.41, 0.35)
shapes[120:195, 120:195] = (0.9, 0.85, 0.5)

rng = np.random.default_rng(0)
figure, axes = plt.subplots(2, 4, figsize=(12, 6.3), layout="constrained")
for row, clean in zip(axes, [shapes, data.astronaut()[20:240, 120:340] / 255], strict=True):
    noisy = clean + rng.normal(0, 0.1, clean.shape)
    result = decompose(noisy, channel_axis=-1)
    row[0].imshow(noisy.clip(0, 1))
    row[1].imshow(result.denoised.clip(0, 1))
    row[2].imshow(detect_edges(result, thin=True), cmap="gray_r")
    row[3].imshow(detect_edges(color.rgb2gray(noisy), thin=True), cmap="gray_r")
titles = ["Noisy", "Denoised", "Edges in colour", "Edges after turning it grey"]
for ax, title in zip(axes[0], titles, strict=True):
    ax.set_title(title)
plt.setp(axes, xticks=[], yticks=[])
plt.show()
