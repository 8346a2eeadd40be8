"""Make all the shipped weights from random ones. Run it again to resume.

python examples/training/make_weights.py WORK --photographs FOLDER
"""

import argparse
import importlib
import warnings
from pathlib import Path

import photographs
import torch
from run import Run

import skpolyedge

#: Each stage's module and function, in order. A stage reads the weights of those before it.
STAGES = {
    "noise": ("noise_model", "make"),
    "trunk": ("edge_model", "make_trunk"),
    "edges": ("edge_model", "make"),
    "denoising": ("denoising_model", "make"),
    "gate": ("scale_gate", "make"),
    "ridges": ("ridge_model", "make"),
    "objects": ("object_model", "make"),
    "regions": ("region_model", "make"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for examples and checkpoints")
    parser.add_argument("--photographs", type=Path, required=True, help="a folder of PNG files")
    parser.add_argument("--only", nargs="+", choices=STAGES, help="by default all that are left")
    parser.add_argument("--share", type=float, default=1, help="of the scenes and the steps")
    parser.add_argument("--workers", type=int, default=1, help="processes that make examples")
    arguments = parser.parse_args()
    if not photographs.files_in(arguments.photographs):
        parser.error(f"--photographs: there is no PNG file in or below {arguments.photographs}.")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    package = Path(skpolyedge.__file__).parent
    run = Run(arguments.folder, package, arguments.photographs, arguments.share, arguments.workers)
    photographs.use_folder(run.photographs)
    warnings.filterwarnings("ignore", category=UserWarning)  # Many scenes are meant to be hard.
    torch.set_num_threads(1)  # The batches are too small to gain from more.
    for name, (module, function) in STAGES.items():
        done = run.folder / f"{name}.done"
        if name in arguments.only if arguments.only else not done.exists():
            print(f"Stage {name}", flush=True)
            getattr(importlib.import_module(module), function)(run)
            done.touch()


if __name__ == "__main__":
    main()
