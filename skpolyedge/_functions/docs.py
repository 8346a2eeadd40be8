"""The one description of each option, shared by the functions and the estimators."""

import inspect
import re
import textwrap
from typing import Any, TypeVar

Documented = TypeVar("Documented")

_PARTS = {
    "image": """
image : array_like of shape (M, N), (P, M, N) or (N,), and one more axis with `channel_axis`
    An image, a volume or a signal, of any real type and in any units. NaN and the masked pixels
    of a masked array are missing data. It is never changed. A 3-D array whose last axis is 3 or 4
    long is probably in colour, so it needs either `channel_axis` or `spacing`.
""",
    "image_or_decomposition": """
image : array_like or Decomposition
    An image, a volume or a signal, as :func:`decompose` takes it, or its result. With a result
    nothing is solved again, so the model options and `mask` must be left alone; only a new
    `scale` looks at the data again.
""",
    "mode": """
mode : {"parameters", "synthesis"}, default="parameters"
    With the local basis, "parameters" marks steps and creases and ignores ramps, by the network
    or else from the parameter maps. With the paper's bases it is the norm of Sobel's
    gradient over all the maps. "synthesis" is Sobel's gradient of the denoised image.
""",
    "threshold": """
threshold : float, (float, float) or None, default=None
    A number is a fraction of the strongest edge, from 0 to 1; larger keeps fewer edges.
    ``(low, high)`` keeps the edges above `low` that are joined to one above `high`. None
    cuts :func:`edge_probability` in that way, or without the network chooses both levels
    from the noise and the contrast.
""",
    "thin": """
thin : bool, default=False
    Suppress all but the maxima across each edge, as Canny does: lines one pixel wide, or in a
    volume surfaces one voxel thick.
""",
    "scale": """
scale : float or None, default=None
    How many pixels count as one where edges are found, from 1, to the nearest quarter. Larger
    finds softer, dimmer and larger outlines and drops small ones, as Canny's ``sigma`` does: try
    2 to 8. None lets the network choose at each place, from sharp edges to soft ones.
    Results keep the image's size, and ŷ does not depend on it. With `spacing` it counts along the
    finest axis. A number is an error wherever the network does not find the edges.
""",
    "ridge_image": """
image : array_like of shape (M, N), with one more axis for `channel_axis`, or Decomposition
    An image as :func:`decompose` takes it, or its result, with which the model options and `mask`
    must be left alone. Lines are found by a network, so options that turn it off are an error.
""",
    "black_ridges": """
black_ridges : bool, default=True
    True finds dark lines and False bright ones, as in :func:`skimage.filters.sato`.
""",
    "ridge_thin": """
thin : bool, default=False
    Keep only the very middle of each line, one pixel wide, and not a band of about three.
""",
    "ridge_threshold": """
threshold : float, (float, float) or None, default=None
    A number is a fraction of the strongest line, by contrast times probability, from 0 to 1; larger
    keeps fewer lines. ``(low, high)`` keeps those above `low` that are joined to one above `high`.
    None cuts :func:`ridge_probability` in that way, whatever the contrast.
""",
    "ridge_scale": """
scale : float or None, default=None
    How many pixels count as one, from 1, to the nearest quarter. Lines from 1 to 12 times as wide
    are found, so raise it for wider ones. None is 1.
""",
    "model": """
delta : float or None, default=None
    The paper's δ: the greatest distance ``‖image - denoised‖``, in the image's units. Larger is
    smoother, and useful values lie near ``estimate_noise(image) * sqrt(image.size)``. Alone it
    turns the networks off. With ``refine=True`` it stands for the norm of the noise: the solver
    allows about this misfit, and the networks finish. None chooses the smoothing from the noise.
sigma : float, array_like or None, default=None
    The standard deviation of the noise in the image's units: one number, one for each channel,
    or an array of the image's shape with one for each pixel or sample. What a number has beyond
    the white noise that is seen is taken for correlated noise; a map stands for white noise. None
    measures it, with its correlation and its change with brightness and position.
smoothing : float, default=1.0
    Scales the automatic choice; larger is smoother. Try 0.5 to 2 with the local basis. With the
    paper's bases it multiplies δ, so try 0.9 to 1.1. An error together with `delta`.
basis : {"local", "standard", "orthonormal"}, default="local"
    "local" expands each polynomial about its own pixel, so an edge costs the same everywhere.
    The other two are the paper's: powers of ``t`` in [0, 1], and discrete Legendre polynomials.
    A volume takes only "local".
degree : int or None, default=None
    From 0 to 5: the total degree for "local", and the degree on each axis for the paper's
    bases. At most 2 for a volume. None is 1 for "local" and 2 for the others; in a signal, it
    lets each piece take the lowest degree up to 2 that explains it, or a smooth curve.
num_reweights : int or None, default=None
    Rounds that lower the cost of the jumps already found, which keeps edges sharp and tall.
    None is 0 for the paper's bases; for "local" it is 2, or 1 in an image that the network
    finishes. With 0 the result solves one convex problem.
horizontal_weight : float, default=1.0
    The paper's λ: the cost of a jump between columns, relative to one between rows. Larger
    leaves fewer vertical edges.
solver : {"auto", "condat"}, default="auto"
    "auto" is the compiled solver. "condat" is the paper's Algorithm 1 in plain NumPy, for the
    paper's bases; it is far slower.
tol : float, default=0.05
    Stop when the scaled residuals are this small. They have no unit, and count a tenth in an
    image that the network finishes. 0 runs exactly `max_num_iter` iterations, without a
    warning. The default model of a signal needs none.
max_num_iter : int, default=10000
    The most iterations, in all rounds together. Reaching it gives a ``ConvergenceWarning``.
refine : bool or None, default=None
    Whether the networks finish the denoised image and read its edges. None is yes for images and
    volumes with the local basis, no `delta` and some reweighting. With False nothing fitted has
    any say. True keeps them beside a `delta`, and is an error elsewhere if None would be no.
outliers : bool or None, default=None
    Whether lone impulses, such as hot and dead pixels or a signal's spikes, count as missing
    data. None is yes with the local basis, no `delta` and some reweighting.
spacing : sequence of float or None, default=None
    The size of a pixel or voxel along each axis, channels aside. Only the ratios matter:
    neighbours that lie farther apart smooth each other less. Results stay in pixels.
""",
    "channel_axis": """
channel_axis : int or None, default=None
    The axis of one image that holds its channels. All channels share their edges.
""",
    "mask": """
mask : array_like of bool or None, default=None
    True for the pixels to use, in the image's shape with or without its channels. The others
    have no say in the result.
""",
    "running": """
workers : int, default=1
    Threads for this one image, or -1 for one on each core. The result does not depend on it.
verbose : bool, default=False
    Show a progress bar over the tiles of a large image, or the blocks of a volume.
""",
}

_PLACEHOLDER = re.compile(r"^( *)\$(\w+)\n", re.MULTILINE)


def shared_docs(documented: Documented) -> Documented:
    """Replace each line ``$name`` in a docstring with the description of that name."""
    if documented.__doc__:  # Docstrings are absent under python -OO.
        documented.__doc__ = _PLACEHOLDER.sub(
            lambda found: textwrap.indent(_part(found[2], documented), found[1]),
            documented.__doc__,
        )
    return documented


def _part(name: str, documented: Any) -> str:
    """Of the model's options, only those that `documented` takes."""
    entries = re.findall(r"^\S.*\n(?: .*\n)*", _PARTS[name], re.MULTILINE)
    taken = inspect.signature(documented).parameters
    return "".join(entry for entry in entries if name != "model" or entry.split()[0] in taken)
