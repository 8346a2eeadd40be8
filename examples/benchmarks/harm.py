"""Look for images that denoising leaves further from the truth than they came.

    python examples/benchmarks/harm.py [--count 12] [--size 192] [--only print grain]

Every kind of scene that the project can generate is seen through the training set's sensors, and
fine patterns, print and grain are swept by size. Each row gives the error after denoising over the
error before: its median, its worst, and the case that was worst. An error of less than 0.5 % of the
range, about one grey level, counts as that much, so that a clean image has a ratio too.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from skpolyedge import denoise_polysparse, estimate_noise
from skpolyedge.datasets import make_piecewise_polynomial

sys.path.append(str(Path(__file__).parents[1] / "training"))
from canvas import Canvas
from mixture import KINDS, Kind, draw
from sensors import observe

LEAST_ERROR = 0.005
PERIODS = 3, 4, 5, 6.5, 8, 12
SIGMAS = 0, 4, 20


class Case(NamedTuple):
    name: str
    noisy: np.ndarray  # (row, column, channel)
    clean: np.ndarray


Sweep = Callable[[int, int], Iterator[Case]]  # Of the side and the count.


def trained(kind: Kind, size: int, count: int) -> Iterator[Case]:
    for index in range(count):
        rng = np.random.default_rng([2000, KINDS.index(kind), index])
        view = draw(Canvas(rng, (size, size), 3 if index % 6 == 5 else 1, np.ones(2)), [kind])
        yield Case(f"number {index}", view.noisy, view.clean)


def polynomials(size: int, count: int) -> Iterator[Case]:
    for index in range(count):
        clean = make_piecewise_polynomial((size, size), random_state=index)[0][..., None]
        noisy, _ = observe(np.random.default_rng(index), clean, KINDS[0].noise_shares, None)
        yield Case(f"number {index}", noisy, clean)


def _with_noise(drawings: dict[str, np.ndarray]) -> Iterator[Case]:
    """Drawings from 0 to 1, at each level of noise; every fifth in colour."""
    for index, (name, sigma) in enumerate(product(drawings, SIGMAS)):
        ink = [-180, -150, -60] if index % 5 == 4 else [-180]
        clean = np.round(220 + drawings[name][..., None] * ink)
        noise = np.random.default_rng(index).normal(0, sigma, clean.shape)
        yield Case(f"{name}, σ {sigma}" + ", colour" * (len(ink) > 1), clean + noise, clean)


PATTERNS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {  # Of places, in periods.
    "bars": lambda u, _: u % 1 < 0.5,
    "rings": lambda u, v: np.sin(np.pi * np.hypot(u, v)) ** 2,
    "dot grids": lambda u, v: np.hypot(u % 1 - 0.5, v % 1 - 0.5) < 0.3,
    "chequers": lambda u, v: (u % 1 < 0.5) ^ (v % 1 < 0.5),
}


def patterns(name: str, size: int, _: int) -> Iterator[Case]:
    rows, columns = (np.indices((3 * size, 3 * size)) + 0.5) / 3 - size // 3
    drawings = {}
    for period, angle in zip(PERIODS, (0.4, 0, 0.8, 0.2, 0, 1.1), strict=True):
        places = (rows + 1j * columns) * np.exp(1j * angle) / period
        fine = PATTERNS[name](places.real, places.imag)
        drawings[f"period {period}"] = fine.reshape(size, 3, size, 3).mean((1, 3))
    return _with_noise(drawings)


def pages(size: int, _: int) -> Iterator[Case]:
    rng, drawings = np.random.default_rng(0), {}
    letters = list("abcdefghijklmnopqrstuvwxyzAEIMRST0123.,:    ")
    for height, edges in product((7, 10, 14, 20), ("smooth", "hard")):
        sheet = Image.new("L", (size, size))
        pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(height)
        pen.fontmode = "1" if edges == "hard" else "L"
        for top in np.arange(0, size, 1.2 * height):
            pen.text((0, top), "".join(rng.choice(letters, size // 2)), 255, font)
        drawings[f"{height} pixels, {edges}"] = np.array(sheet) / 255
    return _with_noise(drawings)


def line_art(size: int, _: int) -> Iterator[Case]:
    rng, drawings = np.random.default_rng(0), {}
    for count, fine in product((size // 8, size // 2), (1, 3)):
        sheet = Image.new("L", (fine * size,) * 2)
        for ends in rng.uniform(0, fine * size, (count, 4)):
            ImageDraw.Draw(sheet).line(list(ends), 255, fine)
        name = f"{count} lines, {'hard' if fine == 1 else 'smooth'}"
        drawings[name] = np.array(sheet.reduce(fine)) / 255
    return _with_noise(drawings)


def grains(size: int, _: int) -> Iterator[Case]:
    clean = make_piecewise_polynomial((size, size), n_regions=4, random_state=0)[0][..., None]
    for index, (width, white) in enumerate(product((1, 1.5, 2, 2.5, 3, 4), (0, 0.2, 0.6))):
        rng, channels = np.random.default_rng(index), 3 if index % 5 == 4 else 1
        shape = (size, size, channels)
        grain = ndimage.gaussian_filter(rng.normal(size=shape), (width, width, 0), mode="wrap")
        noise = 10 * (grain / grain.std() + white * rng.normal(size=shape))
        yield Case(f"width {width}, white {white}", clean + noise, np.broadcast_to(clean, shape))


SWEEPS: dict[str, Sweep] = {
    **{kind.paint.__name__: partial(trained, kind) for kind in KINDS},
    "polynomials": polynomials,
    **{name: partial(patterns, name) for name in PATTERNS},
    "print": pages,
    "line art": line_art,
    "grain": grains,
}


def error(image: np.ndarray, case: Case) -> float:
    """The root mean square, over the pixels that were seen."""
    errors = (image - case.clean)[~np.isnan(case.noisy)]
    return max(float(np.sqrt(np.mean(errors**2))), LEAST_ERROR * np.ptp(case.clean), 1e-6)


def harm(case: Case) -> float:
    return error(denoise_polysparse(case.noisy, channel_axis=-1), case) / error(case.noisy, case)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--count", type=int, default=12, help="of each random kind of scene")
    parser.add_argument("--size", type=int, default=192, help="the side of a scene")
    parser.add_argument("--only", nargs="+", choices=SWEEPS, default=list(SWEEPS))
    arguments = parser.parse_args()
    print(f"{'':12}{'Cases':>6}{'Harmed':>7}{'Median':>7}{'Worst':>7}")
    for name in arguments.only:
        cases = list(SWEEPS[name](arguments.size, arguments.count))
        ratios = np.array([harm(case) for case in cases])
        worst = cases[ratios.argmax()]
        true = np.sqrt(np.nanmean((worst.noisy - worst.clean) ** 2))
        read = estimate_noise(worst.noisy, channel_axis=-1)
        print(
            f"{name:12}{len(cases):6}{np.sum(ratios > 1.02):7}{np.median(ratios):7.2f}"
            f"{ratios.max():7.2f}  {worst.name}: noise of {true:.3g} is read as {read:.3g}",
            flush=True,
        )


if __name__ == "__main__":
    main()
