"""Compare denoising (PSNR) on frames that hold a sensor's own noise.

    python examples/benchmarks/real_noise.py FOLDER

FOLDER/noisy holds 8-bit frames, grey or colour, and FOLDER/clean the average of many frames of
each scene, under the same name.

skpolyedge keeps its defaults. Each peer runs blind, on scikit-image's estimate of the noise, and
tuned, on the level that scores best for that very frame. BM3D is included where it is installed.
"""

import argparse
from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from peer_denoisers import channel_axis, non_local_means, total_variation
from skimage import io, restoration
from skimage.metrics import peak_signal_noise_ratio
from tqdm import tqdm

from skpolyedge import denoise_polysparse

Denoiser = Callable[[np.ndarray, float], np.ndarray]
STEP = 2**0.5  # Between the noise levels that tuning tries.


def block_matching(frame: np.ndarray, level: float) -> np.ndarray:
    from bm3d import bm3d, bm3d_rgb

    return 255 * (bm3d_rgb if frame.ndim == 3 else bm3d)(frame / 255, level / 255)


def peak(score: Callable[[float], float], start: float) -> float:
    """The best score, by climbing from `start` in steps of STEP."""
    at = cache(lambda steps: score(start * STEP**steps))
    here = 0
    while (best := max(here, here - 1, here + 1, key=at)) != here:
        here = best
    return at(here)


def measure(frame: np.ndarray, clean: np.ndarray, peers: dict[str, Denoiser]) -> dict[str, float]:
    psnr, axis = partial(peak_signal_noise_ratio, clean, data_range=255), channel_axis(frame)
    blind = restoration.estimate_sigma(frame, average_sigmas=True, channel_axis=axis)
    scores = {"Noisy frame": psnr(frame)}
    for name, peer in peers.items():
        scores[f"{name}, blind"] = psnr(peer(frame, blind))
        scores[f"{name}, tuned"] = peak(
            lambda level, peer=peer: psnr(peer(frame, level)), STEP * np.std(frame - clean)
        )
    return scores | {"skpolyedge, blind": psnr(denoise_polysparse(frame, channel_axis=axis))}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="holds the folders noisy and clean")
    folder = parser.parse_args().folder
    pairs = [(path, folder / "clean" / path.name) for path in sorted(folder.glob("noisy/*"))]
    if not pairs or not all(clean.is_file() for _, clean in pairs):
        parser.error(f"{folder} needs frames in noisy, each with a file of its name in clean")

    peers: dict[str, Denoiser] = {"TV": total_variation, "Non-local means": non_local_means}
    if find_spec("bm3d"):
        peers["BM3D"] = block_matching
    rows = []
    for pair in tqdm(pairs, unit="frame", leave=False, disable=None):
        frame, clean = map(io.imread, pair)
        if frame.dtype != np.uint8:
            parser.error(f"{pair[0]} is not an 8-bit image; scale it and its average to 0..255")
        rows.append(measure(frame.astype(float), clean.astype(float), peers))
    print(f"Mean PSNR of {len(rows)} frames")
    for name in rows[0]:
        print(f"{name:26}{np.mean([row[name] for row in rows]):7.2f}")


if __name__ == "__main__":
    main()
