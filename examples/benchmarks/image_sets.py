"""The clean grey images that the benchmarks score, from 0 to 255, and their reference edges.

The network was trained on none of them.
"""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import color, data
from tuned_canny import Images, canny

from skpolyedge.datasets import make_piecewise_polynomial

PHOTOS = ("camera", "coins", "stereo_motorcycle", "immunohistochemistry", "page", "moon")
SUFFIXES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".pgm")


def scenes(count: int, size: int) -> tuple[Images, Images]:
    made = [make_piecewise_polynomial((size, size), random_state=seed) for seed in range(count)]
    return [image for image, _, _ in made], [edges for _, _, edges in made]


def photographs(count: int, size: int) -> tuple[Images, Images]:
    return with_reference([centre(_photo(name), size) for name in PHOTOS[:count]])


def depth_map() -> np.ndarray:
    """The Middlebury motorcycle's disparity at half size, its holes filled from beside them."""
    disparity = data.stereo_motorcycle()[2][::2, ::2].astype(float)
    nearest = ndimage.distance_transform_edt(~np.isfinite(disparity), return_indices=True)[1]
    return _stretched(disparity[*nearest])


def with_reference(images: Images) -> tuple[Images, Images]:
    return images, [canny(image, 1, 40, 80) for image in images]


def from_folder(folder: Path) -> tuple[Images, Images, bool]:
    """The images, their edges, and whether those were drawn.

    Drawn edges are in ``edges/`` under the names of the files in ``images/``, or are the borders of
    ``labels`` in .npz files that also hold an ``image``.
    """
    if archives := sorted(folder.glob("*.npz")):
        pairs = [np.load(path) for path in archives]
        return (
            [_stretched(p["image"].astype(float)) for p in pairs],
            [borders(p["labels"]) for p in pairs],
            True,
        )
    is_drawn = (folder / "edges").is_dir()
    paths = sorted((folder / "images" if is_drawn else folder).glob("*"))
    paths = [path for path in paths if path.suffix.lower() in SUFFIXES]
    if not paths:
        raise OSError(f"it holds no images ({', '.join(SUFFIXES)})")
    images = [_read(path) for path in paths]
    if is_drawn:
        return images, [_read(folder / "edges" / path.name) > 0 for path in paths], True
    return *with_reference(images), False


def borders(labels: np.ndarray) -> np.ndarray:
    edges = np.zeros(labels.shape, bool)
    edges[1:] |= labels[1:] != labels[:-1]
    edges[:, 1:] |= labels[:, 1:] != labels[:, :-1]
    return edges


def _photo(name: str) -> np.ndarray:
    image = getattr(data, name)()
    image = image[0] if isinstance(image, tuple) else image
    return 255 * color.rgb2gray(image) if image.ndim == 3 else image.astype(float)


def _stretched(image: np.ndarray) -> np.ndarray:
    return 255 * (image - image.min()) / (np.ptp(image) or 1)


def _read(path: Path) -> np.ndarray:
    with Image.open(path) as file:
        if not file.mode.startswith(("I", "F")):
            return np.asarray(file.convert("L"), float)
        deep = np.asarray(file, float)
    if not np.isfinite(deep).all():
        raise OSError(f"{path.name} holds NaN or infinity")
    # Deep images seldom fill their type's range, so stretch their own.
    return _stretched(deep)


def centre(image: np.ndarray, size: int) -> np.ndarray:
    top, left = (max(0, (length - size) // 2) for length in image.shape)
    return image[top : top + size, left : left + size]
