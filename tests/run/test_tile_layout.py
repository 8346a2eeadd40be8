"""Where the tiles of an image and the blocks of a volume lie."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skpolyedge._run import tiles

IMAGES = [(1, 1), (101, 100), (3, 9000), (333, 457)]
VOLUMES = [(1, 1, 1), (21, 20, 20), (2, 150, 170), (300, 9, 9), (50, 61, 47)]


@pytest.mark.parametrize("shape", IMAGES + VOLUMES, ids=str)
def test_tiles_are_aligned_and_cover_everything_once_with_a_halo(monkeypatch, shape):
    monkeypatch.setattr(tiles, "TILE_SIDE", 100)
    monkeypatch.setattr(tiles, "BLOCK_SIDE", 20)
    step, largest = (32, 100**2) if len(shape) == 2 else (8, 20**3)
    numbers, counts = np.arange(np.prod(shape)).reshape(shape), np.zeros(shape, int)
    halo = tiles.Halo((7,) * len(shape), (step,) * len(shape))
    for tile in tiles.tiles(shape, halo, False, whole=False):
        assert_array_equal(numbers[tile.outer][tile.core], numbers[tile.place])
        assert numbers[tile.place].size <= largest
        counts[tile.place] += 1
        for outer, place, size in zip(tile.outer, tile.place, shape, strict=True):
            assert outer.start % step == 0
            assert place.start - 7 - step < outer.start <= max(place.start - 7, 0)
            assert outer.stop == min(place.stop + 7, size)
    assert (counts == 1).all()


def test_a_flat_volume_is_not_cut_between_its_slices():
    blocks = list(tiles.tiles((10, 2048, 2048), tiles.Halo.to_read(3), False, whole=False))
    assert all(block.place[0] == slice(0, 10) for block in blocks)
    assert len(blocks) <= 1.25 * 10 * 2048**2 / tiles.BLOCK_SIDE**3
