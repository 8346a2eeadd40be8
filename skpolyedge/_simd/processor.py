"""The processor that code is compiled for. Numba's environment variables can name a lesser one."""

import os

from llvmlite import binding

from skpolyedge._simd.versions import advising_a_version


def _features(name: str) -> str:
    if (chosen := os.environ.get("NUMBA_CPU_FEATURES")) is not None:
        return chosen
    if name.lower() == "generic":
        return ""
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot ask every processor.
        return ""
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        features.update({feature: False for feature in features if feature.startswith("avx")})
    return features.flatten()


with advising_a_version():
    #: As LLVM spells them.
    TRIPLE: str = binding.get_process_triple()
    NAME: str = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    FEATURES = _features(NAME)

IS_X86 = TRIPLE.startswith("x86_64")
HAS_AVX = "+avx" in FEATURES.split(",")

#: Pixels in a register. LLVM splits a register that is wider than the processor's.
WIDTH = 16 if "+avx512f" in FEATURES.split(",") else 8
