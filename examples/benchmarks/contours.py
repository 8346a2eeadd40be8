"""Compare sub-pixel curves with the true outlines of two discs and a slanted line.

    python examples/benchmarks/contours.py

The contrast is 100. Each figure is the RMS distance in pixels over the three shapes, with the mean
error in the radius of the smaller disc after it.

Only points within 1.5 pixels of the truth count, and the last column gives the share of
skpolyedge's that lie farther. It keeps its defaults. The peers get the Gaussian blur that is best
for each shape in each row. Devernay's interpolation of Canny's maxima is taken along rows or
columns. `skimage.measure.find_contours` is told the mean level of the true outline.
"""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage
from skimage import measure

from skpolyedge import find_edge_contours

Distance = Callable[[np.ndarray], np.ndarray]
SIDE, FINE = 104, 8
CENTRE = np.array([51.3, 52.6])
SHAPES: dict[str, Distance] = {
    "small": lambda points: np.linalg.norm(points - CENTRE, axis=-1) - 10,
    "large": lambda points: np.linalg.norm(points - CENTRE, axis=-1) - 40,
    "line": lambda points: (points - CENTRE) @ (np.sin(0.2), np.cos(0.2)),
}
LENSES_AND_NOISE = ((0, 0), (0, 5), (0, 20), (1.5, 5))
PEER_BLURS = (0, 0.5, 0.7, 1, 1.3, 1.6, 2, 2.5, 3)


def draw(distance: Distance, lens: float, is_shaded: bool) -> tuple[np.ndarray, float]:
    """The clean image, and its mean level on the outline."""
    points = np.moveaxis(np.indices((SIDE * FINE,) * 2) + 0.5, 0, -1) / FINE - 0.5
    inside = np.clip(0.5 - FINE * distance(points), 0, 1)
    ground = is_shaded * (points - CENTRE) @ (0.3, 0.4)
    scene = ground + inside * (100 + is_shaded * (points - CENTRE) @ (0.3, -0.3))
    blurred = ndimage.gaussian_filter(scene, FINE * lens)
    level = scene[(inside > 0) & (inside < 1)].mean()
    return measure.block_reduce(blurred, FINE, np.mean), level


def ours(image: np.ndarray, _: float) -> np.ndarray:
    return np.concatenate(find_edge_contours(image))


def devernay(blur: float, image: np.ndarray, _: float) -> np.ndarray:
    gradient = np.array(np.gradient(ndimage.gaussian_filter(image, blur)))
    size = np.hypot(*gradient)
    pixels = np.argwhere(np.ones((SIDE - 2, SIDE - 2))) + 1
    across = np.eye(2, dtype=int)[np.abs(gradient[:, *pixels.T]).argmax(0)]
    before, here, after = (size[*(pixels + side * across).T] for side in (-1, 0, 1))
    is_peak = (here > before) & (here >= after) & (here > 0.4 * size.max())
    offsets = (before - after)[is_peak] / (2 * (before - 2 * here + after)[is_peak])
    return pixels[is_peak] + offsets[:, None] * across[is_peak]


def level_lines(blur: float, image: np.ndarray, level: float) -> np.ndarray:
    return np.concatenate(measure.find_contours(ndimage.gaussian_filter(image, blur), level))


def errors(method: Callable, distance: Distance, frames: list, level: float) -> tuple[float, ...]:
    """The mean square and the mean of the distances, and the share of points that are astray."""
    points = np.concatenate([method(frame, level) for frame in frames])
    # A blur has no true value at the frame's border.
    distances = distance(points[np.abs(points - (SIDE - 1) / 2).max(1) < SIDE / 2 - 5])
    is_near = np.abs(distances) < 1.5
    return np.mean(distances[is_near] ** 2), distances[is_near].mean(), 1 - is_near.mean()


def compare(distance: Distance, frames: list, level: float) -> list[tuple[float, ...]]:
    return [errors(ours, distance, frames, level)] + [
        min(errors(partial(peer, blur), distance, frames, level) for blur in PEER_BLURS)
        for peer in (devernay, level_lines)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--repeats", type=int, default=10, help="noisy frames of each shape")
    repeats, rng = max(parser.parse_args().repeats, 1), np.random.default_rng(0)
    print(f"{'':28}{'skpolyedge':>16}{'Devernay':>16}{'find_contours':>16}{'astray':>9}")
    for is_shaded in False, True:
        for lens, sigma in LENSES_AND_NOISE:
            rows = []
            for distance in SHAPES.values():
                clean, level = draw(distance, lens, is_shaded)
                frames = list(rng.normal(clean, sigma, (repeats if sigma else 1, SIDE, SIDE)))
                rows.append(compare(distance, frames, level))
            squares, biases, astray = np.transpose(rows)
            title = f"{'shaded' if is_shaded else 'flat'}, lens {lens}, noise {sigma}"
            cells = map("{:9.3f}{:+7.3f}".format, squares.mean(1) ** 0.5, biases[:, 0])
            print(f"{title:28}{''.join(cells)}{astray[0].mean():9.1%}")


if __name__ == "__main__":
    main()
