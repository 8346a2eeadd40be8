"""Generated scenes whose regions and edges are known."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.morphology import thin
from sklearn.utils import check_random_state

from skpolyedge._input.options import is_integer, is_real

__all__ = ["make_piecewise_polynomial"]

_MAX_DEGREE = 5
_MAX_TRIES = 200
_VISIBLE_STEP = 30.0


def make_piecewise_polynomial(
    shape: tuple[int, ...] = (128, 128),
    *,
    n_regions: int = 6,
    degree: int = 2,
    noise: float = 0.0,
    random_state: int | np.random.RandomState | np.random.Generator | None = None,
) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.bool_]]:
    """Generate an image, a volume or a signal that is one polynomial on each of several regions.

    The regions are connected and have straight and curved borders, with a step of about
    30 grey levels or more along most of every border.

    Parameters
    ----------
    shape : tuple of int, default=(128, 128)
        ``(M, N)`` for an image, ``(P, M, N)`` for a volume, or ``(n,)`` for a 1-D signal.
    n_regions : int, default=6
        The number of regions.
    degree : int, default=2
        The total degree of the polynomials, from 0 (flat regions) to 5.
    noise : float, default=0.0
        The standard deviation of the white Gaussian noise that is added. It is not clipped.
    random_state : int, RandomState or Generator, optional
        The seed. One seed gives the same scene whatever `noise` is, so ``noise=0`` gives
        the clean image.

    Returns
    -------
    image : ndarray of float64
        The scene. Before noise its values lie between 0 and 255.
    labels : ndarray of int
        Each pixel's region, from 1 to `n_regions`.
    edges : ndarray of bool
        The borders, one pixel wide, on their lower or right side. In a volume, closed
        surfaces one voxel thick. In a signal, the first sample of each piece after the first.

    Examples
    --------
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> noisy, labels, edges = make_piecewise_polynomial(noise=20, random_state=0)
    >>> clean, _, _ = make_piecewise_polynomial(random_state=0)
    >>> noisy.shape, int(labels.max()), round(float((noisy - clean).std()))
    ((128, 128), 6, 20)
    """
    _check_options(shape, n_regions, degree, noise)
    rng = _as_generator(random_state)
    labels = _draw_regions(tuple(shape), n_regions, rng)
    image = _paint_regions(labels, degree, rng)
    # Drawn last and always, so that neither this scene nor the next from a shared
    # generator depends on the noise level.
    image += float(noise) * rng.standard_normal(labels.shape)
    return image, labels, _borders(labels)


def _borders(labels: NDArray[np.intp]) -> NDArray[np.bool_]:
    pairs, edges = _border_pairs(labels), np.zeros(labels.shape, dtype=bool)
    if labels.ndim == 3:
        # Keeping to one region's side is what leaves a surface one voxel thick at any slant.
        edges.flat[np.where(labels.flat[pairs[0]] > labels.flat[pairs[1]], *pairs)] = True
        return edges
    edges.flat[pairs[1]] = True
    # Without thinning, one of the two diagonals would come out twice as thick.
    return thin(edges) if edges.ndim == 2 else edges


def _check_options(shape: Any, n_regions: int, degree: int, noise: Any) -> None:
    if not (
        isinstance(shape, tuple | list)
        and len(shape) in (1, 2, 3)
        and all(is_integer(size) and size > 0 for size in shape)
    ):
        raise ValueError(
            "shape must be (M, N) for an image, (P, M, N) for a volume or (n,) for a signal, in "
            f"positive integers; got {shape!r}."
        )
    if not (is_integer(n_regions) and n_regions >= 1):
        raise ValueError(f"n_regions must be an integer, 1 or more; got {n_regions!r}.")
    if not (is_integer(degree) and 0 <= degree <= _MAX_DEGREE):
        raise ValueError(f"degree must be an integer from 0 to {_MAX_DEGREE}; got {degree!r}.")
    if not (is_real(noise) and 0 <= float(noise) < np.inf):
        raise ValueError(f"noise must be a finite standard deviation, 0 or more; got {noise!r}.")


def _as_generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    try:
        legacy = check_random_state(random_state)
    except ValueError as error:
        raise ValueError(
            "random_state must be None, an integer from 0 to 2**32 - 1, a RandomState or a "
            f"Generator; got {random_state!r}."
        ) from error
    return np.random.default_rng(legacy.randint(2**32, size=4, dtype=np.uint32))


def _draw_regions(
    shape: tuple[int, ...], n_regions: int, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Cut the largest region in two until there are enough."""
    labels = np.ones(shape, dtype=np.intp)
    for label in range(2, n_regions + 1):
        region = labels == np.bincount(labels.ravel()).argmax()
        if region.sum() < 2:
            raise ValueError(
                f"n_regions={n_regions} does not fit in shape {shape}. "
                "Ask for fewer regions or a larger shape."
            )
        # Alternating puts both kinds of border into even a small scene.
        labels[_cut(region, rng, curved=label % 2 == 1)] = label
    return labels


