"""A long run of random steps. Each must be refused by the interpreter, or agree with CPython."""

import argparse
import sys
import time
from itertools import islice
from pathlib import Path

# First, or this file would be taken for the module of the same name.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from random_steps import check, random_steps, shrunk

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=100_000)
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()

followed = compared = values = errors = disagreements = 0
for number, step in enumerate(islice(random_steps(options.seed), options.steps)):
    outcome = check(step.source, number)
    followed += outcome.is_followed
    compared += outcome.values + outcome.errors > 0
    values += outcome.values
    errors += outcome.errors
    if outcome.disagreement:
        disagreements += 1
        source = shrunk(step.source, number)
        print(f"Step {number}:\n{source}{check(source, number).disagreement}\n", flush=True)

print(f"made           {options.steps:,}")
print(f"refused        {options.steps - followed:,}")
print(f"followed       {followed:,}")
print(f"compared       {compared:,}, on {values:,} values and {errors:,} errors")
print(f"disagreements  {disagreements:,}")
print(f"CPU seconds    {time.process_time():,.0f}")
sys.exit(1 if disagreements else 0)
