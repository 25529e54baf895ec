"""The start-up time and the memory of runs with many islands, on a cheap problem and two cores.

Run: python -m benchmarks.many_islands
"""

import subprocess
import sys
import time
from contextlib import suppress

import psutil

RUN = """
import transit_islands as ti
from examples.standard_functions import Rastrigin

def say(status):
    print(status.epoch, flush=True)

ti.optimize(Rastrigin(), islands={}, epochs={}, cpus=2, on_epoch=say, progress=False)
"""


def seconds_to_start(islands: int) -> float:
    """From the start of Python until every island has its first population."""
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", RUN.format(islands, 1)], stdout=-1) as process:
        process.stdout.readline()
        seconds = time.perf_counter() - began
        process.communicate()
    return seconds


def megabytes(islands: int, epochs: int) -> float:
    """The peak of all the run's processes together, with shared pages counted once."""
    command = [sys.executable, "-c", RUN.format(islands, epochs)]
    process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(one.memory_full_info().pss for one in family))
        time.sleep(0.3)
    assert process.returncode == 0
    return peak / 1e6


if __name__ == "__main__":
    for _ in range(3):
        few, many = seconds_to_start(2), seconds_to_start(64)
        print(f"2 islands start in {few:.1f} s, and 64 in {many / few:.2f} times that.", flush=True)
    began, peak = time.perf_counter(), megabytes(1024, 5)
    print(f"1,024 islands run 5 epochs in {time.perf_counter() - began:.0f} s and {peak:.0f} MB.")
