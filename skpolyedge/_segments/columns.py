"""The columns of `Borders.sums`. From KNOWN on, they leave out the holes."""

(
    LENGTH,
    COARSE,  # The length that faces along an axis whose pixels lie far apart.
    KNOWN,
    PROBABILITY,
    LOG_PROBABILITY,
    OVER_TENTH,
    OVER_HALF,
    NEAR_RISE,  # Above the higher flank: a crest has it, and the rest of a band does not.
    FAR_RISE,
    LOG_RISE,
    ON_EDGE,  # The length that is both probable and a crest.
    SQUARED_STEP,
    PRECISION,
    LEVELS,  # From here on, the mean of both sides for each reach and channel.
) = range(14)
