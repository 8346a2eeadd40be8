"""Whether teaching helped, as the command and napari tell it."""

import math
from typing import Any


def scores_in_words(classifier: Any) -> str:
    taught = getattr(classifier, "validation_score_", math.nan)
    if math.isnan(taught):
        return "no validation score, which needs more drawing"
    untaught = classifier._untaught_score
    return f"validation F1 {taught:.2f}" + f", untaught {untaught:.2f}" * math.isfinite(untaught)
