"""Compare the 3-D solve with slice-by-slice results, 3-D total variation and BM4D.

    python examples/benchmarks/volumes.py            # generated volumes
    python examples/benchmarks/volumes.py FOLDER     # and your own: .npy, or "image" in .npz
    python examples/benchmarks/volumes.py --quick    # a small trial
    python examples/benchmarks/volumes.py --only scaling

skpolyedge sees only the noisy volume and keeps its defaults. Total variation gets the weight that
scores best against the answer, and BM4D, included where the ``bm4d`` package is installed, is told
σ. Values run from 0 to 255, and the Gaussian noise is not clipped. PSNR is for the central 48³.
F1 pairs voxels one to one within 1.5 voxels. Everything runs on one thread. The scaling test needs
about 2 GiB and a few minutes.
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import ndimage, optimize
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import denoise_tv_chambolle

from skpolyedge import denoise_polysparse, detect_edges
from skpolyedge.datasets import make_piecewise_polynomial
from skpolyedge.metrics import edge_f1_score

Method = Callable[[np.ndarray], np.ndarray]

psnr = partial(peak_signal_noise_ratio, data_range=255)


def by_slice(method: Method, volume: np.ndarray) -> np.ndarray:
    return np.array([method(image) for image in volume])


def tuned_total_variation(noisy: np.ndarray, clean: np.ndarray, sigma: float) -> Method:
    # The default eps stops long before the minimum.
    denoise = partial(denoise_tv_chambolle, eps=1e-5, max_num_iter=500)
    best = optimize.minimize_scalar(
        lambda share: -psnr(clean, denoise(noisy, share * sigma)),
        bounds=(0.1, 1.5),
        options={"xatol": 0.03},
    )
    return partial(denoise, weight=best.x * sigma)


def one_thread_bm4d(noisy: np.ndarray, sigma: float) -> np.ndarray:
    import bm4d

    profile = bm4d.BM4DProfile()
    profile.num_threads = 1
    return bm4d.bm4d(noisy, sigma, profile)


def timed(method: Method, volume: np.ndarray) -> tuple[np.ndarray, float]:
    start = time.perf_counter()
    return method(volume), time.perf_counter() - start


def clean_volumes(folder: Path | None, side: int) -> dict[str, np.ndarray]:
    volumes = {"generated": make_piecewise_polynomial((side,) * 3, random_state=0)[0]}
    for path in sorted(folder.glob("*.np[yz]")) if folder else []:
        volume = np.load(path)["image"] if path.suffix == ".npz" else np.load(path)
        starts = [max(size - side, 0) // 2 for size in volume.shape]
        volumes[path.stem] = volume[*(slice(start, start + side) for start in starts)].astype(float)
    return volumes


def denoising(folder: Path | None, quick: bool) -> None:
    print("PSNR in dB, and seconds, as means over σ 15 and 30")
    for name, clean in clean_volumes(folder, 16 if quick else 48).items():
        scores: dict[str, list[tuple[float, float]]] = {}
        for sigma in 15, 30:
            noisy = clean + np.random.default_rng(sigma).normal(0, sigma, clean.shape)
            methods = {
                "skpolyedge": denoise_polysparse,
                "skpolyedge, refine=False": partial(denoise_polysparse, refine=False),
                "skpolyedge, by slice": partial(by_slice, denoise_polysparse),
            }
            for method in methods.values():
                method(noisy)  # Compile.
            methods["3-D total variation, tuned"] = tuned_total_variation(noisy, clean, sigma)
            if find_spec("bm4d"):
                methods["BM4D, told σ"] = partial(one_thread_bm4d, sigma=sigma)
            for label, method in methods.items():
                denoised, seconds = timed(method, noisy)
                scores.setdefault(label, []).append((psnr(clean, denoised), seconds))
        print(name)
        for label, pairs in scores.items():
            decibels, seconds = np.mean(pairs, axis=0)
            print(f"    {label:28}{decibels:6.2f}{seconds:9.3f}")


def surfaces(quick: bool) -> None:
    thin = partial(detect_edges, thin=True)
    methods = {
        "3-D": thin,
        "refine=False": partial(thin, refine=False),
        "by slice": partial(by_slice, thin),
    }
    print("Surface F1 on generated volumes\n   σ" + "".join(f"{label:>14}" for label in methods))
    for sigma in 15, 30, 50:
        scores = []
        for seed in range(1 if quick else 6):
            shape = (24 if quick else 48,) * 3
            noisy, _, truth = make_piecewise_polynomial(shape, noise=sigma, random_state=seed)
            scores.append([edge_f1_score(truth, m(noisy), tolerance=1.5) for m in methods.values()])
        print(f"{sigma:4}" + "".join(f"{score:14.3f}" for score in np.mean(scores, axis=0)))

    z, y, x = np.indices((17, 41, 41))
    ball = 100.0 * (np.hypot(2.5 * (z - 8), np.hypot(y - 20, x - 20)) < 14)
    num_closed, count = 0, 2 if quick else 20
    for seed in range(count):
        noisy = ball + np.random.default_rng(seed).normal(0, 30, ball.shape)
        parts = ndimage.label(~thin(noisy, spacing=(2.5, 1, 1)))[0]
        num_closed += 0 < parts[8, 20, 20] != parts[0, 0, 0]
    print(f"Closed balls, at contrast 100, σ 30 and spacing (2.5, 1, 1): {num_closed} of {count}")


def scaling(quick: bool) -> None:
    print("In float32: nanoseconds and peak bytes for each voxel")
    scene = make_piecewise_polynomial((24 if quick else 64,) * 3, random_state=0)[0].astype(
        np.float32
    )
    methods = {
        "denoise_polysparse": denoise_polysparse,
        "detect_edges": partial(detect_edges, thin=True),
    }
    for method in methods.values():
        method(scene)  # Compile.
    for shape in [(32, 32, 32), (32, 64, 64)] if quick else [(128, 128, 128), (256, 512, 512)]:
        volume = np.pad(scene, [(0, size - len(scene)) for size in shape], "symmetric")
        volume += 20 * np.random.default_rng(0).standard_normal(shape, np.float32)
        for label, method in methods.items():
            tracemalloc.start()
            seconds = timed(method, volume)[1]
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(
                f"    {shape!s:18}{label:20}{seconds / volume.size * 1e9:7.0f} ns"
                f"{peak / volume.size:7.1f} bytes ({peak / 2**20:,.0f} MiB)"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", choices=["denoising", "surfaces", "scaling"])
    arguments = parser.parse_args()
    parts = {
        "denoising": partial(denoising, arguments.folder),
        "surfaces": surfaces,
        "scaling": scaling,
    }
    for name, part in parts.items():
        if arguments.only in (None, name):
            part(arguments.quick)
