"""One core's peak rate of fused multiply-adds."""

import time

import numpy as np

from pdmpi.compute.llvm.jit import Code, Kernel
from pdmpi.compute.llvm.pack import Lanes, Pack
from pdmpi.compute.llvm.processor import has_avx512


def fma_peak(turns: int = 5_000_000) -> float:
    """Doubles a second, from twelve independent chains held in registers."""
    width, count = 8 if has_avx512() else 4, 12

    def write(code: Code, memory: object) -> None:
        lanes = Lanes(code, width)
        chains = [code.variable(code.load(lanes.kind, memory, 8 * width * chain)) for chain in range(count)]
        with code.loop(0, turns):
            for chain in chains:
                code.emit.store((Pack(lanes, code.emit.load(chain)) * 0.999 + 0.5).vector, chain)
        for number, chain in enumerate(chains):
            code.store(code.emit.load(chain), memory, 8 * width * number)

    kernel, memory, seconds = Kernel(write, 1), np.ones(count * width), []
    for _ in range(10):
        started = time.perf_counter()
        kernel(memory)
        seconds.append(time.perf_counter() - started)
    return count * width * turns / min(seconds)
