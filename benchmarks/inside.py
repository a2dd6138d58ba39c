"""What cannot be timed from outside the process.

inside.py ARGUMENTS runs that command on one core, and prints the kernel's products and seconds.
inside.py LABELS FEATURES prints the median CPU seconds of a run, after the imports.
"""

import contextlib
import io
import json
import statistics
import sys
import time
from collections import defaultdict

import blindchi
from blindchi._cli import main
from blindchi.backends.arithmetic.mod_square import dispatch


def in_the_kernel(arguments: list[str]) -> dict[str, object]:
    kernel = dispatch._module(dispatch.chosen(2048))
    chains, by_limbs = kernel.chains, defaultdict(lambda: [0, 0.0])

    def timed(modulus, cells, out, targets, factors, squarings, width):
        start = time.thread_time()
        chains(modulus, cells, out, targets, factors, squarings, width)
        by_limbs[modulus.size][0] += targets.size * (squarings.size + int(squarings.sum()))
        by_limbs[modulus.size][1] += time.thread_time() - start

    kernel.chains = timed
    with contextlib.redirect_stdout(io.StringIO()):
        if main([*arguments, "--jobs", "1"]):
            sys.exit("the run failed")
    half, full = (by_limbs[limbs] for limbs in sorted(by_limbs))
    return {"half": half, "full": full, "all": time.process_time()}


def after_imports(labels: str, features: str) -> float:
    run, times = blindchi.run, []
    for _ in range(15):  # The search for primes varies.
        start = time.process_time()
        run(labels, features, id="id", label="y")
        times.append(time.process_time() - start)
    return statistics.median(times)


if __name__ == "__main__":
    given = sys.argv[1:]
    print(json.dumps(in_the_kernel(given) if given[0] == "run" else after_imports(*given)))
