"""What the processor that Numba compiles for can do."""

from contextlib import suppress

import numba
from llvmlite import binding


def _vector_features() -> list[str]:
    """As LLVM names them, and subject to Numba's environment variables."""
    if (chosen := numba.config.CPU_FEATURES) is not None:  # type: ignore[attr-defined]
        return chosen.split(",")
    if numba.config.ENABLE_AVX:  # type: ignore[attr-defined]
        with suppress(RuntimeError):  # LLVM cannot ask every processor.
            return binding.get_host_cpu_features().flatten().split(",")
    return []


_FEATURES = _vector_features()

HAS_AVX = "+avx" in _FEATURES

#: Pixels in a register. LLVM splits a register that is wider than the processor's.
WIDTH = 16 if "+avx512f" in _FEATURES else 8
