"""Life in a host program: threads, forks, read-only installations and Ctrl-C."""

import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import BASES, disc_on_ramp, noisy

import skpolyedge
from skpolyedge import denoise_polysparse, edge_strength
from skpolyedge._simd.processor import HAS_AVX

IMAGE = noisy(disc_on_ramp((200, 200)), 15)
PRELUDE = """
import os, signal, sys, threading
import numpy as np
imported_before = set(sys.modules)
import skpolyedge
from skpolyedge import denoise_polysparse
image = np.random.default_rng(0).normal(size=(200, 200))
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def run(script, **options):
    """The words that a fresh interpreter prints. The timeout only keeps a hang from lasting."""
    command = [sys.executable, "-c", PRELUDE + script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_calls_from_many_threads_give_the_same_bits():
    def call(index):
        return edge_strength(IMAGE + index % 2 * IMAGE.T, basis=BASES[index % 3], workers=2)

    expected = [call(index) for index in range(6)]
    with ThreadPoolExecutor(6) as pool:
        for index, found in enumerate(pool.map(call, range(12))):
            assert_array_equal(found, expected[index % 6])


def test_a_call_leaves_no_threads_or_settings_behind():
    denoise_polysparse(IMAGE, workers=-1)
    assert not [thread for thread in threading.enumerate() if "skpolyedge" in thread.name]
    assert np.float32(1e-40) * np.float32(2) > 0, "denormal numbers are being flushed"


@posix_only
def test_a_forked_child_gives_the_same_bits():
    script = """
import multiprocessing
def solve(workers):
    return denoise_polysparse(image, workers=workers)
expected = solve(2)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*(np.array_equal(found, expected) for found in pool.map(solve, [1, 2])))
"""
    assert run(script) == ["True", "True"]


@posix_only
def test_a_fork_or_ctrl_c_in_the_middle_of_compiling_does_no_harm(tmp_path):
    script = """
import time, warnings
from skpolyedge._simd import native
warnings.simplefilter("ignore", DeprecationWarning)  # Of forking beside a thread.
def solve():
    return denoise_polysparse(image, basis="standard", degree=0).std() < 0.5
def interrupt(*_):
    raise KeyboardInterrupt
def linger(*arguments):
    has_begun.set()
    time.sleep(0.05)
    return compile(*arguments)
compile, has_begun = native.object_code, threading.Event()
native._compiler()
native.object_code = interrupt
try:
    solve()
except KeyboardInterrupt:
    native.object_code = linger
threading.Thread(target=solve).start()
has_begun.wait()
if not os.fork():
    os._exit(7 if solve() else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]), solve())
"""
    assert run(script, env=os.environ | {"SKPOLYEDGE_CACHE_DIR": str(tmp_path)}) == ["7", "True"]
    assert list(tmp_path.glob("*.o"))


@posix_only
def test_ctrl_c_stops_a_long_solve_and_the_next_call_works():
    script = """
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
for options in {}, {"workers": 2}, {"basis": "standard", "workers": 2}:
    expected = denoise_polysparse(image, **options)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        denoise_polysparse(image, tol=0, max_num_iter=10**9, **options)
    except KeyboardInterrupt:
        print(np.array_equal(denoise_polysparse(image, **options), expected))
"""
    assert run(script) == ["True"] * 3


def test_it_runs_where_no_cache_folder_is_writable(tmp_path):
    # Permissions do not stop root, but a file in the place of each folder does.
    package = tmp_path / "skpolyedge"
    shutil.copytree(
        Path(skpolyedge.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (tmp_path / "file").touch()
    names = "HOME", "XDG_CACHE_HOME", "SKPOLYEDGE_CACHE_DIR", "NUMBA_CACHE_DIR", "LOCALAPPDATA"
    environment = os.environ | dict.fromkeys(names, str(tmp_path / "file" / "folder"))
    script = """
print(os.path.samefile(skpolyedge.__path__[0], "skpolyedge"))
print(denoise_polysparse(image, basis="standard", degree=0).std() < 0.5)
"""
    assert run(script, cwd=tmp_path, env=environment) == ["True", "True"]
    assert not list(tmp_path.rglob("*.o"))


def test_disabling_numbas_compiler_changes_nothing(tmp_path):
    np.save(tmp_path / "noisy.npy", IMAGE[:64, :64])
    script = """
np.save("labels.npy", skpolyedge.segment(np.load("noisy.npy")))
print("numba" in sys.modules)
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert run(script, cwd=tmp_path, env=environment) == ["False"]
    assert_array_equal(np.load(tmp_path / "labels.npy"), skpolyedge.segment(IMAGE[:64, :64]))


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs processor affinity")
def test_all_cores_are_those_that_the_process_may_use():
    script = """
from skpolyedge._input.options import check_workers
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
print(check_workers(-1))
"""
    assert run(script) == ["1"]


def test_importing_loads_only_what_is_used():
    script = """
import sys, skpolyedge
print(*{"numpy", "llvmlite"} & set(sys.modules), set(skpolyedge.__all__) <= set(dir(skpolyedge)))
skpolyedge.detect_edges
print("sklearn" in sys.modules, hasattr(skpolyedge, "canny"), skpolyedge.metrics.__name__)
"""
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert words == ["True", "False", "False", "skpolyedge.metrics"]


def test_the_default_calls_import_nothing_slow():
    script = """
import sys, numpy as np, skpolyedge
image = np.random.default_rng(0).normal(size=(200, 200)) + 3 * np.tri(200)
skpolyedge.detect_edges(image, thin=True), skpolyedge.denoise_polysparse(image)
print(*{"numba", "skimage", "sklearn", "scipy.ndimage", "scipy.sparse"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


@pytest.mark.parametrize("features", ["", "+avx"], ids=["baseline", "AVX"])
def test_an_older_processor_gives_the_same_image(features, tmp_path):
    if features and not HAS_AVX:
        pytest.skip("this processor has no AVX")
    np.save(tmp_path / "noisy.npy", IMAGE)
    script = """
np.save("denoised.npy", denoise_polysparse(np.load("noisy.npy")))
from skpolyedge._simd.processor import WIDTH
print(WIDTH)
"""
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    assert run(script, cwd=tmp_path, env=environment) == ["8"]
    assert_allclose(np.load(tmp_path / "denoised.npy"), denoise_polysparse(IMAGE), atol=0.01 * 15)


def test_a_later_process_compiles_nothing_and_imports_no_extras():
    denoise_polysparse(IMAGE)
    script = """
from skpolyedge._simd.store import announce_compiling
denoise_polysparse(image)
extras = {"dask", "matplotlib", "cvxpy"} & set(sys.modules) - imported_before
print(announce_compiling.cache_info().misses, *extras)
"""
    assert run(script) == ["0"]
