"""What the pipeline asks of a model, shipped or taught."""

from typing import Any

from numpy.typing import NDArray

from skpolyedge._input.image import Image
from skpolyedge._input.options import ModelOptions
from skpolyedge._run.tiles import Halo
from skpolyedge._simd.threads import Threads


class Predictor:
    """Each step takes what the one before gave. Dask pickles it, and names its tasks after it."""

    def measure(self, image: Image, options: ModelOptions) -> Any:
        """The noise of the whole image, whose `part` is a tile's. A lazy image's is delayed."""
        raise NotImplementedError

    def halo(self, options: ModelOptions) -> Halo:
        """The context that a tile needs, and the grid on which it starts."""
        raise NotImplementedError

    def solve(self, tile: Image, noise: Any, options: ModelOptions, threads: Threads) -> Any:
        """Leave out the outliers, bring the tile to the working scale, and solve it."""
        raise NotImplementedError

    def predict(self, solved: Any) -> Any:
        """A result at the tile's size, with `probability`, `holes`, `num_iter` and `residual`."""
        raise NotImplementedError

    def read_out(self, fit: Any, threads: Threads) -> NDArray[Any]:
        """The one map of a tile that the call is for."""
        raise NotImplementedError

    def needs_bins(self, options: ModelOptions, shape: tuple[int, ...]) -> bool:
        """Whether the whole image is also predicted at a coarser scale; see `coarse`."""
        return False
