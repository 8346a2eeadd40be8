"""Crops of the photographs that may be trained on, and edges for pictures without outlines."""

import os
from functools import cache
from pathlib import Path

import numpy as np
from canvas import Array, band, log_uniform
from matplotlib.cbook import get_sample_data
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree
from skimage import data

#: Each is CC0 or in the public domain, and is scored by no benchmark. The JPEG file is Matplotlib's
#: and the others are scikit-image's. The numbers are their shares.
PHOTOGRAPHS = {
    "astronaut": 7,
    "coffee": 5,
    "rocket": 4,
    "grace_hopper.jpg": 3,
    "chelsea": 2.5,
    "brick": 1,
    "gravel": 1,
    "grass": 0.5,
    "text": 1,
    "retina": 0.7,
    "hubble_deep_field": 0.7,
}
_TEXTURES = "grass", "gravel", "brick", "chelsea", "coffee"
_FOLDER = "SKPOLYEDGE_TRAINING_PHOTOGRAPHS"  # In the environment, which worker processes inherit.
_FOLDER_SHARE = 0.78


def files_in(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.png"))


def use_folder(folder: Path) -> None:
    """Draw most crops from its PNG files."""
    os.environ[_FOLDER] = str(folder)
    _files.cache_clear()


@cache
def _files() -> list[Path]:
    return files_in(Path(os.environ[_FOLDER])) if _FOLDER in os.environ else []


@cache
def _picture(name: str | Path) -> Image.Image:
    if isinstance(name, Path) or name.endswith(".jpg"):
        return Image.open(get_sample_data(name, False) if name in PHOTOGRAPHS else name).convert(
            "RGB"
        )
    return Image.fromarray(getattr(data, name)()).convert("RGB")


def crop(rng: np.random.Generator, shape: tuple[int, ...], name: str | Path | None = None) -> Array:
    """In colour, from 0 to 1. Shrinking takes out a picture's own noise, and makes it finer."""
    if not name and _files() and rng.random() < _FOLDER_SHARE:
        name = _files()[rng.integers(len(_files()))]
    shares = np.array(list(PHOTOGRAPHS.values()))
    picture = _picture(name or rng.choice(list(PHOTOGRAPHS), p=shares / shares.sum()))
    shrink = max(log_uniform(rng, 0.75, 2.6), 1)
    box = np.multiply(shape[::-1], min(shrink, *np.divide(picture.size, shape[::-1])))
    corner = np.floor(rng.random(2) * np.maximum(picture.size - box, 0))
    box = *corner, *np.minimum(corner + box, picture.size)
    method = rng.choice([Image.Resampling.LANCZOS, Image.Resampling.BICUBIC, Image.Resampling.BOX])
    method = method if shrink > 1.9 else Image.Resampling.LANCZOS
    return np.float32(picture.resize(shape[::-1], method, box)) / 255


def texture(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Fine detail of unit variance."""
    grey = np.rot90(crop(rng, (max(shape),) * 2, rng.choice(_TEXTURES))[..., 1], rng.integers(4))
    detail = grey - ndimage.gaussian_filter(grey, log_uniform(rng, 1, 4))
    return np.tanh(detail / (2 * detail.std() + 1e-6))[: shape[0], : shape[1]] * 2.3


def gradient_edges(image: Array, blur: float, high: float) -> Array:
    """The band round the model-labelled edges of a clean picture: Canny's, to a part of a pixel."""
    smooth = ndimage.gaussian_filter(image, (blur, blur, 0))
    planes = np.moveaxis(smooth, -1, 0)
    slopes = np.array([[ndimage.sobel(plane, axis) / 8 for axis in (0, 1)] for plane in planes])
    sizes = np.hypot(slopes[:, 0], slopes[:, 1])
    size = np.sqrt(np.mean(sizes**2, 0))
    places = np.argwhere(size > high / 2).T
    normal = slopes[sizes.argmax(0)[*places], :, *places].T
    normal /= np.hypot(*normal)
    here = size[*places]
    ahead, behind = (
        ndimage.map_coordinates(size, places + side * normal, order=1, mode="nearest")
        for side in (1, -1)
    )
    is_ridge = (here > ahead) & (here >= behind)
    shift = (ahead - behind) / (2 * (2 * here - ahead - behind) + 1e-12)
    points = (places + normal * shift.clip(-0.5, 0.5))[:, is_ridge]

    ridges = np.zeros(size.shape, bool)
    ridges[*places[:, is_ridge]] = True
    lines = ndimage.label(ridges, np.ones((3, 3)))[0][ridges]
    # A speck is texture, unless it is very strong.
    keep = (np.bincount(lines, size[ridges] > high) > 0) & (
        np.bincount(lines, size[ridges]) > 6 * high
    )
    distance = np.full(size.shape, 99.0)
    if keep.any():
        near = ndimage.maximum_filter(ridges, 5)
        found = KDTree(points.T[keep[lines]]).query(np.argwhere(near), distance_upper_bound=2)[0]
        distance[near] = np.sqrt(np.maximum(found**2 - 0.08, 0))  # The points are a pixel apart.
    return band(distance)
