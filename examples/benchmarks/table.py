"""How the command's table and outlines grow with the pixels, beside scikit-image's table.

Usage: python examples/benchmarks/table.py
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from skimage.measure import regionprops_table
from skimage.morphology import disk

from skpolyedge._command.files.polygons import object_polygons
from skpolyedge._tables import object_table

CELL = np.pad(disk(7), (1, 2))  # 18 pixels wide, so that 4096 squared holds over 50 000.


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def main() -> None:
    print("side  objects  table, ms each  / regionprops_table  outlines, ms each")
    for across in (7, 28, 114, 228):
        labels = np.kron(np.arange(1, across**2 + 1, dtype=np.int32).reshape(across, -1), CELL)
        image = np.random.default_rng(0).random(labels.shape, np.float32)
        ours = partial(object_table, labels, image)
        if across == 7:  # Only to load what is needed.
            names = {name.partition("-")[0] for name in ours()} - {"touches_border"}
            continue
        table, peer = seconds(ours), seconds(partial(regionprops_table, labels, image, names))
        outlines, each = seconds(partial(object_polygons, labels)), 1000 / across**2
        print(
            f"{len(labels):4}  {across**2:7}  {table * each:14.2f}  {table / peer:19.2f}  "
            f"{outlines * each:17.2f}"
        )
    tracemalloc.start()
    ours()
    print(
        f"The last table takes {tracemalloc.get_traced_memory()[1] / labels.size:.1f} bytes a pixel"
    )


if __name__ == "__main__":
    main()
