"""``skpolyedge teach``, and the use of its model by the other tasks."""

import os
import warnings
from argparse import Namespace
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skpolyedge import PolySparseEdgeClassifier
from skpolyedge._command.annotations import ANNOTATIONS, read_annotations
from skpolyedge._command.drawings import drawings_in, read_painted
from skpolyedge._command.files import open_stack
from skpolyedge._command.formats import RASTER_FORMATS, suffix_of
from skpolyedge._command.plan import Job, check_clashes
from skpolyedge._command.subjects import Subject, group_pages, with_channels_joined
from skpolyedge._teaching.drawings import read_drawings
from skpolyedge._teaching.summary import scores_in_words

_METHODS = dict.fromkeys(("edges", "ridges"), "predict") | {"contours": "find_contours"}
_LINE_OPTIONS = "min_length", "black_ridges"


def paired_drawings(args: Namespace) -> list[Path]:
    """The drawing of each input. Raise ValueError if the model could not be saved."""
    drawings = args.drawings
    if len(drawings) == 1 and drawings[0].is_dir():
        args.inputs, drawings = drawings_in(drawings[0], args.inputs)
    if len(drawings) != len(args.inputs):
        raise ValueError(
            f"--drawings names {len(drawings)} file(s) for {len(args.inputs)} input(s). Give one "
            "for each, in the same order, or a folder of files with the inputs' names"
        )
    if any(RASTER_FORMATS.get(suffix_of(path)) == "jpg" for path in drawings):
        raise ValueError("JPEG blurs a drawing. Save those of --drawings as PNG or TIFF")
    if any(path.name.endswith("_seg.npy") for path in drawings):
        raise ValueError(
            "Cellpose's _seg.npy is a pickle, which could run code. Save the masks as PNG or TIFF"
        )
    if RASTER_FORMATS.get(suffix_of(path := _model_path(args))):
        raise ValueError(f"-o {args.output} must name a file for the model, such as model.npz")
    check_clashes([Job(args.inputs[0], path, None)], *args.inputs, *drawings)
    path.parent.mkdir(parents=True, exist_ok=True)
    return drawings


def teach(args: Namespace, drawings: list[Path], *, verbose: bool) -> str:
    """Write the model, and return a note of what it took the drawings for, and how it did."""
    examples = [
        each for paths in zip(args.inputs, drawings, strict=True) for each in _read(*paths, args)
    ]
    images, drawn, names = zip(*examples, strict=True)
    if len({image.shape[2:] for image in images}) > 1:
        raise ValueError("the inputs differ in their number of channels. Teach each kind apart")
    model = PolySparseEdgeClassifier(
        channel_axis=-1 if images[0].ndim == 3 else None, verbose=verbose, **args.options
    )
    # Read here first, so that the messages name files.
    model.fit(list(images), read_drawings(drawn, model.target, names)).save(_model_path(args))
    learnt = "objects by scribbles" if model.target_ == "scribbles" else model.target_
    how = f"from {len(images)} image(s), at scale {model.scale_:g}"
    return f"learnt {learnt} {how}; {scores_in_words(model)}"


def load_model(args: Namespace) -> PolySparseEdgeClassifier:
    """The model that ``--model`` names, with the flags that it can heed."""
    heeded = ["thin", "workers", *_LINE_OPTIONS * (args.task == "ridges")]
    if others := [name for name in args.options if name not in heeded + ["spacing"] * args.volume]:
        flag = "dark or --bright" if others[0] == "dark_objects" else others[0].replace("_", "-")
        raise ValueError(f"--{flag} has no effect on a taught model. Leave out that or --model")
    if args.volume and args.task in _METHODS:
        raise ValueError("a taught model finds lines slice by slice. Leave out --volume")
    if not args.model.is_file():
        raise ValueError(f"--model {args.model} is not a file. 'skpolyedge teach' writes one")
    model = PolySparseEdgeClassifier.load(args.model)
    if args.task == "ridges" and model.target_ != "edges":
        raise ValueError(f"--model {args.model} was taught objects. Use 'objects' or 'contours'")
    args.model_channels = model.n_channels_
    thin, workers = args.options.get("thin", False), args.options.get("workers")
    return model.set_params(thin=thin, n_jobs=workers)


def apply_model(model: PolySparseEdgeClassifier, subject: Subject, task: str) -> Any:
    """`task` may also be "lines", for curves and their widths."""
    image, options = _with_holes(subject), subject.options
    model.set_params(channel_axis=options["channel_axis"])
    if task == "objects" and model.target_ == "edges":
        warnings.warn(
            "the model was taught lines, so every region between them counts, a ground too",
            stacklevel=2,
        )
    if subject.page_axis == 0:
        return model._segment_volume(image, options["spacing"])
    if subject.page_axis:  # NIfTI, whose axes are the reverse of those that were taught.
        return model._segment_volume(image.T, options["spacing"][::-1]).T
    if task == "lines":
        return model._lines(image, **{n: options[n] for n in _LINE_OPTIONS if n in options})
    return getattr(model, _METHODS.get(task, "segment"))([image])[0]


def _model_path(args: Namespace) -> Path:
    path = Path(args.output)
    is_folder = path.is_dir() or str(args.output).endswith(("/", os.sep))
    return path / "model.npz" if is_folder else path


def _read(source: Path, drawing: Path, args: Namespace) -> Iterator[tuple[Any, NDArray[Any], str]]:
    """Each page of an input, with its drawing and a name for that."""
    target = args.options.get("target", "auto")
    try:
        with open_stack(source, args.channel_axis) as stack:
            if is_annotated := suffix_of(drawing) in ANNOTATIONS:
                stack = with_channels_joined(stack)
            elif (joined := with_channels_joined(stack)) is not stack:
                with open_stack(drawing) as painted:  # A page for each channel teaches them apart.
                    stack = stack if painted.count == stack.count else joined
            subjects = [each for (each,) in group_pages(stack, repeat(None, stack.count), args)]
            images, pages = list(map(_with_holes, subjects)), [s.pages[0] for s in subjects]
            if is_annotated:
                drawn = read_annotations(drawing, stack, pages, target)
            else:
                drawn = read_painted(drawing, stack, pages, target, args.undrawn)
    except (ValueError, OSError) as error:
        raise ValueError(f"{source}: {error}") from error
    names = [f"{drawing}" + f" (page {i + 1})" * (stack.count > 1) for i in range(stack.count)]
    return zip(images, drawn, names, strict=True)


def _with_holes(subject: Subject) -> Any:
    if len(subject.pages[0].shape) != 2:
        raise ValueError("it is a signal, and a taught model takes images")
    if (mask := subject.options["mask"]) is None:
        return subject.pixels
    missing = np.broadcast_to(~mask.T, subject.pixels.T.shape).T
    return np.ma.masked_array(subject.pixels, missing)