def _cut(region: NDArray[np.bool_], rng: np.random.Generator, *, curved: bool) -> NDArray[np.bool_]:
    """Return a connected part of a region that leaves the rest connected."""
    points = np.argwhere(region)
    for _ in range(_MAX_TRIES):
        if curved and region.ndim == 2:
            height = _elliptic_distance(points, rng)
        elif curved and region.ndim == 3:
            height = _ellipsoidal_distance(points, rng)
        else:
            height = points @ rng.standard_normal(region.ndim)
        side = np.zeros_like(region)
        side[region] = height <= np.quantile(height, rng.uniform(0.25, 0.55))
        # A cut leaves crumbs at sharp corners; each joins the side that surrounds it.
        rest = _largest_component(region & ~_largest_component(side))
        part = region & ~rest
        if 0.2 <= part.sum() / len(points) <= 0.8:
            return part
    # No cut suits a region of a few pixels, but some single pixel can always leave.
    for point in points:
        part = np.zeros_like(region)
        part[tuple(point)] = True
        if ndimage.label(region & ~part)[1] == 1:
            break
    return part


def _elliptic_distance(points: NDArray[np.intp], rng: np.random.Generator) -> NDArray[np.float64]:
    """Return a function whose level sets are ellipses round one of the points."""
    angle = rng.uniform(0, np.pi)
    rows, columns = (points - rng.choice(points) - rng.uniform(-0.5, 0.5, 2)).T
    along = rows * np.cos(angle) + columns * np.sin(angle)
    across = columns * np.cos(angle) - rows * np.sin(angle)
    return np.hypot(along, rng.uniform(1, 1.8) * across)


def _ellipsoidal_distance(
    points: NDArray[np.intp], rng: np.random.Generator
) -> NDArray[np.float64]:
    """The same in three dimensions."""
    axes = np.linalg.qr(rng.standard_normal((3, 3)))[0] * rng.uniform(1, 1.8, 3)
    return np.linalg.norm((points - rng.choice(points) - rng.uniform(-0.5, 0.5, 3)) @ axes, axis=1)


def _largest_component(pixels: NDArray[np.bool_]) -> NDArray[np.bool_]:
    components, count = ndimage.label(pixels)
    if count <= 1:
        return pixels
    return components == np.bincount(components[pixels]).argmax()


def _border_pairs(labels: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the flat indices of neighbours in different regions, the earlier in row 0."""
    index = np.arange(labels.size).reshape(labels.shape)
    lines = [np.moveaxis(index, axis, 0) for axis in range(labels.ndim)]
    pairs = np.hstack([[line[:-1].ravel(), line[1:].ravel()] for line in lines])
    return pairs[:, labels.flat[pairs[0]] != labels.flat[pairs[1]]]


def _paint_regions(
    labels: NDArray[np.intp], degree: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Give each region in turn a polynomial that stands out from its painted neighbours."""
    flat = labels.ravel()
    image = np.zeros(labels.size)
    pairs = _border_pairs(labels)
    pairs = np.hstack([pairs, pairs[::-1]])
    for label in _painting_order(flat[pairs], int(flat.max())):
        pixels = np.flatnonzero(flat == label)
        terms = _monomials(np.argwhere(labels == label), degree)
        inside, outside = pairs[:, (flat[pairs[0]] == label) & (image[pairs[1]] > 0)]
        inside = np.searchsorted(pixels, inside)
        borders = [flat[outside] == neighbour for neighbour in np.unique(flat[outside])]
        best = -1.0
        for _ in range(_MAX_TRIES):
            values = _random_polynomial(terms, rng)
            steps = np.abs(values[inside] - image[outside])
            weakest = min((np.quantile(steps[border], 0.1) for border in borders), default=np.inf)
            if weakest > best:
                best, image[pixels] = weakest, values
            if best >= _VISIBLE_STEP:
                break
    return image.reshape(labels.shape)


def _painting_order(touching: NDArray[np.intp], n_regions: int) -> NDArray[np.intp]:
    """Put regions with many neighbours first, while few grey levels are ruled out."""
    n_neighbours = np.bincount(np.unique(touching, axis=1)[0], minlength=n_regions + 1)
    return np.argsort(-n_neighbours[1:], kind="stable") + 1


def _monomials(points: NDArray[np.intp], degree: int) -> NDArray[np.float64]:
    """Return one column for each monomial, in coordinates that span about -1 to 1."""
    centred = points - points.mean(axis=0)
    scaled = centred / max(np.abs(centred).max(), 1)
    powers = [p for p in np.ndindex((degree + 1,) * points.shape[1]) if sum(p) <= degree]
    return np.stack([np.prod(scaled**power, axis=1) for power in powers], axis=1)


def _random_polynomial(terms: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
    """Return values from 5 to 250; `_paint_regions` keeps 0 for pixels not yet painted."""
    values = terms @ rng.standard_normal(terms.shape[1:])
    values -= values.min()
    if values.max() > 0:
        # A short region gets a small swing, or its slope would look like a step.
        swing = min(rng.uniform(35, 100), 4 * np.sqrt(len(values)))
        values *= swing / values.max()
    return values + rng.uniform(5, 250 - values.max())
