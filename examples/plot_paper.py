"""
The paper's five experiments
============================

Novosadová and Rajmic compare Sobel's operator on a noisy photograph with the two ways of reading
edges from their model. This repeats their experiments with their δ and thresholds, and scores
each result, pixel for pixel, against Sobel's edges of the clean photograph.

Their photographs come with MATLAB. ``python examples/plot_paper.py FOLDER`` reads
``coins.png``, ``cameraman.tif`` and ``rice.png`` from a folder. Without one, stand-ins of the
same sizes are made from :mod:`skimage.data`, so the numbers are not the paper's.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image
from skimage import data, transform

from skpolyedge import decompose, detect_edges
from skpolyedge.metrics import edge_f1_score, reference_edges
from skpolyedge.plot import plot_decomposition

FILES = {"coins": "coins.png", "cameraman": "cameraman.tif", "rice": "rice.png"}

# Image, σ, basis, δ, and the thresholds of the clean image, Sobel, synthesis and parameters.
EXPERIMENTS = [
    ("coins", 20, "standard", 4000, (0.15, 0.24, 0.14, 0.12)),
    ("coins", 30, "standard", 6000, (0.15, 0.29, 0.16, 0.18)),
    ("coins", 30, "orthonormal", 8000, (0.15, 0.29, 0.14, 0.14)),
    ("cameraman", 30, "standard", 7000, (0.25, 0.29, 0.18, 0.16)),
    ("rice", 30, "standard", 8000, (0.24, 0.40, 0.20, 0.18)),
]

parser = argparse.ArgumentParser(description="Repeat the paper's five experiments.")
parser.add_argument("folder", nargs="?", type=Path, help=f"holds {', '.join(FILES.values())}")
folder = parser.parse_args().folder

if folder:
    if missing := [file for file in FILES.values() if not (folder / file).is_file()]:
        parser.error(f"{folder} lacks {', '.join(missing)}; leave it out to use stand-ins")
    print(f"Using the paper's images from {folder}.")
    images = {
        name: np.asarray(Image.open(folder / file).convert("L"), float)
        for name, file in FILES.items()
    }
else:
    print("Using stand-ins from skimage.data, not the paper's images; small coins stand for rice.")
    # δ grows with the root of the number of pixels, so the sizes must be the paper's.
    coins = data.coins().astype(float)
    images = {
        "coins": transform.resize(coins, (246, 300)),
        "cameraman": transform.downscale_local_mean(data.camera(), 2),
        "rice": np.pad(transform.resize(coins, (128, 160)), ((0, 128), (0, 96)), "reflect"),
    }

# %%
# ``basis="standard"`` or ``"orthonormal"`` with a ``delta`` is the paper's problem. One solve
# serves both modes.

# sphinx_gallery_multi_image = "single"
print(f"{'Edge F1':32}{'Sobel':>8}{'synthesis':>12}{'parameters':>12}")
for name, sigma, basis, delta, levels in EXPERIMENTS:
    thresholds = dict(zip(["clean", "noisy", "synthesis", "parameters"], levels, strict=True))
    clean = images[name]
    noisy = clean + np.random.default_rng(0).normal(0, sigma, clean.shape)
    result = decompose(noisy, basis=basis, delta=delta)

    truth = reference_edges(clean, thresholds["clean"])
    sobel = edge_f1_score(truth, reference_edges(noisy, thresholds["noisy"]))
    synthesis, parameters = (
        edge_f1_score(truth, detect_edges(result, mode=mode, threshold=thresholds[mode]))
        for mode in ("synthesis", "parameters")
    )
    title = f"{name}, σ {sigma}, {basis}"
    print(f"{title:32}{sobel:8.2f}{synthesis:12.2f}{parameters:12.2f}")

    figure = plot_decomposition(noisy, result, clean=clean, thresholds=thresholds)
    figure.suptitle(f"{title} basis, δ {delta}" + ("" if folder else " (stand-in image)"))
plt.show()
