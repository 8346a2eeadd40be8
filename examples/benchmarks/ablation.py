"""What the solver and the network each add: PSNR, blind, as means over σ 15, 30 and 50.

    python examples/benchmarks/ablation.py [--short W.npz] [--full W.npz] [--none W.npz]

Each option names weights that were trained after that solver; see doc/filter.rst.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from image_sets import depth_map, photographs, scenes
from skimage.metrics import peak_signal_noise_ratio

from skpolyedge import denoise_polysparse
from skpolyedge._refine.features import features
from skpolyedge._refine.network import DenoisingNetwork

sys.path.append(str(Path(__file__).parents[1] / "training"))
from make_examples import SOLVERS, evidence_for


def denoised(solver: str, network: DenoisingNetwork | None, image: np.ndarray) -> np.ndarray:
    evidence, problem = evidence_for(image[..., None], None, solver)
    correction = np.zeros(image.shape, np.float32)
    if network:
        network("image", [features(*evidence)], [correction])
    solved = evidence.solved.field(0) + correction[..., None] * evidence.level.field(0)
    return (solved * problem.units.scale + problem.units.offset)[..., 0]


def mean_psnr(denoise: Callable[[np.ndarray], np.ndarray], images: list[np.ndarray]) -> float:
    rng, psnr = np.random.default_rng(0), partial(peak_signal_noise_ratio, data_range=255)
    pairs = [(x, x + rng.normal(0, sigma, x.shape)) for sigma in (15, 30, 50) for x in images]
    return float(np.mean([psnr(clean, denoise(noisy)) for clean, noisy in pairs]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for solver in SOLVERS:
        parser.add_argument(f"--{solver}", type=Path, metavar="WEIGHTS")
    methods = {
        f"{solver} solver alone": partial(denoised, solver, None) for solver in ("short", "full")
    }
    for solver, path in vars(parser.parse_args()).items():
        if path:
            methods[f"{solver}, then {path.name}"] = partial(
                denoised, solver, DenoisingNetwork(np.load(path))
            )
    methods["as shipped"] = denoise_polysparse
    sets = {"scenes": scenes(6, 256)[0], "depth": [depth_map()], "photos": photographs(6, 256)[0]}
    print(" " * 30, *(f"{name:>8}" for name in sets))
    for name, denoise in methods.items():
        print(f"{name:30}", *(f"{mean_psnr(denoise, images):8.2f}" for images in sets.values()))


if __name__ == "__main__":
    main()
