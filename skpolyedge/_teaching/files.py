"""A model as a file: NumPy's ``.npz`` with no pickle, which is checked in full when it is read."""

import io
import json
import math
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge._input.options import choice, flag, integer, is_real
from skpolyedge._model.binning import PARTS
from skpolyedge._nn.features import NUM_FEATURES
from skpolyedge._nn.unet import UNet
from skpolyedge._nn.weights import Weights, shapes, widths_of, with_current_names
from skpolyedge._simd.threads import Threads
from skpolyedge._teaching.components import MOST_COMPONENTS
from skpolyedge._teaching.drawings import TARGETS
from skpolyedge._teaching.features import NUM_INPUTS, mean_logits
from skpolyedge._teaching.model import Model
from skpolyedge._teaching.preprocessor import LARGEST_SCALE, Preprocessor
from skpolyedge._teaching.starts import num_outputs

#: Raise it when an entry or an input of the network changes meaning, and still read the older.
#: In format 1 a network has two outputs, the default is that of edges, and there are no scores.
FORMAT = 2
LARGEST_FILE = 2**24  # In bytes, packed or not. A model takes an eighth of it.
_LARGEST = 1e15  # Of a factor or a logit. Single precision has room for its square.
_MOST_LEVELS, _WIDTHS = 4, range(16, 129, 16)


class _UnfitError(ValueError):
    """The file may be sound, but it is not for this release."""


def packed(model: Model, options: dict[str, Any]) -> bytes:
    """`options` are the estimator's, in types that JSON has. No date goes into the bytes."""
    settings = {
        name: getattr(model, name)
        for name in (
            "target",
            "has_background",
            "default_share",
            "levels",
            "inside_levels",
            "least_area",
            "num_steps",
        )
    }
    settings["scores"] = [None if math.isnan(score) else score for score in model.scores]
    text = json.dumps(settings | {"scale": model.preprocessor.scale, "options": options})
    arrays = {
        "format": np.array(FORMAT),
        "settings": np.array(text),
        "blends": model.preprocessor.components,
    }
    for network in "taught", "default":
        arrays |= {f"{network}.{_stored(n)}": value for n, value in getattr(model, network).items()}
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, array in sorted(arrays.items()):
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as entry:
                np.lib.format.write_array(entry, array.copy(order="C"), (1, 0), allow_pickle=False)
    return content.getvalue()


def _stored(name: str) -> str:
    return name.replace("stem.", "entrance.").replace("head.", "exit.")


def unpacked(content: bytes, name: str) -> tuple[Model, dict[str, Any]]:
    """The inverse of `packed`. `name` is for the errors."""
    try:
        with zipfile.ZipFile(io.BytesIO(_unless_oversized(content, len(content)))) as archive:
            entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
            _unless_oversized(content, sum(entry.file_size for entry in entries.values()))
            if (number := _array(archive, entries["format"]).item()) > FORMAT:
                raise _UnfitError(
                    f"has format {number}, from a newer skpolyedge; this one reads up to format "
                    f"{FORMAT}. Upgrade to open it."
                )
            _require(number in (1, FORMAT), "format")
            return _model({name: _array(archive, entry) for name, entry in entries.items()})
    except _UnfitError as error:
        raise ValueError(f"{name} {error}") from None
    except Exception as error:  # Damage shows as any of a dozen errors of zipfile, zlib and NumPy.
        cause = f"it has no entry {error}" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{name} is damaged, or is not a model that PolySparseEdgeClassifier saved ({cause})."
        ) from error


def _unless_oversized(content: bytes, size: int) -> bytes:
    if size > LARGEST_FILE:
        raise _UnfitError(
            f"is too large to be a taught model, which holds at most {LARGEST_FILE >> 20} MiB."
        )
    return content


def _array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> NDArray[Any]:
    """``np.load`` would allocate whatever a header asks for."""
    _require(entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), "compression")
    with archive.open(entry) as file:
        stream = io.BytesIO(file.read(entry.file_size + 1))
    _require(np.lib.format.read_magic(stream) == (1, 0), entry.filename)
    shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    array = np.frombuffer(stream.read(), dtype).reshape(shape, order="F" if is_fortran else "C")
    return array.astype(dtype.newbyteorder("="))


def _model(arrays: dict[str, NDArray[Any]]) -> tuple[Model, dict[str, Any]]:
    settings, blends = json.loads(arrays["settings"].item()), arrays["blends"].astype(float)
    _require(
        blends.ndim == 2 and 0 < len(blends) <= min(blends.shape[1], MOST_COMPONENTS), "blends"
    )
    _require(bool((np.abs(blends) < _LARGEST).all()), "blends")
    scale = _number(settings["scale"], 1, LARGEST_SCALE, "scale")
    _require((scale * PARTS).is_integer(), "scale")
    share = _number(settings["default_share"], 0, 1, "default_share")
    low, high = (_number(level, 0, 1, "levels") for level in settings["levels"])
    _require(low <= high, "levels")
    scores = settings.get("scores", [None, None])
    own, untaught = (math.nan if s is None else _number(s, 0, 1, "scores") for s in scores)
    inside_levels = settings.get("inside_levels", [0, 0])
    lower, higher = (
        _number(level, -_LARGEST, _LARGEST, "inside_levels") for level in inside_levels
    )
    has_default = share or settings["target"] == "scribbles"
    inputs = len(blends) * NUM_INPUTS
    model = Model(
        choice("target", settings["target"], (*TARGETS, "scribbles")),
        flag("has_background", settings["has_background"]),
        Preprocessor(blends, scale),
        _weights(arrays, "taught", [inputs]),
        _weights(arrays, "default", [NUM_FEATURES, inputs]) if has_default else {},
        share,
        (low, high),
        _number(settings["least_area"], 0, math.inf, "least_area"),
        integer("num_steps", settings["num_steps"], 0),
        (own, untaught),
        (lower, higher),
    )
    if model.target == "scribbles":
        _require(model.has_background and num_outputs(model.default) == 3, "default network")
    _require(num_outputs(model.taught) > model.has_background, "taught network")
    return model, dict(settings["options"])


def _weights(arrays: Weights, network: str, inputs: list[int]) -> Weights:
    """The kernels trust the shapes, so each is checked."""
    prefix = f"{network}."
    weights = {n.removeprefix(prefix): v for n, v in arrays.items() if n.startswith(prefix)}
    widths = widths_of(weights := with_current_names(weights))
    _require(0 < len(widths) <= _MOST_LEVELS and set(widths) <= set(_WIDTHS), f"{network} network")
    found = {name: value.shape for name, value in weights.items()}
    counts = [i for i in inputs for k in (1, 2, 3) if found == shapes(widths, i, k)]
    _require(bool(counts), f"{network} network")
    for name, value in weights.items():
        _require(value.dtype == np.float16 and bool(np.isfinite(value).all()), prefix + name)
    # Finite weights may still overflow. No image gives inputs much stronger than these.
    probe = np.random.default_rng(0).normal(0, 30, (1, counts[0], 32, 32)).astype(np.float32)
    logits = mean_logits(UNet(weights), probe, 1, Threads())
    if not (np.abs(logits) < _LARGEST).all():
        raise ValueError(f"its {network} weights overflow, and would give NaN")
    return weights


def _number(value: Any, low: float, high: float, name: str) -> float:
    _require(is_real(value) and math.isfinite(value) and low <= value <= high, name)
    return float(value)


def _require(is_sound: bool, name: str) -> None:
    if not is_sound:
        raise ValueError(f"its {name} is wrong")
