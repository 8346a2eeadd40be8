"""Compare denoising (PSNR) and edges (F1) with Sobel, Canny, TV, non-local means and BM3D.

    python examples/benchmarks/quality.py            # generated scenes and skimage.data
    python examples/benchmarks/quality.py FOLDER     # your own clean images
    python examples/benchmarks/quality.py --quick    # a small trial

skpolyedge sees only the noisy image and keeps its defaults, with ``thin=True``. The peers are
told σ, and for each set, noise level and measure they get the settings that score best against
the answers. A last row tunes our smoothing and thresholds in the same way.
BM3D is included where the ``bm3d`` package is installed.

Images are grey, from 0 to 255, and the Gaussian noise is not clipped. PSNR is the mean over the
images. F1 is pooled over them, and pairs pixels one to one within 1.5 pixels. A generated scene
has known edges; for a photograph the reference is Canny's result on the clean image, which
favours the peers that end in Canny.
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from peer_denoisers import total_variation
from PIL import Image
from scipy import ndimage
from skimage import color, data, feature, restoration
from skimage.metrics import peak_signal_noise_ratio
from tqdm import tqdm

from skpolyedge import denoise_polysparse, detect_edges, edge_strength
from skpolyedge.datasets import make_piecewise_polynomial
from skpolyedge.metrics import edge_f1_score

Images = list[np.ndarray]
Grid = Mapping[str, Sequence[float]]

PHOTOS = ("camera", "coins", "astronaut", "coffee", "chelsea", "rocket")
SUFFIXES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".pgm")

# The high threshold is the level that keeps `share` times as many pixels as the reference has.
# Unlike a level, the best share hardly moves with the blur, so one axis can be searched at a time.
SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.15, 1.3, 1.6, 2.0)
CANNY: Grid = {
    "share": SHARES,
    "blur": (0, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4),
    "low": (0.2, 0.35, 0.5, 0.65, 0.8, 1),
}
# Sobel's gradient with one threshold. It is thinned too, since a thick line would count against it.
SOBEL: Grid = {"share": SHARES, "blur": (0,), "low": (1,)}
OURS: Grid = {"smoothing": (0.5, 0.7, 0.85, 1.0, 1.2, 1.5)}


@dataclass(frozen=True)
class Denoiser:
    """A peer, as a function of an image and a strength in grey levels."""

    apply: Callable[[np.ndarray, float], np.ndarray]
    strengths: Sequence[float]  # In multiples of σ.


@dataclass(frozen=True)
class Case:
    """One set of images at one noise level."""

    clean: Images
    edges: Images
    noisy: Images
    sigma: float

    def psnr(self, denoised: Images) -> float:
        pairs = zip(self.clean, denoised, strict=True)
        return float(np.mean([peak_signal_noise_ratio(*pair, data_range=255) for pair in pairs]))

    def f1(self, found: Images) -> float:
        return edge_f1_score(self.edges, found, tolerance=1.5)


def denoisers(sigma: float, quick: bool) -> dict[str, Denoiser]:
    def means(patch_size: int, patch_distance: int) -> Denoiser:
        return Denoiser(
            lambda image, h: restoration.denoise_nl_means(
                image, patch_size, patch_distance, h, sigma=sigma
            ),
            (0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.3),
        )

    peers = {
        "TV": Denoiser(total_variation, (0.3, 0.45, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0, 3.0)),
        "Non-local means 5/6": means(5, 6),
        "Non-local means 7/11": means(7, 11),
    }
    if find_spec("bm3d"):
        from bm3d import bm3d

        peers["BM3D"] = Denoiser(bm3d, (1.0,) if quick else (0.8, 0.9, 1.0, 1.1, 1.25, 1.5))
    return peers


def search(score: Callable[..., float], grid: Grid) -> tuple[float, dict[str, float]]:
    """The best score and its setting, by sweeping one axis at a time until none improves."""
    score = cache(score)
    best = {name: values[len(values) // 2] for name, values in grid.items()}
    while True:
        before = score(**best)
        for name, values in grid.items():
            trials = [best, *(best | {name: value} for value in values)]
            best = max(trials, key=lambda trial: score(**trial))
        if score(**best) == before:
            return before, best


def ridge_strength(image: np.ndarray, blur: float) -> np.ndarray:
    """Canny's detector up to its thresholds, which can then be tried cheaply."""
    smooth = ndimage.gaussian_filter(image, blur)
    gradient = np.hypot(ndimage.sobel(smooth, 0), ndimage.sobel(smooth, 1))
    return gradient * feature.canny(image, blur, 1e-6, 1e-6, mode="reflect")


