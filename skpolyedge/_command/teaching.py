"""``skpolyedge teach``, and the use of its model by the other tasks."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge import PolySparseEdgeClassifier
from skpolyedge._command.files import Page, open_stack
from skpolyedge._command.formats import RASTER_FORMATS, split_name, suffix_of
from skpolyedge._command.masks import open_beside
from skpolyedge._command.plan import Job, check_clashes
from skpolyedge._command.subjects import Subject, group_pages

_METHODS = {"edges": "predict", "segment": "segment", "contours": "find_contours"}


def paired_drawings(args: Namespace) -> list[Path]:
    """The drawing of each input. Raise ValueError if the model could not be saved."""
    drawings = args.drawings
    if len(drawings) == 1 and drawings[0].is_dir():
        drawings = [_drawing_in(drawings[0], source) for source in args.inputs]
    if len(drawings) != len(args.inputs):
        raise ValueError(
            f"--drawings names {len(drawings)} file(s) for {len(args.inputs)} input(s). Give one "
            "for each, in the same order, or a folder of files with the inputs' names"
        )
    if any(RASTER_FORMATS.get(suffix_of(path)) == "jpg" for path in drawings):
        raise ValueError("JPEG blurs a drawing. Save those of --drawings as PNG or TIFF")
    if args.output.is_dir() or RASTER_FORMATS.get(suffix_of(args.output)):
        raise ValueError(f"-o {args.output} must name a file for the model, such as model.npz")
    check_clashes([Job(args.inputs[0], args.output, None)], *args.inputs, *drawings)
    args.output.parent.mkdir(parents=True, exist_ok=True)
    return drawings


def teach(args: Namespace, drawings: list[Path], *, verbose: bool) -> str:
    """Write the model, and return a note of what it took the drawings for."""
    pairs = [
        pair for paths in zip(args.inputs, drawings, strict=True) for pair in _read(*paths, args)
    ]
    images, drawn = zip(*pairs, strict=True)
    if len({image.shape[2:] for image in images}) > 1:
        raise ValueError("the inputs differ in their number of channels. Teach each kind apart")
    model = PolySparseEdgeClassifier(
        channel_axis=-1 if images[0].ndim == 3 else None, verbose=verbose, **args.options
    )
    model.fit(list(images), list(drawn)).save(args.output)
    return f"learnt {model.target_} from {len(images)} image(s), at scale {model.scale_:g}"


def load_model(args: Namespace) -> PolySparseEdgeClassifier:
    """The model that ``--model`` names, with the flags that it can heed."""
    if others := [name for name in args.options if name not in ("thin", "workers")]:
        flag = others[0].replace("_", "-")
        raise ValueError(f"--{flag} has no effect on a taught model. Leave out that or --model")
    if args.volume:
        raise ValueError("a taught model takes a volume slice by slice. Leave out --volume")
    if not args.model.is_file():
        raise ValueError(f"--model {args.model} is not a file. 'skpolyedge teach' writes one")
    thin, workers = args.options.get("thin", False), args.options.get("workers")
    return PolySparseEdgeClassifier.load(args.model).set_params(thin=thin, n_jobs=workers)


def apply_model(model: PolySparseEdgeClassifier, subject: Subject, task: str) -> Any:
    model.set_params(channel_axis=subject.options["channel_axis"])
    return getattr(model, _METHODS[task])([_with_holes(subject)])[0]


def _drawing_in(folder: Path, source: Path) -> Path:
    stem = split_name(source)[0]
    found = [p for p in folder.iterdir() if split_name(p)[0] == stem and p != source]
    if len(found := [path for path in found if suffix_of(path) in RASTER_FORMATS]) != 1:
        raise ValueError(
            f"--drawings {folder} must hold one image named {stem}; it has {len(found)}"
        )
    return found[0]


def _read(source: Path, drawing: Path, args: Namespace) -> Iterator[tuple[Any, NDArray[Any]]]:
    """Each page of an input, with its drawing."""
    labels = partial(_labels, undrawn=args.undrawn)
    try:
        with (
            open_stack(source, args.channel_axis) as stack,
            open_beside(drawing, stack, "--drawings", labels, may_share=False) as pages,
        ):
            groups = group_pages(stack, repeat(None, stack.count), args)
            for (subject,), page in zip(groups, pages, strict=True):
                if page.shape != (shape := subject.pages[0].shape):
                    raise ValueError(f"it has shape {shape}, and its drawing {page.shape}")
                yield _with_holes(subject), page
    except (ValueError, OSError) as error:
        raise ValueError(f"{source}: {error}") from error


def _labels(page: Page, undrawn: float | None) -> NDArray[Any]:
    """A number for each colour, 0 for black or transparent, and NaN where nothing was drawn."""
    values = page.pixels.astype(np.float64)
    is_undrawn = np.atleast_3d(values == undrawn).all(-1).reshape(page.shape)
    if page.channel_axis is not None:
        colours = values.reshape(-1, values.shape[-1])
        numbers = np.unique(colours, axis=0, return_inverse=True)[1].reshape(page.shape)
        values = np.where(values.any(-1), numbers + 1.0, 0)
    if page.alpha is not None and not page.alpha.all():  # On a clear layer black is a mark too.
        values = np.where(page.alpha > page.alpha.max() / 2, values + 1, 0)
    return np.where(is_undrawn, np.nan, values)


def _with_holes(subject: Subject) -> Any:
    if len(subject.pages[0].shape) != 2:
        raise ValueError("it is a signal, and a taught model takes images")
    if (mask := subject.options["mask"]) is None:
        return subject.pixels
    missing = np.broadcast_to(~mask.T, subject.pixels.T.shape).T
    return np.ma.masked_array(subject.pixels, missing)
