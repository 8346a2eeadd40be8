"""Crops of the photographs that may be trained on, and edges for pictures without outlines."""

from functools import cache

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


@cache
def _photograph(name: str, shrink: float) -> Array:
    is_file = name.endswith(".jpg")
    pixels = Image.open(get_sample_data(name, False)) if is_file else getattr(data, name)()
    image = np.atleast_3d(pixels).astype(np.float32) / 255
    image = ndimage.gaussian_filter(image, [0.4 * (shrink**2 - 1) ** 0.5] * 2 + [0])
    if shrink > 1:
        planes = [ndimage.zoom(plane, 1 / shrink, order=3) for plane in np.moveaxis(image, -1, 0)]
        image = np.stack(planes, -1)
    return np.broadcast_to(image.clip(0, 1), (*image.shape[:2], 3))


def crop(rng: np.random.Generator, shape: tuple[int, ...], name: str | None = None) -> Array:
    """In colour, from 0 to 1."""
    shares = np.array(list(PHOTOGRAPHS.values()))
    name = name or rng.choice(list(PHOTOGRAPHS), p=shares / shares.sum())
    image = _photograph(name, rng.choice([1, 1, 1.2, 1.45, 1.75, 2.1, 2.6]))
    lacking = np.maximum(np.subtract(shape, image.shape[:2]), 0)
    image = np.pad(image, [(0, lacking[0]), (0, lacking[1]), (0, 0)], "symmetric")
    top, left = (rng.integers(image.shape[i] - shape[i] + 1) for i in (0, 1))
    return image[top : top + shape[0], left : left + shape[1]]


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
