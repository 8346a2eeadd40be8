"""Time calls in processes of their own, each with the skpolyedge of one checkout.

Run as a script, this is such a process: it times each call that it reads on its input.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np

SIGMA = 30.0
EDGES, PEER = "detect_edges(thin=True)", "non-local means"
#: The function, its input and its options.
CALLS = {
    EDGES: ("detect_edges", "camera", {"thin": True}),
    "segment": ("segment", "camera", {}),
    "find_edge_contours": ("find_edge_contours", "camera", {}),
    "denoise_polysparse": ("denoise_polysparse", "camera", {}),
    "the paper's problem": ("denoise_polysparse", "coins", {"basis": "standard", "delta": 6000}),
    "edges in colour": ("detect_edges", "colour", {"thin": True, "channel_axis": -1}),
    "edges of a 64³ volume": ("detect_edges", "volume", {"thin": True}),
    "a signal of 10⁴ samples": ("denoise_polysparse", "signal", {}),
}


def write_inputs(folder: Path) -> None:
    """So that a timed process needs to import nothing but NumPy and skpolyedge."""
    from skimage import data

    rng = np.random.default_rng(0)
    clean = {
        "camera": data.camera(),
        "coins": data.coins()[:246, :300],
        "colour": data.immunohistochemistry(),
        "volume": 100 * (np.linalg.norm(np.indices((64, 64, 64)) - 30, axis=0) < 20),
        "signal": np.repeat(rng.uniform(0, 255, 20), 500),
    }
    for name, array in clean.items():
        np.save(folder / name, array + SIGMA * rng.standard_normal(array.shape))


@contextmanager
def process(checkout: Path, inputs: Path, cache: Path) -> Iterator[Callable[[str], float]]:
    """A way to time one of the `CALLS`, or the `PEER`, in a new process."""
    names = "SKPOLYEDGE_CACHE_DIR", "NUMBA_CACHE_DIR"
    environment = os.environ | dict.fromkeys(names, str(cache))
    # An installed package comes with its bytecode.
    environment |= {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command, pipe = [sys.executable, __file__, inputs], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as child:

        def seconds(name: str) -> float:
            print(ascii(name), file=child.stdin, flush=True)
            return float(child.stdout.readline())

        yield seconds


def serve(inputs: Path) -> None:
    """The time is the processor's, which a busy machine hardly changes. It includes imports."""
    names = {ascii(name): name for name in (*CALLS, PEER)}
    for line in sys.stdin:
        name = names[line.strip()]
        function, source, options = CALLS.get(name, ("non_local_means", "camera", {"sigma": SIGMA}))
        array, start = np.load(inputs / f"{source}.npy"), time.process_time()
        module = import_module("peer_denoisers" if name == PEER else "skpolyedge")
        getattr(module, function)(array, **options)
        print(time.process_time() - start, flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
