"""Sets of training examples: scenes, their noisy views, and what the solver makes of them."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from canvas import Array, Canvas, log_uniform
from joblib import Parallel, delayed
from mixture import View
from numpy.lib.format import open_memmap
from run import Run
from sensors import Levels
from tqdm import tqdm

from skpolyedge import denoise_polysparse
from skpolyedge._functions.request import Request
from skpolyedge._nn.evidence import evidence_of
from skpolyedge._nn.features import Evidence
from skpolyedge._noise import noise_of, without_outliers
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.problem import Problem

#: The layers of an example, which is ``(channel, layer, *pixel axes)``. Any further targets follow.
SOLVED, DATA, WEIGHT, LEVEL, CLEAN, TARGETS = range(6)
#: The numbers beside each channel. The last two say how often that network is to see it.
CONTRAST, CORRELATION, DENOISING, EDGES = range(4)

# The blind estimate errs more on a small scene than on a real frame, and a network that allowed for
# all of that would distrust it. So plain noise is mostly given, to within this log deviation.
_SIGMA_ERROR, _CORRELATION_ERROR = 0.025, 0.25
# A user may give far too high a sigma. A network that never met one would hand the noise back.
_OVERSTATED_SHARE = 0.04


class ExampleSet(NamedTuple):
    name: str
    shape: tuple[int, ...]  # Of one scene, channels last.
    count: int
    draw: Callable[[Canvas], View]  # A view's `edges` may have a last axis of several targets.
    told_share: float = 0.8  # Of the views that know their noise. The others' is estimated.

    def load(self, run: Run) -> tuple[Array, Array]:
        """The examples and their numbers, which are made unless the run's folder has them."""
        layers, numbers = (run.folder / f"{self.name}{end}.npy" for end in ("", "_numbers"))
        if not numbers.exists():
            count, seed = run.scaled(self.count), zlib.crc32(self.name.encode())
            tasks = (delayed(self.example)(np.random.default_rng([seed, i])) for i in range(count))
            examples, rows = Parallel(run.workers, return_as="generator")(tasks), []
            for index, (example, row) in enumerate(
                tqdm(examples, self.name, count, mininterval=30)
            ):
                if not index:
                    stored = open_memmap(layers, "w+", np.float32, (count, *example.shape))
                stored[index] = example
                rows.append(row)
            stored.flush()
            np.save(numbers, np.float32(rows))
        return np.asarray(np.load(layers, "r")), np.load(numbers)

    def example(self, rng: np.random.Generator) -> tuple[Array, Array]:
        shape, spacing = self.shape, np.ones(len(self.shape) - 1)
        if len(spacing) == 3 and rng.random() < 0.35:
            spacing[0] = log_uniform(rng, 1.5, 12)
        canvas = Canvas(rng, shape[:-1], shape[-1], spacing)
        noisy, clean, targets, levels, kind = self.draw(canvas)
        levels = _as_measured(rng, levels) if levels and rng.random() < self.told_share else None
        if self.told_share < 1 and rng.random() < 0.025:
            # An image that was denoised already is to be left as it is.
            noisy = clean = denoise_polysparse(noisy, channel_axis=-1, refine=False)
            levels = None
        degree = int(rng.choice([0, 1, 2], p=[0.02, 0.96, 0.02]))
        evidence, problem = evidence_for(noisy, levels, degree=degree, spacing=spacing)
        rows = clean.reshape(-1, *shape[-2:])
        layers = [*(planes.field(0) for planes in evidence[:4]), problem.units.inward(rows)]
        layers += list(np.moveaxis(targets.reshape(*rows.shape[:2], 1, -1), -1, 0))
        layers = np.array(np.broadcast_arrays(*layers), np.float32).reshape(-1, *shape)
        contrast, correlation = (planes.field(0)[0, 0] for planes in evidence[4:])
        numbers = contrast * canvas.surroundings, correlation, kind.denoising, kind.edges
        return np.moveaxis(layers, -1, 0), np.transpose(np.broadcast_arrays(*numbers))


def evidence_for(noisy: Array, levels: Levels | None, **options: Any) -> tuple[Evidence, Problem]:
    """What a network would be shown in a call with these options. It is blind without levels."""
    job = Request(image=noisy, channel_axis=-1, **options).job()
    if levels:
        noise = noise_of(job.image, (levels.sigma,))
        job.known_noise = replace(noise, effective=np.full_like(noise.sigma, levels.effective))
    values, _ = without_outliers(job.image, job.options, job.noise)
    solved = job.kind.solve(values, job.options, job.noise, Threads())
    return evidence_of(solved), solved.problem


def _as_measured(rng: np.random.Generator, levels: Levels) -> Levels:
    sigma, effective = np.multiply(levels, rng.lognormal(0, _SIGMA_ERROR))
    if effective > sigma:
        effective *= rng.lognormal(-_CORRELATION_ERROR / 2, _CORRELATION_ERROR)
    elif rng.random() < _OVERSTATED_SHARE:
        sigma *= log_uniform(rng, 1.7, 10)
    return Levels(sigma, max(sigma, effective))
