"""
The two modes compared
======================

``mode="synthesis"`` is the gradient of the denoised image, so it marks a steep ramp all over and
does not single out a crease. ``mode="parameters"`` marks where one polynomial gives way to
another: steps and creases, and no ramp however steep.
"""

import matplotlib.pyplot as plt
import numpy as np

from skpolyedge import decompose, detect_edges, edge_strength

rows, columns = np.mgrid[:160, :220]
roof = np.maximum(0, 200 - 5 * np.abs(columns - 60))
disc = 60 * (np.hypot(rows - 80, columns - 165) < 35)
noisy = roof + disc + np.random.default_rng(0).normal(0, 8, roof.shape)

result = decompose(noisy)  # One solve serves both modes.

figure, axes = plt.subplots(2, 3, figsize=(11, 5.8), layout="constrained")
axes[0, 0].imshow(noisy, cmap="gray")
axes[0, 0].set_title("A roof and a disc")
axes[1, 0].plot(noisy[80], ".", color="0.6", markersize=3, label="noisy")
axes[1, 0].plot(result.denoised[80], label="denoised")
axes[1, 0].set(title="The middle row", xlim=(0, 220), box_aspect=160 / 220)
axes[1, 0].legend()
for (top, bottom), mode in zip(axes.T[1:], ["synthesis", "parameters"], strict=True):
    top.imshow(edge_strength(result, mode=mode), cmap="magma")
    top.set_title(f'Strength, mode="{mode}"')
    bottom.imshow(detect_edges(result, mode=mode), cmap="gray_r")
    bottom.set_title(f'Edges, mode="{mode}"')
plt.setp([*axes[0], *axes[1, 1:]], xticks=[], yticks=[])
plt.show()
