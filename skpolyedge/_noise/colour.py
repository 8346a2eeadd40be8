"""What the channels say of one another: a scene's detail is much alike in all, and noise is not."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skpolyedge._model.arrays import Floats
from skpolyedge._noise.features import ring_powers
from skpolyedge._noise.windows import ROUNDING, Windows, bridged

_EMPTY = 1e-8  # Of the first principal component's variance. Copies of a channel leave such.


@dataclass(frozen=True)
class Colour:
    """The first and last principal components, with the channels' finest detail made equal."""

    units: Floats  # (channel,)
    axes: Floats  # (2, channel)
    powers: Floats  # (2 * ring, patch)

    @classmethod
    def of(cls, patches: Floats) -> Self | None:
        """Of ``(channel, patch, row, column)``; None unless two channels differ."""
        if len(patches) == 1:
            return None
        filled = bridged(patches)
        filled = filled - filled.mean((2, 3), keepdims=True)
        xy = np.diff(np.diff(filled, axis=2), axis=3)
        units = abs(xy).mean((1, 2, 3), np.float64) + ROUNDING**0.5
        variances, axes = principal_components(filled, units, binning=2)
        axes = axes[variances > _EMPTY * variances[0]]
        if len(axes) < 2:
            return None
        axes = axes[[0, -1]]
        powers = [ring_powers(weighted_sum(filled, axis / units)) for axis in axes]
        return cls(units, axes, np.vstack(powers))

    def beside(self, weights: Floats) -> tuple[Floats, Floats]:
        """The powers in the units of a `weighted_sum`, and how much it has of each component."""
        direction = weights * self.units
        length = np.linalg.norm(direction)
        return self.powers * length**2, (self.axes @ direction / length) ** 2


def weighted_sum(patches: Floats, weights: Floats) -> Floats:
    used = np.flatnonzero(weights)  # A hole in a channel that has no part leaves none.
    return np.einsum("c,c...", weights[used].astype(np.float32), patches[used])


def principal_components(
    filled: Floats, units: Floats, binning: int, ties: float = 0
) -> tuple[Floats, Floats]:
    """The variances of the channels' curvature, greatest first, and the axis of each in a row.

    Variances within the share `ties` of the least are ordered by the colours of whole patches,
    which show an object too dim to have any detail.
    """
    none = np.zeros(1, bool)
    terms = np.array(
        [Windows.of(channel, none, binning).terms[[0, 1, 2], [2, 1, 0]] for channel in filled]
    )
    detail = terms.reshape(len(filled), -1) / units[:, None]
    covariance = np.einsum("ik,jk->ij", detail, detail) / detail.shape[1]
    means = filled.mean((2, 3)) / units[:, None]
    means -= means.mean(1, keepdims=True)
    weight = ties * np.linalg.eigvalsh(covariance)[0] / (np.sum(means**2) + ROUNDING)
    axes = np.linalg.eigh(covariance + weight * means @ means.T)[1].T[::-1]
    # An eigenvector's sign is arbitrary, but the networks tell bright from dark.
    axes = axes * np.copysign(1, np.sum(axes**3, 1, keepdims=True))
    return np.sum(axes @ covariance * axes, 1), axes
