"""
A stack of slices in three dimensions
=====================================

A 3-D array is solved as a volume. Here the slices lie 2.5 times farther apart than their pixels,
which ``spacing`` says. Each ball gets a closed surface. Taken one by one, the slices are noisier
and miss the caps, which lie flat in a slice.
"""

import matplotlib.pyplot as plt
import numpy as np

from skpolyedge import decompose, detect_edges

spacing = (2.5, 1, 1)
z, y, x = np.indices((32, 80, 80)) * np.reshape(spacing, (3, 1, 1, 1))
clean = 40 + 0.5 * x + 0.3 * z
for (k, i, j), radius, contrast in (
    ((40, 40, 26), 19, 70),
    ((30, 48, 60), 13, 45),
    ((63, 16, 30), 11, 90),
):
    clean += contrast * ((z - k) ** 2 + (y - i) ** 2 + (x - j) ** 2 < radius**2)
stack = clean + np.random.default_rng(0).normal(0, 30, clean.shape)

result = decompose(stack, spacing=spacing)
panels = {
    "Noisy": stack,
    "Denoised": result.denoised,
    "Surfaces": detect_edges(result, thin=True),
    "Edges, slice by slice": np.array([detect_edges(image, thin=True) for image in stack]),
}
print(f"Noise: {result.sigma:.1f}. Error: {np.std(result.denoised - clean):.1f}.")

views = {"z = 14": np.s_[14], "y = 44": np.s_[:, 44], "x = 28": np.s_[:, :, 28]}
figure, axes = plt.subplots(3, 4, figsize=(10, 7.8), layout="constrained")
for row, (name, view) in zip(axes, views.items(), strict=True):
    row[0].set_ylabel(name)
    for ax, volume in zip(row, panels.values(), strict=True):
        style = (
            {"cmap": "gray_r"}
            if volume.dtype == bool
            else {"cmap": "gray", "vmin": 20, "vmax": 180}
        )
        ax.imshow(volume[view], extent=(0, 80, 80, 0), **style)
for ax, title in zip(axes[0], panels, strict=True):
    ax.set_title(title)
plt.setp(axes, xticks=[], yticks=[])
plt.show()
