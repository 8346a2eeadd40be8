"""
In a Pipeline
=============

The estimators take lists of images of any sizes, and chain with any step that does too. These
scenes have dead and hot pixels as well as noise. The model would keep each one as a small patch,
so a first step marks them as missing, and a search tunes both steps at once.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skpolyedge import PolySparseDenoiser
from skpolyedge.datasets import make_piecewise_polynomial

rng = np.random.default_rng(0)
X, y = [], []
for seed, shape in enumerate([(96, 128), (128, 96), (112, 112), (128, 128)]):
    clean = make_piecewise_polynomial(shape, random_state=seed)[0]
    noisy = clean + rng.normal(0, 10, shape)
    X.append(np.where(rng.random(shape) < 0.03, rng.choice([0, 255], shape), noisy))
    y.append(clean)


def drop_outliers(images: list[np.ndarray], limit: float = 50) -> list[np.ndarray]:
    """Put NaN where a pixel is far from the median of its neighbourhood."""
    return [np.where(abs(x - ndimage.median_filter(x, 3)) > limit, np.nan, x) for x in images]


pipeline = Pipeline(
    [("outliers", FunctionTransformer(drop_outliers)), ("denoise", PolySparseDenoiser())]
)
grid = {
    "outliers__kw_args": [{"limit": limit} for limit in (20, 40, 80)],
    "denoise__smoothing": [1, 2, 4],
}
search = GridSearchCV(pipeline, grid, cv=3).fit(X[:3], y[:3])
print(search.best_params_)

# %%
# The last scene was kept out of the search. The denoiser's score is the PSNR.

figure, axes = plt.subplots(1, 3, figsize=(10, 3.7), layout="constrained")
axes[0].imshow(X[3], cmap="gray", vmin=0, vmax=255)
axes[0].set_title("Noise, dead pixels and hot pixels")
models = {"The denoiser alone": PolySparseDenoiser(), "The pipeline": search}
for ax, (name, model) in zip(axes[1:], models.items(), strict=True):
    ax.imshow(model.transform(X[3:])[0], cmap="gray", vmin=0, vmax=255)
    ax.set_title(f"{name}: {model.score(X[3:], y[3:]):.1f} dB")
plt.setp(axes, xticks=[], yticks=[])
plt.show()
