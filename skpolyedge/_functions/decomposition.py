"""The public result of a solve, and its stored form."""

from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from skpolyedge._functions.stored import PublicClass, restored, stored
from skpolyedge._input.image import Layout
from skpolyedge._input.options import ModelOptions
from skpolyedge._model.basis import Basis
from skpolyedge._model.fit import Fit
from skpolyedge._model.noise import Noise


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """An image as polynomial patches: what :func:`decompose` returns.

    Every function that gives edges, contours or segments takes it in place of an image, so that
    one solve serves them all. It can be pickled. Get one from :func:`decompose`; the constructor
    is not public.

    Attributes
    ----------
    denoised : ndarray
        ŷ, in the shape and units of the image.
    parameter_maps : ndarray of shape (n_maps, M, N) or (n_maps, M, N, n_channels)
        The maps, in the order of `powers`. For the local basis the first is ŷ, and the others
        are the rise of each term over 7 pixels (slopes) or 12 pixels (higher terms). Those
        of a volume have three axes in place of M and N.
    basis_images : ndarray of shape (n_maps, M, N) or (n_maps, M, N, 1)
        ``(basis_images * parameter_maps).sum(0)`` is `denoised`, with any channels last.
    powers : tuple of tuple of int
        The vertical and horizontal degree of each map: (0, 0), (0, 1), and so on. For a volume
        there is a degree along each of the three axes.
    delta : float
        The bound δ if one was given, and otherwise the distance ``‖image - denoised‖`` reached.
    sigma : float
        The standard deviation of the noise, as given or estimated; the root mean square where it
        differs between pixels or channels.
    noise_map : ndarray
        The standard deviation that was assumed at each pixel, in the shape and units of the image.
    outliers : ndarray of bool
        The values that were taken for impulses or fill and left out, in the shape of the image.
    num_iter : int
        The iterations of all rounds together; for a tiled image, the most that a tile took.
    converged : bool
        Whether the residual fell to `tol`.
    basis : str
        The name of the basis.
    degree : int
        The degree that was used.
    channel_axis : int or None
        As given to :func:`decompose`.

    Examples
    --------
    >>> import numpy as np
    >>> from skpolyedge import decompose
    >>> from skpolyedge.datasets import make_piecewise_polynomial
    >>> image, _, _ = make_piecewise_polynomial((64, 80), noise=10, random_state=0)
    >>> result = decompose(image, basis="standard")
    >>> result.parameter_maps.shape
    (9, 64, 80)
    >>> np.allclose((result.basis_images * result.parameter_maps).sum(0), result.denoised)
    True
    """

    denoised: NDArray[np.floating]
    parameter_maps: NDArray[np.floating]
    delta: float
    sigma: float
    num_iter: int
    converged: bool
    basis: str
    degree: int
    channel_axis: int | None
    _observed: NDArray[np.floating] = field(kw_only=True)
    _noise: Noise = field(kw_only=True)
    _smoothing: float = field(kw_only=True)
    _probability: NDArray[np.floating] | None = field(kw_only=True)
    _outliers: NDArray[np.bool_] | None = field(kw_only=True)
    _spacing: tuple[float, ...] | None = field(kw_only=True, default=None)
    _scale: float = field(kw_only=True, default=1.0)
    #: Whether it was stored in format 1, before there were networks, and they can read it.
    _awaits_filter: bool = field(kw_only=True, default=False)

    @cached_property
    def basis_images(self) -> NDArray[np.floating]:
        """The fixed polynomials by which the maps are multiplied."""
        images = self._basis.images(*self._observed.shape[:-1], dtype=self.denoised.dtype)
        return self._layout.outward_maps(images[..., None])

    @cached_property
    def noise_map(self) -> NDArray[np.floating]:
        """The standard deviation of the noise that was assumed at each pixel."""
        levels = self._noise.sigma * self._noise.relative(self._layout.inward(self.denoised))
        return self._layout.outward(levels.astype(self.denoised.dtype, copy=False))

    @cached_property
    def outliers(self) -> NDArray[np.bool_]:
        """The values that were taken for impulses or fill, and treated as missing."""
        found = False if self._outliers is None else self._outliers
        return self._layout.outward(np.broadcast_to(found, self._observed.shape).copy())

    @property
    def powers(self) -> tuple[tuple[int, ...], ...]:
        """The degree of each map along each axis."""
        return self._basis.powers

    @property
    def _layout(self) -> Layout:
        return Layout(self.denoised.ndim - (self.channel_axis is not None), self.channel_axis)

    @property
    def _basis(self) -> Basis:
        return Basis(self.basis, self.degree, self._layout.ndim)

    @classmethod
    def _from_fit(cls, fit: Fit, layout: Layout, options: ModelOptions) -> Self:
        if (delta := options.noise_norm if options.refine else options.delta) is None:
            unit = float(fit.noise.scale.max())
            misfits = ((y - row) / unit for y, row in zip(fit.observed, fit.denoised, strict=True))
            delta = unit * float(
                np.sqrt(sum(np.nansum(np.square(m, dtype=float)) for m in misfits))
            )
        noise = fit.noise
        if noise.position:  # It may be a view of the caller's array.
            noise = replace(
                noise, position=replace(noise.position, grid=np.array(noise.position.grid))
            )
        return cls(
            layout.outward(fit.denoised),
            layout.outward_maps(fit.maps),
            delta,
            fit.noise.overall_sigma,
            fit.num_iter,
            fit.residual <= options.tol,
            fit.basis.name,
            fit.basis.degree,
            layout.channel_axis,
            _observed=fit.observed,
            _noise=noise,
            _smoothing=fit.smoothing,
            _probability=fit.probability,
            _outliers=fit.outliers,
            _spacing=fit.spacing,
            _scale=fit.scale,
        )

    def _to_fit(self) -> Fit:
        return Fit(
            self._observed,
            self._layout.inward(self.denoised),
            self._layout.inward_maps(self.parameter_maps),
            self._basis.unit(*self._observed.shape[:-1]),
            self._basis,
            self._noise,
            self._smoothing,
            self._probability,
            self._outliers,
            self._spacing,
            self._scale,
        )

    def __repr__(self) -> str:
        return (
            f"<Decomposition of shape {self.denoised.shape}: basis={self.basis!r}, "
            f"degree={self.degree}, delta={self.delta:.4g}, sigma={self.sigma:.4g}, "
            f"num_iter={self.num_iter}, converged={self.converged}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # Only arrays and built-in types, so that private classes are free to change.
        attributes = {item.name: getattr(self, item.name) for item in fields(self)}
        state = stored(attributes | {"_noise": asdict(self._noise)})
        return object.__new__, (PublicClass(Decomposition),), state

    def __copy__(self) -> Self:
        return replace(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes: dict[str, Any] = dict.fromkeys(("_probability", "_outliers")) | restored(state)
        self.__dict__.update(attributes, _noise=Noise.from_dict(attributes["_noise"]))
        if state["format"] == 1:
            self.__dict__["_awaits_filter"] = self.basis == "local" and self._layout.ndim == 2
