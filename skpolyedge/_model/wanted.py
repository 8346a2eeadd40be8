"""The parts of a solution that a call will read. The others are not worth their time."""

from enum import Flag, auto


class Wanted(Flag):
    #: ŷ as it is returned. Otherwise a solution holds a rough one, which no filter has finished.
    DENOISED = auto()
    #: The maps after the first.
    MAPS = auto()
    #: The network's probability of an edge, where it has a say.
    PROBABILITY = auto()
    ALL = DENOISED | MAPS | PROBABILITY
