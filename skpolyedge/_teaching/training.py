"""The steps of training at one scale. What they give does not depend on the number of threads."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import cache, partial
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from skpolyedge._nn.layers import Singles
from skpolyedge._nn.weights import Weights
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching.augmenter import Augmenter, Copy
from skpolyedge._teaching.gradients import LayerGradients, TapedUNet, Trace, filters_of
from skpolyedge._teaching.optimiser import Adam, Muon
from skpolyedge._teaching.patches import Patch

_NUM_CROPS, _CROP_SIDE = 4, 96  # In a step.
_POOL = 32  # The latest copies, from which crops are cut.
_REUSE = 4  # The crops that are cut from a copy, for each component that it costs a solve.
_WARM_UP = 10  # Steps.
_EDGE_WEIGHT = 2.0  # Of a pixel on an edge, against one off it.
_AVERAGED = 0.1  # The share of the steps that the running mean of the weights remembers.


def loss_gradient(logits: Singles, truths: Singles, weights: Sequence[float]) -> Singles:
    """Of the outputs' weighted cross-entropies, as a mean over the pixels of a crop."""
    band, is_drawn, count = truths[0], truths[-1], logits.shape[-1]
    slope = scipy.special.expit(logits)
    slope[..., 0] *= 1 + (_EDGE_WEIGHT - 1) * band
    slope[..., 0] -= _EDGE_WEIGHT * band
    slope[..., 1:] -= np.moveaxis(truths[1:count], 0, -1)
    slope *= is_drawn[..., None] * np.array(weights, np.float32) / is_drawn.size
    return slope


class Training:
    """It changes `weights` in place, and keeps their running mean in `average`."""

    def __init__(
        self,
        weights: Weights,
        patches: list[Patch],
        output_weights: Sequence[float],
        num_steps: int,
        rate: float,
        rng: np.random.Generator,
        threads: Threads,
    ) -> None:
        self.count, self.num_steps, self.rng = 0, num_steps, rng
        self.average = {name: value.copy() for name, value in weights.items()}
        self._weights, self._filters, self._patches = weights, filters_of(weights), patches
        self._output_weights, self._rate, self._threads = output_weights, rate, threads
        self._optimisers: dict[str, Adam | Muon] = {
            name: Adam(value) if value.ndim == 1 or ".image." in name else Muon(value)
            for name, value in weights.items()
        }
        self._networks = [TapedUNet(weights, self._filters) for _ in range(_NUM_CROPS)]
        count = min(threads.count, _NUM_CROPS)
        self._workers = [(Threads(), LayerGradients(weights)) for _ in range(count)]
        self._pool: deque[Copy] = deque(maxlen=_POOL)
        self._augmenter = Augmenter(patches, leaves_out=True)

    def use_everything(self) -> None:
        """From now on, learn from the part that was left out too."""
        self._augmenter = Augmenter(self._patches, leaves_out=False)

    def step(self) -> None:
        # Products this small only lose by BLAS's own threads.
        with _blas().limit(limits=1, user_api="blas"):
            if self.count % (_REUSE * len(self._patches[0].noises)) == 0:
                self._pool.extend(self._each(self._copy, self.rng.spawn(_NUM_CROPS)))
            crops = list(zip(self._networks, self.rng.spawn(_NUM_CROPS), strict=True))
            traces = self._each(self._traces, crops)
            self.count += 1
            self._each(partial(self._update, traces), list(traces[0]))

    def _each(self, task: Callable[[Any, int], Any], items: Sequence[Any]) -> list[Any]:
        """The results of ``task(item, worker)``, in order."""
        results: list[Any] = [None] * len(items)
        waiting: SimpleQueue[int] = SimpleQueue()
        for index in range(len(items)):
            waiting.put(index)

        def work(worker: int) -> None:
            while True:
                try:
                    index = waiting.get_nowait()
                except Empty:
                    return
                results[index] = task(items[index], worker)

        self._threads.each(work, range(len(self._workers)))
        return results

    def _copy(self, rng: np.random.Generator, worker: int) -> Copy:
        return self._augmenter(rng, self._workers[worker][0])

    def _traces(self, item: tuple[TapedUNet, np.random.Generator], worker: int) -> dict[str, Trace]:
        network, rng = item
        crop = self._pool[rng.integers(len(self._pool))].crop(_CROP_SIDE, rng)
        inputs = crop.inputs.reshape(-1, _CROP_SIDE, _CROP_SIDE).transpose(1, 2, 0)
        logits = network("image", [inputs])
        return network.backward(loss_gradient(logits, crop.truths, self._output_weights))

    def _update(self, traces: list[dict[str, Trace]], layer: str, worker: int) -> None:
        done = self.count / (self.num_steps + 1)
        rate = self._rate * min(self.count / _WARM_UP, 1, 2 * (1 - done))
        names = f"{layer}.weight", f"{layer}.bias"
        gradients = self._workers[worker][1]([crop[layer] for crop in traces])
        for name, gradient in zip(names, gradients, strict=True):
            self._optimisers[name].step(gradient, rate)
            change = self._weights[name] - self.average[name]
            self.average[name] += min(1, 1 / (_AVERAGED * self.count)) * change
        if layer in self._filters:
            self._filters[layer].update(*(self._weights[name] for name in names))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