def hysteresis(strength: np.ndarray, low: float, high: float) -> np.ndarray:
    labels, _ = ndimage.label(strength >= low, np.ones((3, 3)))
    return np.isin(labels, labels[strength >= high])


def best_edges(
    case: Case, images_at: Callable[[float], Images], grid: Grid
) -> tuple[float, dict[str, float]]:
    """The best F1 of Canny's detector on the images that some denoising strength gives."""

    def ridges_at(blur: float, strength: float = 0) -> Images:
        return [ridge_strength(image, blur) for image in images_at(strength)]

    return best_thresholded(case, ridges_at, grid)


def best_thresholded(
    case: Case, ridges_at: Callable[..., Images], grid: Grid
) -> tuple[float, dict[str, float]]:
    """The best F1 of hysteresis on the thin strength maps that some setting gives."""
    num_true = sum(int(edges.sum()) for edges in case.edges)
    ridges_at = lru_cache(1)(ridges_at)  # A sweep of the thresholds keeps its strength maps.

    def score(share: float, low: float, **setting: float) -> float:
        ridges = ridges_at(**setting)
        ranked = np.sort(np.concatenate([ridge[ridge > 0] for ridge in ridges]))[::-1]
        high = ranked[min(int(share * num_true), len(ranked) - 1)] if len(ranked) else 1
        return case.f1([hysteresis(ridge, low * high, high) for ridge in ridges])

    return search(score, grid)


def measure(case: Case, quick: bool, verbose: bool) -> dict[tuple[str, str], float]:
    """The score of each measure and method."""
    results = {
        ("PSNR", "Noisy image"): (case.psnr(case.noisy), {}),
        ("edge F1", "Sobel"): best_edges(case, lambda _: case.noisy, SOBEL),
        ("edge F1", "Canny"): best_edges(case, lambda _: case.noisy, CANNY),
    }
    for name, peer in denoisers(case.sigma, quick).items():

        @cache
        def denoised(strength: float, peer: Denoiser = peer) -> Images:
            return [peer.apply(image, strength * case.sigma) for image in case.noisy]

        grid = {"strength": peer.strengths}
        psnr, strength = max((case.psnr(denoised(value)), value) for value in peer.strengths)
        results["PSNR", name] = psnr, {"strength": strength}
        results["edge F1", f"{name} + Canny"] = best_edges(case, denoised, {**CANNY, **grid})

    ours = "skpolyedge, blind"
    results["PSNR", ours] = case.psnr([denoise_polysparse(x) for x in case.noisy]), {}
    results["edge F1", ours] = case.f1([detect_edges(x, thin=True) for x in case.noisy]), {}

    def ridges_at(smoothing: float) -> Images:
        return [edge_strength(x, thin=True, smoothing=smoothing) for x in case.noisy]

    ours = "skpolyedge, tuned"
    results["PSNR", ours] = search(
        lambda **setting: case.psnr([denoise_polysparse(x, **setting) for x in case.noisy]), OURS
    )
    grid = {"share": SHARES, "low": CANNY["low"], **OURS}
    results["edge F1", ours] = best_thresholded(case, ridges_at, grid)
    if verbose:
        for (kind, method), (_, setting) in results.items():
            if setting:
                tqdm.write(f"σ {case.sigma:g}, {kind}, {method}: {setting}")
    return {key: score for key, (score, _) in results.items()}


