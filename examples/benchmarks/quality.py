"""Compare denoising (PSNR) and edges (F1) with Sobel, Canny, TV, non-local means and BM3D.

    python examples/benchmarks/quality.py                      # generated scenes and skimage.data
    python examples/benchmarks/quality.py FOLDER               # your own clean images
    python examples/benchmarks/quality.py FOLDER --sigma 0 30  # with drawn edges, as they are too
    python examples/benchmarks/quality.py --quick              # a small trial

skpolyedge sees only the noisy image and keeps its defaults, with ``thin=True``. The peers are
told σ, and for each set, noise level and measure they get the settings that score best against
the answers. A last row tunes our smoothing and thresholds in the same way.
BM3D is included where the ``bm3d`` package is installed.

Images are grey, from 0 to 255, and the Gaussian noise is not clipped. PSNR is the mean over the
images. F1 is pooled over them, and pairs the pixels of thinned lines one to one within 1.5 pixels,
or 2.5 where people drew them. A generated scene has known edges. A folder has drawn ones if it
holds images/ and edges/ with the same file names, or .npz files of an `image` and its `labels`.
Otherwise the reference is Canny's result on the clean image, which favours the peers that end in
Canny.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from image_sets import centre, from_folder, photographs, scenes
from peer_denoisers import total_variation
from skimage import restoration
from skimage.metrics import peak_signal_noise_ratio
from tqdm import tqdm
from tuned_canny import (
    CANNY,
    SHARES,
    SOBEL,
    Grid,
    Images,
    Truth,
    best_edges,
    best_thresholded,
    search,
)

from skpolyedge import denoise_polysparse, detect_edges, edge_strength

Results = dict[tuple[str, str], tuple[float, dict[str, float]]]

OURS: Grid = {"smoothing": (0.7, 0.85, 1.0, 1.2, 1.5)}
_LEAST_LEVEL = 10.0  # Without added noise, the peers' strengths are multiples of this.


@dataclass(frozen=True)
class Denoiser:
    """A peer, as a function of an image and a strength in grey levels."""

    apply: Callable[[np.ndarray, float], np.ndarray]
    strengths: Sequence[float]  # In multiples of σ.


@dataclass(frozen=True)
class Case:
    """One set of images at one noise level."""

    clean: Images
    truth: Truth
    noisy: Images
    sigma: float

    def psnr(self, denoised: Images) -> float:
        if not self.sigma:  # The images have noise of their own, and no clean version.
            return np.nan
        pairs = zip(self.clean, denoised, strict=True)
        return float(np.mean([peak_signal_noise_ratio(*pair, data_range=255) for pair in pairs]))

    @property
    def level(self) -> float:
        return self.sigma or _LEAST_LEVEL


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

        peers["BM3D"] = Denoiser(bm3d, (1.0,) if quick else (0.9, 1.0, 1.1, 1.3))
    return peers


def measure_peers(case: Case, peers: dict[str, Denoiser]) -> Results:
    """The score and best setting of each measure and method."""
    results: Results = {
        ("PSNR", "Noisy image"): (case.psnr(case.noisy), {}),
        ("edge F1", "Sobel"): best_edges(case.truth, lambda _: case.noisy, SOBEL),
        ("edge F1", "Canny"): best_edges(case.truth, lambda _: case.noisy, CANNY),
    }
    for name, peer in peers.items():

        @cache
        def denoised(strength: float, peer: Denoiser = peer) -> Images:
            return [peer.apply(image, strength * case.level) for image in case.noisy]

        grid = {"strength": peer.strengths}
        psnr, strength = max((case.psnr(denoised(value)), value) for value in peer.strengths)
        results["PSNR", name] = psnr, {"strength": strength}
        results["edge F1", f"{name} + Canny"] = best_edges(case.truth, denoised, {**CANNY, **grid})

    return results


def measure_ours(case: Case) -> Results:
    results: Results = {}
    ours = "skpolyedge, blind"
    results["PSNR", ours] = case.psnr([denoise_polysparse(x) for x in case.noisy]), {}
    results["edge F1", ours] = case.truth.f1([detect_edges(x, thin=True) for x in case.noisy]), {}

    def ridges_at(smoothing: float) -> Images:
        return [edge_strength(x, thin=True, smoothing=smoothing) for x in case.noisy]

    ours = "skpolyedge, tuned"
    results["PSNR", ours] = search(
        lambda **setting: case.psnr([denoise_polysparse(x, **setting) for x in case.noisy]), OURS
    )
    grid = {"share": SHARES, "low": CANNY["low"], **OURS}
    results["edge F1", ours] = best_thresholded(case.truth, ridges_at, grid)
    return results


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
    parser.add_argument("--only", choices=("ours", "peers"), help="leave out the other side")
    parser.add_argument(
        "--sets", nargs="+", choices=("scenes", "photographs"), help="default: both"
    )
    parser.add_argument("--no-denoisers", action="store_true", help="only Sobel and Canny as peers")
    arguments = parser.parse_args()
    folder, quick = arguments.folder, arguments.quick
    sigmas = arguments.sigma or ([30] if quick else [15, 30, 50])
    if not all(0 <= sigma < np.inf for sigma in sigmas):
        parser.error("--sigma takes numbers of 0 or more, such as 15 30 50")

    count, size, is_drawn = *((2, 96) if quick else (6, 256)), False
    if folder is None:
        makers = {"scenes": scenes, "photographs": photographs}
        sets = {name: makers[name](count, size) for name in arguments.sets or makers}
    else:
        try:
            *maps, is_drawn = from_folder(folder)
        except (OSError, KeyError) as error:
            parser.error(f"cannot use {folder}: {error}")
        if quick:
            maps = [[centre(image, size) for image in images[:count]] for images in maps]
        sets = {folder.resolve().name: maps}

    print("Non-local means 5/6 has patches of 5 pixels and searches to a distance of 6.")
    if not find_spec("bm3d"):
        print("BM3D is left out; to include it, pip install bm3d.")
    for title, (clean, edges) in sets.items():
        columns, truth = {}, Truth(edges, 2.5 if is_drawn else 1.5)
        for sigma in tqdm(sigmas, title, unit="level", leave=False, disable=None):
            rng = np.random.default_rng(0)
            noisy = [image + rng.normal(0, sigma, image.shape) for image in clean]
            case, results = Case(clean, truth, noisy, sigma), {}
            if arguments.only != "ours":
                results |= measure_peers(
                    case, {} if arguments.no_denoisers else denoisers(case.level, quick)
                )
            if arguments.only != "peers":
                results |= measure_ours(case)
            for (kind, method), (_, setting) in results.items():
                if setting and arguments.verbose:
                    tqdm.write(f"σ {sigma:g}, {kind}, {method}: {setting}")
            columns[sigma] = {key: score for key, (score, _) in results.items()}
        print_tables(f"{title} ({len(clean)})", columns)


if __name__ == "__main__":
    main()
