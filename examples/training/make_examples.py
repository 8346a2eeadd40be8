"""Make the training set: scenes, their noisy views, and what the blind solver makes of them.

python examples/training/make_examples.py FOLDER
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from canvas import Array, Canvas, log_uniform
from joblib import Parallel, delayed
from mixture import KINDS, RELIEF_KINDS, Kind, draw
from numpy.lib.format import open_memmap
from sensors import Levels
from tqdm import tqdm

from skpolyedge import denoise_polysparse
from skpolyedge._functions.request import Request
from skpolyedge._noise import noise_of, without_outliers
from skpolyedge._refine.evidence import evidence_of
from skpolyedge._refine.features import Evidence
from skpolyedge._simd.filters import blur
from skpolyedge._simd.planes import Planes
from skpolyedge._simd.threads import Threads
from skpolyedge._solver import solve
from skpolyedge._solver.problem import Problem
from skpolyedge._volumes.solve import solve_volume

#: The shape of one scene of each set, channels last, and the size of the set.
SETS = {
    "grey": ((192, 192, 1), 7000),
    "colour": ((128, 128, 3), 1600),
    "volume": ((48, 48, 48, 1), 400),
    "relief": ((144, 144, 1), 900),
}
#: An example is ``(channel, layer, *pixel axes)``. Each channel has four numbers beside it: its
#: contrast, its correlation, and how often the denoising and the edge network are to see it.
LAYERS = "solved", "data", "weight", "level", "clean", "edges"
#: What the network may be trained to follow. The first ships; the others are for comparison.
SOLVERS = {"short": {}, "full": {"refine": False}, "none": {"max_num_iter": 1, "tol": 0}}
# The blind estimate errs more on a small scene than on a real frame, and a network that allowed for
# all of that would distrust it. So plain noise is mostly given, to within this log deviation.
_TOLD_SHARE, _SIGMA_ERROR, _CORRELATION_ERROR = 0.85, 0.03, 0.25
# A user may give far too high a sigma. A network that never met one would hand the noise back.
_OVERSTATED_SHARE = 0.05


def evidence_for(
    noisy: Array, levels: Levels | None, solver: str = "short", **options: Any
) -> tuple[Evidence, Problem]:
    """What the network would be shown in a call with these options. It is blind without levels."""
    job = Request(image=noisy, channel_axis=-1, **SOLVERS[solver], **options).job()
    if levels:
        noise = noise_of(job.image, (levels.sigma,))
        job.known_noise = replace(noise, effective=np.full_like(noise.sigma, levels.effective))
    values, _ = without_outliers(job.image, job.options, job.noise)
    found = []

    def keep(maps: Planes, problem: Problem) -> Array:
        maps = blur(problem.data, 1.0) if solver == "none" else maps
        found.append((evidence_of(maps, problem, job.noise, 1.0), problem))
        return values

    if job.layout.ndim == 3:
        volume = solve_volume(values, job.options, job.noise, Threads())
        keep(volume.maps, volume.problem)
    else:
        solve(values, job.dtype, job.options, job.noise, Threads(), keep_maps=False, finish=keep)
    return found[0]


def make_example(
    rng: np.random.Generator, shape: tuple[int, ...], kinds: list[Kind], solver: str
) -> tuple[Array, Array]:
    spacing = np.ones(len(shape) - 1)
    if len(spacing) == 3 and rng.random() < 0.35:
        spacing[0] = log_uniform(rng, 1.5, 12)
    canvas = Canvas(rng, shape[:-1], shape[-1], spacing)
    noisy, clean, edges, levels, kind = draw(canvas, kinds)
    levels = _as_measured(rng, levels) if levels and rng.random() < _TOLD_SHARE else None
    if rng.random() < 0.025:  # An image that was denoised already is to be left as it is.
        noisy = clean = denoise_polysparse(noisy, channel_axis=-1, refine=False)
        levels = None
    degree = int(rng.choice([0, 1, 2], p=[0.02, 0.96, 0.02]))
    evidence, problem = evidence_for(noisy, levels, solver, degree=degree, spacing=spacing)
    rows = clean.reshape(-1, *shape[-2:])
    layers = [planes.field(0) for planes in evidence[:4]]
    layers += [problem.units.inward(rows), edges.reshape(-1, shape[-2], 1)]
    layers = np.array(np.broadcast_arrays(*layers)).reshape(-1, *shape)
    contrast, correlation = (planes.field(0)[0, 0] for planes in evidence[4:])
    numbers = np.broadcast_arrays(
        contrast * canvas.surroundings, correlation, kind.denoising, kind.edges
    )
    return np.moveaxis(layers, -1, 0).astype(np.float32), np.transpose(numbers)


def _as_measured(rng: np.random.Generator, levels: Levels) -> Levels:
    sigma, effective = np.multiply(levels, rng.lognormal(0, _SIGMA_ERROR))
    if effective > sigma:
        effective *= rng.lognormal(-_CORRELATION_ERROR / 2, _CORRELATION_ERROR)
    elif rng.random() < _OVERSTATED_SHARE:
        sigma *= log_uniform(rng, 1.7, 10)
    return Levels(sigma, max(sigma, effective))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--share", type=float, default=1, help="of the full number of scenes")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS)[:3])
    parser.add_argument("--solver", choices=SOLVERS, default="short")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.sets:
        shape, count = SETS[name]
        count, path = round(count * arguments.share), arguments.folder / name
        size = (count, shape[-1], len(LAYERS), *shape[:-1])
        layers = open_memmap(f"{path}.npy", "w+", np.float32, size)
        numbers = np.empty((count, shape[-1], 4), np.float32)
        seeds = (np.random.default_rng([list(SETS).index(name), index]) for index in range(count))
        kinds = RELIEF_KINDS if name == "relief" else KINDS
        tasks = (delayed(make_example)(rng, shape, kinds, arguments.solver) for rng in seeds)
        examples = Parallel(-1, return_as="generator")(tasks)
        for index, example in enumerate(tqdm(examples, name, count, mininterval=20)):
            layers[index], numbers[index] = example
        np.save(f"{path}_numbers.npy", numbers)


if __name__ == "__main__":
    main()
