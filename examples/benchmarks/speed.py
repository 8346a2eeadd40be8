"""Time skpolyedge beside its peers, all in one run.

    python examples/benchmarks/speed.py                     # everything; about ten minutes
    python examples/benchmarks/speed.py paper scale         # some parts
    python examples/benchmarks/speed.py --image coins.png   # your image for the paper's problem
    python examples/benchmarks/speed.py startup later --against ../old   # beside another checkout

Rivals take turns and the median is reported, so that a busy machine slows them alike. Peers run on
one thread. PyProximal, OpenCV and BM3D are included where they are installed.
"""

import argparse
import compileall
import os
import platform
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from checkouts import CALLS, EDGES, PEER, process, write_inputs
from machine import convolutions_against_peak, iteration_against_limits
from paper_solvers import algorithm_1, primal_dual_of_pyproximal
from peer_denoisers import non_local_means
from skimage import data, io, restoration
from skimage.metrics import peak_signal_noise_ratio
from threadpoolctl import threadpool_limits
from timing import median_seconds

import skpolyedge
from skpolyedge import decompose, denoise_polysparse, detect_edges, estimate_noise, segment
from skpolyedge.datasets import make_piecewise_polynomial

SIGMA = 20.0
ACCURACY = 0.02  # The distance of ŷ from the optimum, RMS, in units of SIGMA.

Denoiser = Callable[[np.ndarray], np.ndarray]


def noisy(clean: np.ndarray) -> np.ndarray:
    return clean + SIGMA * np.random.default_rng(0).standard_normal(clean.shape)


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def paper(arguments: argparse.Namespace) -> None:
    """The paper's first experiment: standard basis, σ 20, δ 4000 for its 246 × 300 pixels."""
    y = noisy(io.imread(arguments.image) if arguments.image else data.coins()[:246, :300])
    delta = 4000 * (y.size / (246 * 300)) ** 0.5
    ours = partial(denoise_polysparse, y, basis="standard", delta=delta)
    optimum = ours(tol=1e-4, max_num_iter=100_000, workers=-1)

    def distance(denoised: np.ndarray) -> float:
        return float(np.sqrt(np.mean((denoised - optimum) ** 2))) / SIGMA

    def at_equal_accuracy(solver: Callable[..., np.ndarray]) -> partial[np.ndarray]:
        counts = np.geomspace(20, 2000, 14).astype(int).tolist()
        runs = [partial(solver, y, delta, count) for count in counts]
        return next((run for run in runs if distance(run()) <= ACCURACY), runs[-1])

    calls = {"Algorithm 1 in NumPy, 500 iterations": partial(algorithm_1, y, delta, 500)}
    rivals = {"Algorithm 1 in NumPy": algorithm_1}
    if find_spec("pyproximal"):
        rivals["PyProximal"] = primal_dual_of_pyproximal
    for name, solver in rivals.items():
        run = at_equal_accuracy(solver)
        calls[f"{name}, {run.args[2]} iterations"] = run
    calls |= {f"skpolyedge, workers={count}": partial(ours, workers=count) for count in (1, 2)}

    seconds = median_seconds(calls, rounds=3)
    baseline = next(iter(seconds.values()))
    for name, call in calls.items():
        ratio = baseline / seconds[name]
        print(f"{name:40}{seconds[name]:8.3f} s {ratio:7.1f}×  off by {distance(call()):.3f} σ")
    peak = peak_bytes(partial(decompose, y, basis="standard", delta=delta))
    print(f"decompose needs {peak / y.size:.0f} bytes a pixel")


def peer_settings() -> dict[str, list[Denoiser]]:
    peers: dict[str, list[Denoiser]] = {
        "TV": [
            partial(restoration.denoise_tv_chambolle, weight=weight * SIGMA)
            for weight in (0.5, 0.7, 1.0, 1.4)
        ],
        "non-local means": [
            partial(non_local_means, sigma=SIGMA, strength=h) for h in (0.5, 0.6, 0.7, 0.9)
        ],
    }
    if find_spec("cv2"):
        import cv2

        cv2.setNumThreads(1)

        def opencv(y: np.ndarray, strength: float) -> np.ndarray:
            # In 16 bits with an offset, because 8 would clip the noise.
            counts = ((y + 128) * 100).clip(0, 65535).astype(np.uint16)
            h = [100 * SIGMA * strength]
            return cv2.fastNlMeansDenoising(counts, h, None, 5, 13, cv2.NORM_L1) / 100 - 128

        peers["OpenCV's non-local means"] = [partial(opencv, strength=h) for h in (0.6, 0.75, 0.9)]
    if find_spec("bm3d"):
        import bm3d

        profile = bm3d.BM3DProfile()
        profile.num_threads = 1
        peers["BM3D"] = [lambda y: 255 * bm3d.bm3d(y / 255, SIGMA / 255, profile)]
    return peers


