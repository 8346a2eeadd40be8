"""
Noise as instruments make it
============================

Noise may grow across the frame, come as dead and hot pixels, or have a grain coarser than a pixel.
None of these needs an option. A ``Decomposition`` shows what was assumed: ``noise_map`` is the
standard deviation at each pixel, and ``outliers`` marks the pixels that were left out.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage

from skpolyedge import decompose
from skpolyedge.datasets import make_piecewise_polynomial

clean, _, _ = make_piecewise_polynomial((192, 192), random_state=0)
rng = np.random.default_rng(0)
chance = rng.random(clean.shape)
frames = {
    "Noise from 4 to 30": rng.normal(clean, np.linspace(4, 30, 192)),
    "Salt and pepper": np.select([chance < 0.02, chance > 0.98], [0, 255], rng.normal(clean, 8)),
    "Enlarged three times": ndimage.zoom(rng.normal(clean[::3, ::3], 12), 3),
}

figure, axes = plt.subplots(3, 3, figsize=(10, 9), layout="constrained")
for (given, denoised, assumed), (title, frame) in zip(axes, frames.items(), strict=True):
    result = decompose(frame)
    given.imshow(frame, cmap="gray", vmin=0, vmax=255)
    given.set_title(title)
    denoised.imshow(result.denoised, cmap="gray", vmin=0, vmax=255)
    denoised.set_title("Denoised")
    shown = assumed.imshow(np.ma.array(result.noise_map, mask=result.outliers), vmin=0, vmax=30)
    assumed.set_title("Its noise, with outliers in white")
figure.colorbar(shown, ax=axes[:, 2], label="Standard deviation", shrink=0.5)
plt.setp(axes, xticks=[], yticks=[])
plt.show()
