"""Time and peak memory to design both regulators, on generated networks and synthetic loads.

    python benchmarks/design.py

Each size runs in a fresh process. Areas copy the four synthetic regions' fitted exosystems, each
copy at another time of day, and every eighth area also has a wind oscillator.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import exogrid
from exogrid.identify import Block, Exosystem, to_per_unit


def exosystem(areas):
    four = to_per_unit(exogrid.fit(exogrid.ingest.synthetic_sample(), until="2020-08-29"))
    random, blocks = np.random.default_rng(0), []
    for i in range(areas):
        later = four.at_state(four.flow(random.uniform(0, 12))[0])
        own = (block for block in later.blocks if block.area == four.areas[i % 4])
        blocks += [block.model_copy(update={"area": str(i)}) for block in own]
        if i % 8 == 0:
            wind = {"rate": random.uniform(0.02, 0.1), "gain": 0.1, "state": (1.4, 1)}
            blocks.append(Block(area=str(i), quantity="wind", kind="wind", **wind))
    return Exosystem(areas=[str(i) for i in range(areas)], blocks=blocks)


def measure(areas):
    exogrid.design(exosystem(1))  # loads the compiled code
    system = exosystem(areas)
    start = time.perf_counter()
    result = exogrid.design(system)
    seconds = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    residuals = " | ".join(f"{found.pde_residual:.0e}" for found in result.evidence.values())
    return f"| {areas} | {len(system.d0)} | {seconds:.2f} | {megabytes:.0f} | {residuals} |"


if __name__ == "__main__":
    print("| Areas | States of d | Time, s | Peak MB | Classical residual | Approximate residual |")
    print("|---|---|---|---|---|---|")
    for size in (4, 13, 64):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print(pool.submit(measure, size).result(), flush=True)