def peers(arguments: argparse.Namespace) -> None:
    """Quality against time at 512 × 512: our defaults, and each peer told σ and tuned."""
    import matplotlib.pyplot as plt

    scene = make_piecewise_polynomial((512, 512), n_regions=20, random_state=0)[0]
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    images = {"Generated scene": scene, "Photograph": data.camera().astype(float)}
    for ax, (title, clean) in zip(axes, images.items(), strict=True):
        y, psnr = noisy(clean), partial(peak_signal_noise_ratio, clean, data_range=255)
        calls = {"skpolyedge": partial(denoise_polysparse, y)}
        for name, settings in peer_settings().items():
            runs = [partial(denoise, y) for denoise in settings]
            calls[name] = runs[np.argmax([psnr(run()) for run in runs])]
        for name, seconds in median_seconds(calls, rounds=3).items():
            quality = psnr(calls[name]())
            print(f"{title:17}{name:26}{seconds:7.3f} s {quality:6.2f} dB")
            ax.plot(seconds, quality, "*" if name == "skpolyedge" else "o", ms=10, label=name)
        ax.set(title=title, xscale="log", xlabel="Seconds, one thread", ylabel="PSNR (dB)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(arguments.plot, dpi=100)
    print(f"Wrote {arguments.plot}")


def defaults(_: argparse.Namespace) -> None:
    """The default calls at 512 × 512, against non-local means and against each other."""
    y, colour = noisy(data.camera()), noisy(data.immunohistochemistry())
    green = colour[..., 1].copy()
    wide = y.ravel()[: 3 * 25230].reshape(3, -1)
    edges = partial(detect_edges, thin=True)
    calls = {
        "non-local means": partial(non_local_means, y, SIGMA),
        "detect_edges(thin=True)": partial(edges, y),
        "denoise_polysparse": partial(denoise_polysparse, y),
        "denoise_polysparse(refine=False)": partial(denoise_polysparse, y, refine=False),
        "segment": partial(segment, y),
        "estimate_noise": partial(estimate_noise, y),
        "detect_edges, a slide in grey": partial(edges, green),
        "detect_edges in colour": partial(edges, colour, channel_axis=-1),
        "denoise_polysparse in colour": partial(denoise_polysparse, colour, channel_axis=-1),
        "denoise_polysparse, 3 × 25230": partial(denoise_polysparse, wide),
        "denoise_polysparse, 25230 × 3": partial(denoise_polysparse, wide.T.copy()),
    }
    seconds = median_seconds(calls, rounds=9)
    for name, time in seconds.items():
        print(f"{name:36}{time * 1e3:7.1f} ms {seconds['non-local means'] / time:6.2f}×")


def scale(_: argparse.Namespace) -> None:
    """The defaults on float32 photographs from 128² to 4096², in nanoseconds a pixel."""
    mosaic = np.tile(data.camera(), (8, 8))
    for side in (128, 256, 512, 1024, 2048, 4096):
        y = noisy(mosaic[:side, :side]).astype(np.float32)
        calls = {
            "denoise": partial(denoise_polysparse, y),
            "workers=2": partial(denoise_polysparse, y, workers=2),
            "edges": partial(detect_edges, y),
            "non-local means": partial(non_local_means, y, SIGMA),
        }
        seconds = median_seconds(calls, rounds=15 if side <= 512 else 3 if side < 4096 else 1)
        print(f"{side:5}²", *(f" {name} {t / y.size * 1e9:5.0f}" for name, t in seconds.items()))
    for name in ("denoise", "edges"):
        print(f"{name} needs {peak_bytes(calls[name]) / y.size:.1f} bytes a pixel at {side}²")

    if find_spec("dask"):
        import dask.array as da

        y = y[:1024, :1024]  # The largest size above that is solved whole.
        seams = denoise_polysparse(da.from_array(y, 200)).compute() - denoise_polysparse(y)
        print(f"Chunks of 200² differ from the whole image by {abs(seams).max() / SIGMA:.3f} σ")


def threads(_: argparse.Namespace) -> None:
    """Two threads at 512 × 512. Two images at once show what the second core is worth."""
    y = noisy(data.camera()).astype(np.float32)
    with ThreadPoolExecutor(2) as pool:
        calls = {
            "one": partial(denoise_polysparse, y),
            "two": partial(denoise_polysparse, y, workers=2),
            "pair": lambda: list(pool.map(denoise_polysparse, [y, y])),
        }
        one, two, pair = median_seconds(calls, rounds=40).values()
    print(f"workers=2 is {one / two:.2f}× as fast, and two images at once {2 * one / pair:.2f}×")
    print(f"That is a share of {pair / two / 2:.2f}")


def limits(_: argparse.Namespace) -> None:
    """The solver's iteration and the networks' convolutions, against what this machine can do."""
    print(iteration_against_limits(noisy(data.camera())))
    print(convolutions_against_peak())


def checkouts_of(arguments: argparse.Namespace) -> dict[str, Path]:
    ours = {"this": Path(skpolyedge.__file__).parents[1]}
    return ours | ({"other": arguments.against.resolve()} if arguments.against else {})


def startup(arguments: argparse.Namespace) -> None:
    """A process's first call with its imports, in times of non-local means at 512 × 512."""
    added = "segment", "find_edge_contours"  # These follow the edges, in the same process.
    sequences = [[EDGES, *added], *([name] for name in CALLS if name not in (EDGES, *added))]
    for label, checkout in checkouts_of(arguments).items():
        compileall.compile_dir(checkout / "skpolyedge", quiet=1)
        print(f"{label + ' checkout':28}{'nothing cached':>18}{'a later process':>18}")
        with tempfile.TemporaryDirectory() as temporary:
            write_inputs(folder := Path(temporary))
            with process(checkout, folder, folder) as peer:
                peer(PEER)
                for index, names in enumerate(sequences):
                    columns = []
                    for _ in range(2):
                        with process(checkout, folder, folder / str(index)) as seconds:
                            columns.append([seconds(name) for name in names])
                    unit = np.median([peer(PEER) for _ in range(3)])
                    for name, *times in zip(names, *columns, strict=True):
                        title = f"  then {name}" if name in added else name
                        print(f"{title:28}", *(f"{t:8.2f} s{t / unit:6.1f}×" for t in times))
    command = [sys.executable, "-m", "skpolyedge", "--help"]
    seconds = median_seconds({"help": partial(subprocess.check_output, command)}, rounds=5)
    print(f"skpolyedge --help: {seconds['help']:.2f} s")


def later(arguments: argparse.Namespace) -> None:
    """Later calls at σ 30, beside those of the checkout that --against names."""
    with tempfile.TemporaryDirectory() as temporary, ExitStack() as stack:
        write_inputs(folder := Path(temporary))
        rivals = {
            label: stack.enter_context(process(checkout, folder, folder / label))
            for label, checkout in checkouts_of(arguments).items()
        }
        for name in (PEER, *CALLS):
            turns = [[seconds(name) for seconds in rivals.values()] for _ in range(12)]
            medians = np.median(turns[1:], 0)
            cells = [f"{k} {t * 1e3:7.1f} ms  " for k, t in zip(rivals, medians, strict=True)]
            print(f"{name:28}", *cells, *(f"{t / medians[0]:.2f}× as fast" for t in medians[1:]))


def main() -> None:
    parts = {
        part.__name__: part
        for part in (paper, defaults, peers, scale, threads, limits, startup, later)
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--image", type=Path, help="a clean grey image, from 0 to 255")
    parser.add_argument("--against", type=Path, help="another checkout, for startup and later")
    parser.add_argument("--plot", type=Path, default=Path("speed.png"), help="where to draw")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with threadpool_limits(1):
        for name in arguments.parts or parts:
            print(f"\n{parts[name].__doc__}")
            parts[name](arguments)


if __name__ == "__main__":
    main()
