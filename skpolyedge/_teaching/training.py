"""The steps of training at one scale. What they give does not depend on the number of threads."""

from collections import deque
from functools import cache, partial
from typing import Any

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from skpolyedge._refine.layers import Singles
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching.copies import Copier, Copy
from skpolyedge._teaching.gradients import Filters, Pass
from skpolyedge._teaching.optimiser import Optimiser
from skpolyedge._teaching.sheets import Sheet
from skpolyedge._teaching.weights import Weights

CROPS_IN_A_STEP = 4
_CROP_SIDE = 96
_POOL = 32  # The latest copies, from which crops are cut.
_RATE, _WARM_UP = 2e-3, 0.03
_EDGE_WEIGHT, _INSIDE_WEIGHT = 2.0, 0.5
_AVERAGED = 0.1  # The share of the steps that the running mean of the weights remembers.


def loss_gradient(logits: Singles, truths: Singles, has_inside: bool) -> Singles:
    """Of the cross-entropy of both outputs, as a mean over the pixels of a crop."""
    band, inside, is_drawn = truths
    slope = scipy.special.expit(logits)
    slope[..., 0] = slope[..., 0] * (1 + (_EDGE_WEIGHT - 1) * band) - _EDGE_WEIGHT * band
    slope[..., 1] = (slope[..., 1] - inside) * (_INSIDE_WEIGHT * has_inside)
    slope *= is_drawn[..., None] / is_drawn.size
    return slope


class Training:
    def __init__(
        self,
        weights: Weights,
        sheets: list[Sheet],
        num_steps: int,
        rng: np.random.Generator,
        threads: Threads,
        *,
        has_inside: bool,
    ) -> None:
        self.count, self.num_steps = 0, num_steps
        self.average = {name: value.copy() for name, value in weights.items()}
        self._weights, self._sheets = weights, sheets
        self._rng, self._threads, self._has_inside = rng, threads, has_inside
        self._optimiser, self._filters = Optimiser(weights), Filters()
        self._passes = [
            (Pass(weights, self._filters), Threads())
            for _ in range(min(threads.count, CROPS_IN_A_STEP))
        ]
        self._pool: deque[Copy] = deque(maxlen=_POOL)
        self._copier = Copier(sheets, leaves_out=True)

    def use_everything(self) -> None:
        """From now on, learn from the part that was left out too."""
        self._copier = Copier(self._sheets, leaves_out=False)

    def step(self) -> None:
        # Products this small only lose by BLAS's own threads.
        with _blas().limit(limits=1, user_api="blas"):
            # A copy costs a solve for each blend, so colour gets fewer.
            if not self._pool or self.count % (CROPS_IN_A_STEP * len(self._sheets[0].noises)) == 0:
                self._pool.extend(self._in_threads(self._copy))
            self._filters.update_from(self._weights)
            total, *others = self._in_threads(self._gradients)
            for name in total:
                total[name] = sum((other[name] for other in others), total[name])
            self.count += 1
            done = self.count / (self.num_steps + 1)
            self._optimiser.step(total, _RATE * min(done / _WARM_UP, 1, 2 * (1 - done)))
        share = min(1, 1 / (_AVERAGED * self.count))
        for name, mean in self.average.items():
            mean += share * (self._weights[name] - mean)

    def _in_threads(self, task: Any) -> list[Any]:
        """The results of ``task(worker, rng)`` for each crop of a step, in order."""
        rngs, count = self._rng.spawn(CROPS_IN_A_STEP), len(self._passes)
        results: list[Any] = [None] * len(rngs)

        def share(worker: int) -> None:
            results[worker::count] = map(partial(task, worker), rngs[worker::count])

        self._threads.each(share, range(count))
        return results

    def _copy(self, worker: int, rng: np.random.Generator) -> Copy:
        return self._copier(rng, self._passes[worker][1])

    def _gradients(self, worker: int, rng: np.random.Generator) -> Weights:
        crop = self._pool[rng.integers(len(self._pool))].crop(_CROP_SIDE, rng)
        inputs = crop.inputs.reshape(-1, _CROP_SIDE, _CROP_SIDE).transpose(1, 2, 0)
        logits, backward = self._passes[worker][0](inputs)
        return backward(loss_gradient(logits, crop.truths, self._has_inside))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
