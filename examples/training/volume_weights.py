"""Fit the constants of the 3-D solve in skpolyedge/_volumes/weights.py, on generated volumes.

    python examples/training/volume_weights.py

It takes about a minute. The network is trained on this solve, so train it again after.
"""

from dataclasses import asdict

import numpy as np
from scipy import ndimage, optimize

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelArguments, ModelOptions
from skpolyedge._model.noise import Noise
from skpolyedge._noise import noise_of
from skpolyedge._simd.threads import Threads
from skpolyedge._volumes.solve import solve_volume
from skpolyedge._volumes.weights import FITTED, Constants
from skpolyedge.datasets import make_piecewise_polynomial

SHAPE = (40, 40, 48)

Case = tuple[np.ndarray, np.ndarray, Noise]  # The clean volume, the noisy values, their noise.


def grain(scale: float, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    field = ndimage.gaussian_filter(rng.standard_normal(shape), scale)
    return field / field.std()


def scenes(rng: np.random.Generator, shape: tuple[int, ...] = SHAPE) -> list[np.ndarray]:
    """Sharp regions, the same through a lens, folded tissues, and textured cells."""
    regions = make_piecewise_polynomial(shape, n_regions=10, random_state=rng)[0]
    folds = 60.0 * np.digitize(grain(3.5, rng, shape), [-0.8, 0.1]) + 6 * grain(3, rng, shape)
    cells = (grain(5, rng, shape) > 0.5) * (90 + 20 * grain(1.5, rng, shape))
    return [
        regions,
        ndimage.gaussian_filter(regions, 0.7),
        ndimage.gaussian_filter(folds, 0.8),
        ndimage.gaussian_filter(cells, 0.8),
    ]


def make_case(clean: np.ndarray, sigma: float, rng: np.random.Generator) -> Case:
    noisy = Image.check(clean + rng.normal(0, sigma, clean.shape))
    return clean, noisy.floats(), noise_of(noisy, (sigma,))


def error(case: Case, constants: Constants, **arguments: object) -> float:
    """In decibels."""
    clean, values, noise = case
    options = ModelOptions.check(ModelArguments(**arguments), ndim=3)
    solved = solve_volume(values, options, noise, Threads(), constants)
    denoised = solved.grid.view(solved.maps)[0, ..., 0] * noise.scale + noise.offset
    return 10 * np.log10(np.mean((denoised - clean) ** 2))


def fit(cases: list[Case], names: list[str], **arguments: object) -> None:
    def cost(logs: np.ndarray) -> float:
        constants = Constants(**asdict(FITTED) | dict(zip(names, np.exp(logs), strict=True)))
        return np.mean([error(case, constants, **arguments) for case in cases])

    start = np.log([getattr(FITTED, name) for name in names])
    simplex = start + 0.4 * np.eye(len(names) + 1, len(names))
    settings = {
        "initial_simplex": simplex,
        "maxfev": 30 * len(names),
        "xatol": 0.05,
        "fatol": 0.003,
    }
    best = optimize.minimize(cost, start, method="Nelder-Mead", options=settings)
    print(f"{cost(start):.2f} dB of error before, and {best.fun:.2f} with")
    for name, value in zip(names, np.exp(best.x), strict=True):
        print(f"    {name} = {value:.3g}")


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    cases = [make_case(clean, sigma, rng) for sigma in (12, 35) for clean in scenes(rng)]
    fit(cases, ["alone"], num_reweights=0)
    fit(cases, [name for name in asdict(FITTED) if name != "alone"])
