"""What every stage of make_weights.py is given."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Run:
    folder: Path  # For examples and checkpoints.
    output: Path  # The package, into which the weights are written.
    photographs: Path
    share: float = 1.0
    workers: int = 1

    def scaled(self, count: int) -> int:
        """A number of scenes or of steps."""
        return max(round(count * self.share), 2)