def scenes(count: int, size: int) -> tuple[Images, Images]:
    made = [make_piecewise_polynomial((size, size), random_state=seed) for seed in range(count)]
    return [image for image, _, _ in made], [edges for _, _, edges in made]


def with_reference(images: Images) -> tuple[Images, Images]:
    return images, [feature.canny(image, 1, 40, 80, mode="reflect") for image in images]


def photo(name: str) -> np.ndarray:
    image = getattr(data, name)()
    return 255 * color.rgb2gray(image) if image.ndim == 3 else image.astype(float)


def read(path: Path) -> np.ndarray:
    with Image.open(path) as file:
        if not file.mode.startswith(("I", "F")):
            return np.asarray(file.convert("L"), float)
        deep = np.asarray(file, float)
    if not np.isfinite(deep).all():
        raise OSError("it holds NaN or infinity")
    # Deep images seldom fill their type's range, so stretch their own.
    return 255 * (deep - deep.min()) / (np.ptp(deep) or 1)


def centre(image: np.ndarray, size: int) -> np.ndarray:
    top, left = (max(0, (length - size) // 2) for length in image.shape)
    return image[top : top + size, left : left + size]


def print_tables(title: str, columns: dict[float, dict[tuple[str, str], float]]) -> None:
    for kind, digits in [("PSNR", 2), ("edge F1", 3)]:
        headings = [*(f"σ {sigma:g}" for sigma in columns), "mean"]
        print(f"\n{f'{title}: {kind}':36}" + "".join(f"{text:>9}" for text in headings))
        for key in next(iter(columns.values())):
            if key[0] == kind:
                row = [scores[key] for scores in columns.values()]
                print(f"{key[1]:36}" + "".join(f"{x:9.{digits}f}" for x in [*row, np.mean(row)]))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path, help="clean images, in place of ours")
    parser.add_argument("--quick", action="store_true", help="two 96-pixel crops a set, at σ 30")
    parser.add_argument("--sigma", type=float, nargs="+", help="noise levels (default: 15 30 50)")
    parser.add_argument("--verbose", action="store_true", help="print the best settings")
    arguments = parser.parse_args()
    folder, quick = arguments.folder, arguments.quick
    sigmas = arguments.sigma or ([30] if quick else [15, 30, 50])
    if not all(0 < sigma < np.inf for sigma in sigmas):
        parser.error("--sigma takes numbers above 0, such as 15 30 50")

    count, size = (2, 96) if quick else (6, 256)
    if folder is None:
        photos = [centre(photo(name), size) for name in PHOTOS[:count]]
        sets = {"Scenes": scenes(count, size), "Photographs": with_reference(photos)}
    else:
        paths = sorted(path for path in folder.glob("*") if path.suffix.lower() in SUFFIXES)
        if not paths:
            parser.error(f"{folder} is not a folder that holds images ({', '.join(SUFFIXES)})")
        images = []
        for path in paths[:count] if quick else paths:
            try:
                images.append(centre(read(path), size) if quick else read(path))
            except OSError as error:
                parser.error(f"cannot use {path}: {error}")
        sets = {folder.resolve().name: with_reference(images)}

    print("Non-local means 5/6 has patches of 5 pixels and searches to a distance of 6.")
    if not find_spec("bm3d"):
        print("BM3D is left out; to include it, pip install bm3d.")
    for title, (clean, edges) in sets.items():
        columns = {}
        for sigma in tqdm(sigmas, title, unit="level", leave=False, disable=None):
            rng = np.random.default_rng(0)
            noisy = [image + rng.normal(0, sigma, image.shape) for image in clean]
            columns[sigma] = measure(Case(clean, edges, noisy, sigma), quick, arguments.verbose)
        print_tables(f"{title} ({len(clean)})", columns)


if __name__ == "__main__":
    main()
