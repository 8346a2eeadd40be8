"""Train the object network from the edge network's trunk."""

from functools import partial

from batches import Batches, Source
from edge_model import WIDTHS, loss
from example_sets import ExampleSet
from network import UNet
from object_hard_scenes import HARD_KINDS, SHEATHED_KINDS
from object_scenes import draw_objects
from run import Run
from train import train, trained_weights

from skpolyedge._objects.predictor import WEIGHTS
from skpolyedge._objects.targets import CORE

_EXAMPLES = ExampleSet("object_scenes", (144, 144, 1), 5200, draw_objects, told_share=0.35)
_HARD = ExampleSet("object_hard", (144, 144, 1), 1400, partial(draw_objects, kinds=HARD_KINDS), 0.5)
_SHEATHED = _HARD._replace(
    name="object_sheathed", count=500, draw=partial(draw_objects, kinds=SHEATHED_KINDS)
)
_CROPS = {(64, 64): 0.05, (91, 102): 0.15, (132, 137): 0.49, (144, 144): 0.3, (5, 96): 0.01}


def make(run: Run) -> None:
    network = UNet(WIDTHS, {"image": CORE + 1})
    network.start_from(trained_weights(run, "trunk"))
    batches = Batches(run, [Source(_EXAMPLES, "image", 1)], _CROPS, negated=0)
    train(run, "objects", network, batches, loss, steps=20_000, rate=2e-3, decay=0.7)
    sources = [Source(_EXAMPLES, "image", 0.72), Source(_HARD, "image", 0.28)]
    sources.append(Source(_SHEATHED, "image", 0.08))
    batches = Batches(run, sources, _CROPS, negated=0)
    train(run, "objects_hard", network, batches, loss, steps=9000, rate=8e-4)
    network.export(run.output / WEIGHTS)
