"""
Photon noise
============

In a microscope or a dark room the noise grows with the brightness. Any one ``sigma`` is then too
small for the bright parts or too large for the dark ones. With ``sigma=None``, the default, the
growth is measured, and the smoothing and the thresholds follow it. The total count is kept.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import PowerNorm

from skpolyedge import decompose, detect_edges, estimate_noise

rows, columns = np.mgrid[:192, :256]
photons = np.where(columns < 128, 4.0, 80.0)
for row, radius in [(35, 14), (90, 20), (150, 24)]:
    photons[np.hypot(rows - row, columns - 64) < radius] = 16
    photons[np.hypot(rows - row, columns - 192) < radius] = 120
counts = np.random.default_rng(0).poisson(photons)

sigma = estimate_noise(counts)  # The root mean square over the image.
measured = decompose(counts)
results = {
    f"One sigma={sigma:.0f} for all": decompose(counts, sigma=sigma),
    "The default, sigma=None": measured,
}

style = {"cmap": "magma", "norm": PowerNorm(0.5, 0, 140)}  # Lifts the dark half into view.
figure, axes = plt.subplots(2, 3, figsize=(11, 5.9), layout="constrained")
axes[0, 0].imshow(counts, **style)
axes[0, 0].set_title("Photon counts, from 4 to 120")
axes[1, 0].imshow(measured.noise_map, vmin=0)
axes[1, 0].set_title(f"The measured noise, up to {measured.noise_map.max():.0f}")
for (top, bottom), (title, result) in zip(axes.T[1:], results.items(), strict=True):
    top.imshow(result.denoised, **style)
    top.set_title(title)
    bottom.imshow(detect_edges(result, thin=True), cmap="gray_r")
    bottom.set_title("Its edges")
plt.setp(axes, xticks=[], yticks=[])
plt.show()
