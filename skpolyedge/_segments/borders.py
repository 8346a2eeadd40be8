"""The borders between regions, with the evidence of an edge summed along each."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._segments.forest import Array, Labels, neighbours

_HINT = 0.02  # A few pixels at the end of a border, where it meets an edge, must not speak for all.


class Borders(NamedTuple):
    pairs: Array  # (border, 2)
    evidence: Floats
    lengths: Floats  # The pairs of neighbouring pixels that gave evidence.

    @classmethod
    def between(cls, labels: Labels, probability: Floats, holes: Array, reach: int = 0) -> Self:
        """With `reach`, the evidence is the rise above the pixels that far aside, up to `_HINT`."""
        parts = []
        for axis in range(labels.ndim):
            where = np.nonzero(np.not_equal(*neighbours(labels, axis)))
            pairs, sides, missing = (
                [side[where] for side in neighbours(array, axis)]
                for array in (labels, probability, holes)
            )
            is_known = ~np.logical_or(*missing)
            evidence = np.maximum(*sides)
            if reach:
                lines = (where[axis] + [[-reach], [reach + 1]]).clip(0, labels.shape[axis] - 1)
                flanks = probability[*where[:axis], lines, *where[axis + 1 :]]
                evidence = np.clip(evidence - flanks.max(0), 0, _HINT)
            parts.append(cls(np.stack(pairs, 1), evidence * is_known, 1.0 * is_known))
        return cls.pooled(parts)

    @classmethod
    def pooled(cls, parts: Iterable[Self]) -> Self:
        """Each pair of different regions once."""
        pairs, evidence, lengths = map(np.concatenate, zip(*parts, strict=True))
        low, high = np.minimum(*pairs.T).astype(np.int64), np.maximum(*pairs.T)
        keys, which = np.unique(low << 32 | high, return_inverse=True)
        pairs = np.stack([keys >> 32, keys & 0xFFFFFFFF], 1)
        differ = pairs[:, 0] != pairs[:, 1]
        sums = (np.bincount(which, a, len(keys))[differ].astype(float) for a in (evidence, lengths))
        return cls(pairs[differ], *sums)
