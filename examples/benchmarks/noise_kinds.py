"""Compare denoising (PSNR) under each kind of noise that instruments and files add.

    python examples/benchmarks/noise_kinds.py [--size 256]

The scenes are generated shapes and the middle of scikit-image's coins. skpolyedge keeps its
defaults. Each peer is tuned on the very frame, and may follow a 3 × 3 median where that helps it.
"""

import argparse
import io
from collections.abc import Callable

import numpy as np
from peer_denoisers import non_local_means, total_variation
from PIL import Image
from real_noise import STEP, Denoiser, peak
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio
from tqdm import tqdm

from skpolyedge import denoise_polysparse
from skpolyedge.datasets import make_piecewise_polynomial

Frames = tuple[np.ndarray, np.ndarray]  # The noisy one and its reference.
Kind = Callable[[np.ndarray, np.random.Generator], Frames]


def uneven(clean: np.ndarray, random: np.random.Generator) -> Frames:
    return random.normal(clean, np.linspace(6, 30, clean.shape[1])), clean


def salt_and_pepper(clean: np.ndarray, random: np.random.Generator) -> Frames:
    chance = random.random(clean.shape)
    return np.select([chance < 0.05, chance > 0.95], [0, 255], random.normal(clean, 8)), clean


def posterised(clean: np.ndarray, _: np.random.Generator) -> Frames:
    return np.round(clean / 16) * 16, clean


def compressed(clean: np.ndarray, random: np.random.Generator) -> Frames:
    file, noisy = io.BytesIO(), random.normal(clean, 15).clip(0, 255).round()
    Image.fromarray(noisy.astype(np.uint8)).save(file, "JPEG", quality=40)
    return np.array(Image.open(file), float), clean


def enlarged(clean: np.ndarray, random: np.random.Generator) -> Frames:
    small = clean[: len(clean) // 2, : len(clean) // 2]
    return ndimage.zoom(random.normal(small, 15), 3), ndimage.zoom(small, 3)


def speckle(clean: np.ndarray, random: np.random.Generator) -> Frames:
    return random.exponential(clean.clip(1)), clean.clip(1)


KINDS: dict[str, Kind] = {
    "Uneven, 6 to 30": uneven,
    "Salt and pepper, 10 %": salt_and_pepper,
    "16 levels": posterised,
    "JPEG, quality 40": compressed,
    "Enlarged 3 times": enlarged,
    "Single-look speckle": speckle,
}
PEERS: dict[str, Denoiser] = {"TV": total_variation, "Non-local means": non_local_means}


def measure(frame: np.ndarray, clean: np.ndarray) -> list[float]:
    def psnr(image: np.ndarray) -> float:
        return peak_signal_noise_ratio(clean, image, data_range=255)

    def tuned(peer: Denoiser, image: np.ndarray) -> float:
        return peak(lambda level: psnr(peer(image, level)), STEP * np.std(image - clean))

    inputs = frame, ndimage.median_filter(frame, 3)
    peers = [max(tuned(peer, image) for image in inputs) for peer in PEERS.values()]
    return [psnr(frame), *peers, psnr(denoise_polysparse(frame))]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--size", type=int, default=256, help="the side of a scene, up to 303")
    size = parser.parse_args().size
    top, left = (np.array(data.coins().shape) - size) // 2
    scenes = {
        "shapes": make_piecewise_polynomial((size, size), random_state=0)[0],
        "coins": data.coins()[top : top + size, left : left + size].astype(float),
    }
    print(f"{'':30}", *(f"{name:>16}" for name in ("Noisy frame", *PEERS, "skpolyedge")))
    for name, kind in tqdm(KINDS.items(), unit="kind", leave=False, disable=None):
        for scene, clean in scenes.items():
            scores = measure(*kind(clean, np.random.default_rng(0)))
            tqdm.write(" ".join([f"{name + ', ' + scene:30}", *(f"{s:16.2f}" for s in scores)]))


if __name__ == "__main__":
    main()
