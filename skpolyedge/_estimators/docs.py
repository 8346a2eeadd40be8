"""The descriptions that the two estimators share, beyond those of the functions."""

import re
import textwrap

from skpolyedge._functions.docs import Documented, shared_docs

_PARTS = {
    "X": """
X : array_like or list of array_like
    One image ``(M, N)``, a stack of images ``(n, M, N)``, a stack of volumes ``(n, L, M, N)``,
    or a list or pandas Series of images or of volumes, of any sizes. So one volume goes in a list.
    With `channel_axis` each has one more axis. NaN and masked pixels are missing data.
""",
    "sample_weight": """
sample_weight : array_like of shape (n_images,) or None, default=None
    The weight of each image.
""",
    "scheduling": """
n_jobs : int or None, default=None
    How many images to solve at once, or -1 for one on each core. They run in threads, and None
    is 1, unless :class:`joblib.parallel_config` says otherwise. The result does not depend on it.
memory : str, path, joblib.Memory or None, default=None
    A folder that keeps each image's solution. A search then solves once for each image and
    each setting of the model options, whatever else it varies, and both estimators can share
    it. Nothing is ever deleted from it.
verbose : bool, default=False
    Show a progress bar over the images.
""",
}

_PLACEHOLDER = re.compile(rf"^( *)\$({'|'.join(_PARTS)})\n", re.MULTILINE)


def estimator_docs(documented: Documented) -> Documented:
    """`shared_docs`, with the names above too."""
    if documented.__doc__:
        documented.__doc__ = _PLACEHOLDER.sub(
            lambda found: textwrap.indent(_PARTS[found[2]].lstrip("\n"), found[1]),
            documented.__doc__,
        )
    return shared_docs(documented)
