"""What a lazy result reads, holds and joins. A stand-in for the solver keeps these quick."""

import pickle

import dask
import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback
from numpy.testing import assert_array_equal
from scipy import ndimage

from skpolyedge import denoise_polysparse, detect_edges, edge_strength, estimate_noise
from skpolyedge._input.image import Image
from skpolyedge._run import lazy
from skpolyedge._run.lazy import solve
from skpolyedge._run.lazy.reread import reread
from skpolyedge._run.tiles import SOLVE_HALO


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def solved(monkeypatch):
    """The tile and the pixels of each solve. The result is the input, or grades from it."""
    calls = []

    def stand_in(self, noise, pixels, mask, sigma_map, *, tile):
        calls.append((tile, pixels))
        asked = self.step.keywords
        core = pixels[tile.core] if asked["channels"] else pixels[tile.core][..., 0]
        return (
            (core > 10).astype(np.uint8) + (core > 15)
            if asked["dtype"] == np.uint8
            else core.copy()
        )

    monkeypatch.setattr(solve._Solver, "solve", stand_in)
    return calls


def noise_in_chunks(grid, side=64, reads=None):
    def load(block_id=None):
        if reads is not None:
            reads.append(block_id)
        return np.random.default_rng(block_id).normal(0, 5, (side,) * len(grid))

    chunks = tuple((side,) * count for count in grid)
    return da.map_blocks(load, chunks=chunks, meta=np.empty((0,) * len(grid)))


@pytest.mark.parametrize("chunks", [(70, 100), (7, 333), ((199, 1), (3, 150, 180))], ids=str)
def test_each_task_sees_its_halo_from_an_aligned_start(solved, chunks):
    image = np.random.default_rng(0).normal(size=(200, 333))
    assert_array_equal(denoise_polysparse(da.from_array(image, chunks)).compute(), image)
    for tile, pixels in solved:
        assert [span.start % 32 for span in tile.outer] == [0, 0]
        assert_array_equal(pixels[..., 0], image[tile.outer])


@pytest.mark.parametrize("threshold", [None, 0.2, (0.1, 0.3)], ids=str)
def test_the_graph_grows_in_proportion_to_the_chunks(threshold):
    def size(count):
        graph = dict(detect_edges(noise_in_chunks((count, count)), threshold=threshold).dask)
        return np.array([len(graph), len(pickle.dumps(list(graph)))])

    assert (size(16) < 4.5 * size(8)).all()


@pytest.mark.parametrize("sigma", [None, 5])
@pytest.mark.parametrize("grid", [(12, 12), (40, 40), (1, 90)], ids=str)
def test_a_corner_reads_its_neighbours_and_a_bounded_sample(solved, grid, sigma):
    reads = []
    denoise_polysparse(noise_in_chunks(grid, SOLVE_HALO, reads), sigma=sigma)[:9, :9].compute()
    assert len(solved) == 1
    assert len(reads) <= (27 if sigma else 36) + 4


@pytest.mark.parametrize("grid", [(30, 30), (2, 50), (9, 9, 9)], ids=str)
def test_a_sample_of_chunks_gives_the_noise(grid):
    reads = []
    image = noise_in_chunks(grid, 70 if len(grid) == 2 else 35, reads)
    assert estimate_noise(image) == pytest.approx(5, rel=0.03)
    assert len(set(reads)) <= 36


def test_a_sample_of_chunks_gives_a_map_of_uneven_noise():
    levels = np.linspace(5, 15, 12 * 80)
    image = noise_in_chunks((12, 12), 80) / 5 * levels
    measured = lazy.noise(Image.check(image), None).compute()
    found = measured.relative(np.zeros((*image.shape, 1)))[..., 0] * measured.scale
    assert np.abs(found / levels - 1).mean() < 0.06


class Sink:
    def __setitem__(self, place, values):
        pass


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (edge_strength, {}),
        (detect_edges, {}),
        (detect_edges, {"threshold": 0.5}),
        (detect_edges, {"threshold": (0.5, 0.7)}),
    ],
)
def test_memory_does_not_follow_the_length_of_the_image(solved, function, options):
    def peak(count):
        held = []

        def note(key, result, graph, state, worker):
            if solved:
                arrays = (value for value in state["cache"].values() if hasattr(value, "nbytes"))
                held.append(sum(array.nbytes for array in arrays))
                solved.clear()

        # Slicing makes the graph uneven, which is enough to scatter Dask's own order.
        result = function(noise_in_chunks((3, count), 100)[:, 1:], **options)
        with Callback(posttask=note):
            da.store(result, Sink(), lock=False)
        return max(held)

    assert peak(60) < 1.25 * peak(24)  # Both are far longer than a chunk's halo.


@pytest.mark.parametrize(
    "make",
    [
        lambda x: x,
        lambda x: x[3:, ::-1].rechunk(7).T,
        lambda x: (x - x.mean()).persist(),
        lambda x: da.ma.masked_less(x, 0).map_overlap(abs, 1),
        lambda x: da.from_delayed(dask.delayed(np.flip)(x), x.shape, x.dtype),
        lambda x: da.from_array(np.arange(12.0).reshape(3, 4), 2),
    ],
)
def test_a_second_pass_gives_the_same_values(make):
    array = make(noise_in_chunks((2, 3), 10))
    assert_array_equal(reread(array, array.max()).compute(), array.compute())


@pytest.mark.parametrize(
    ("shape", "chunks"),
    [((19, 23), chunks) for chunks in [(5, 7), (1, 23), (19, 1), -1]]
    + [((9, 10, 12), chunks) for chunks in [(3, 3, 5), (1, 10, 12)]],
    ids=str,
)
@pytest.mark.parametrize("density", [0, 0.1, 0.3, 0.45])
def test_hysteresis_follows_edges_across_chunks_and_their_corners(density, shape, chunks):
    rng = np.random.default_rng(0)
    weak = rng.random(shape) < density
    diagonal = [np.arange(shape[0])] * (len(shape) - 1) + [np.arange(shape[0]) + 2]
    weak[*diagonal] = True  # Through a corner where chunks meet.
    strong = weak & (rng.random(shape) < 0.01)
    strong[*(along[0] for along in diagonal)] = True
    found = lazy.hysteresis(da.from_array(weak.astype(np.uint8) + strong, chunks))
    expected = ndimage.binary_propagation(strong, np.ones((3,) * len(shape)), weak)
    assert_array_equal(found.compute(), expected, strict=True)
