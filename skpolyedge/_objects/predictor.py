"""The object network, and the choice between bright objects and dark."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from skpolyedge._model.arrays import Floats
from skpolyedge._nn import shipped_network
from skpolyedge._nn.evidence import evidence_of, varied_channels
from skpolyedge._nn.features import features, with_sign
from skpolyedge._nn.passes import sigmoid
from skpolyedge._nn.scales import COARSE
from skpolyedge._objects.targets import BORDER, CORE
from skpolyedge._run.coarse import coarse_edges
from skpolyedge._run.pipeline import Job
from skpolyedge._run.shipped import Shipped
from skpolyedge._run.tiles import Place
from skpolyedge._simd.threads import Threads
from skpolyedge._solver.results import Solved

#: examples/training/object_model.py writes it.
WEIGHTS = "_objects/objects.npz"
_WINDOW = 192  # The side of a part that is tried both ways.
_PIXELS_A_WINDOW, _MOST_WINDOWS = 600**2, 6


@dataclass(frozen=True)
class Objects(Shipped):
    """The maps of `targets` in a grey image, for each sign in turn. -1 is for dark objects."""

    signs: tuple[int, ...] = (1,)

    def maps(self, solved: Solved) -> Floats:
        """Unlike those of edges they go on through holes, so that a dead column parts nothing."""
        if not varied_channels(solved.problem):
            return np.zeros((*solved.values.shape[:-1], len(self.signs) * (CORE + 1)), np.float32)
        network, evidence = shipped_network(WEIGHTS), evidence_of(solved)
        logits = [
            network("image", [with_sign(features(*evidence), s).single()]) for s in self.signs
        ]
        return np.moveaxis(sigmoid(np.concatenate(logits)), 0, -1)


def are_dark(job: Job) -> bool:
    """Whether the network, which outlines only bright objects, sees more in the negative.

    It is shown the busiest parts of the image, and the whole in bins for the sake of large objects.
    """
    image, noise, both = job.image, job.noise, Objects((1, -1))
    with Threads(job.workers) as threads:
        whole = image.shape, noise, job.options, threads, both
        coarse = coarse_edges(lambda place: image.part(*place).floats(), *whole)
    votes = _votes(coarse)
    for place in _busiest(job):
        part = replace(
            job, image=image.part(*place), predictor=both, known_noise=noise.part(*place)
        )
        votes += _votes(part.fit("probability").probability)
    return bool(votes[1] > votes[0])


def _votes(maps: Floats) -> Floats:
    return np.square(maps[..., BORDER :: CORE + 1]).sum((0, 1), dtype=float)


def _busiest(job: Job) -> list[Place]:
    """Windows, by how much of each is steep. One very bright speck counts for little."""
    step = COARSE * round(job.options.scale)
    values = job.image.part(*[slice(None, None, step)] * 2).floats()[..., 0] / job.noise.scale
    rises = sum(np.diff(values, axis=k, prepend=np.nan) ** 2 for k in (0, 1))
    side = _WINDOW // COARSE
    busy = scipy.ndimage.uniform_filter(np.log1p(np.nan_to_num(rises)), side // 2, mode="constant")
    places = []
    for _ in range(min(1 + values.size * COARSE**2 // _PIXELS_A_WINDOW, _MOST_WINDOWS)):
        middle = np.unravel_index(busy.argmax(), busy.shape)
        starts = np.maximum(np.subtract(middle, side // 2), 0).tolist()
        busy[*(slice(max(m - side, 0), m + side) for m in middle)] = -1
        places.append(tuple(slice(start * step, (start + side) * step) for start in starts))
    return places
