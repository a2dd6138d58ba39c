"""A result of each kind that the outputs must handle. Each is worked out once."""

import warnings
from functools import cache
from random import Random
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from harness import SAMPLES

import blindchi
from blindchi.backends.sampling import randomised_response

LONG = "customer_survey_2024_wave_three_answers_to_the_question_about_how_likely_they_are_to_"
_ROWS = 1200
_QUICK = {"id": "id", "backend": "ideal", "insecure": True}


def _tables():
    random = np.random.default_rng(0)
    age, visits, noise = random.normal(size=(3, _ROWS))
    night = random.integers(2, size=_ROWS)
    risk = 0.8 * age + visits + 0.7 * night + random.logistic(size=_ROWS)
    hers = {
        "age": age,
        "quit": np.where(risk > 1.5, "yes", "no"),
        "spend": 100 + 20 * risk,
        "plan": np.array(["basic", "plus", "top"])[np.digitize(risk, [-1, 1])],
        "region": [f"the_region_number_{k:02}" for k in np.argsort(risk).argsort() * 12 // _ROWS],
        "fraud": (np.arange(_ROWS) % 100 == 0).astype(int),
    }
    his = {
        "visits": visits,
        "age_band": age,
        "night_shifts": night,
        "shoe_size": noise,
        "odd_flag": (np.arange(_ROWS) % 600 == 0).astype(int),
    }
    return [{"id": np.arange(_ROWS), **table} for table in (hers, his)]


def _run(label="quit", change=dict, **options):
    hers, his = _tables()
    seeded = SimpleNamespace(token_bytes=Random(0).randbytes)
    with warnings.catch_warnings(), patch.object(randomised_response, "secrets", seeded):
        warnings.simplefilter("ignore", blindchi.Notice)
        return blindchi.run(hers, change(his), label=label, bins=4, **_QUICK, **options)


def _half_of_the_rows(table):
    is_kept = table["visits"] > 0
    return {name: column[is_kept] for name, column in table.items()}


def _with_a_small_flag(table):
    return table | {"small_flag": (table["id"] % 200 == 0).astype(int)}


def _with_long_names(table):
    return {name if name == "id" else LONG + name: column for name, column in table.items()}


KINDS = {
    "plain": _run,
    "given": lambda: _run(given="age"),
    "numeric": lambda: _run("spend", numeric_label=True, given="age"),
    "3 classes": lambda: _run("plan"),
    "rare": lambda: _run("fraud", change=_with_a_small_flag),
    "counts": lambda: _run(protocol="counts"),
    "counts of 12 classes": lambda: _run("region", protocol="counts", columns=["visits"]),
    "level": lambda: _run(protocol="level"),
    "ladder": lambda: _run(protocol="level", ladder=[0.1, 0.3]),
    "epsilon": lambda: _run(epsilon=[0.5, 1, 3], withhold_clean=True),
    "fraction": lambda: _run(fraction=[0.1, 0.5]),
    "psi": lambda: _run(change=_half_of_the_rows, align="psi"),
    "noisy counts": lambda: blindchi.Result.load(SAMPLES / "result-1-private.json"),
    "empty selection": lambda: result_of("plain").select(min_effect=1),
    "long names": lambda: _run("fraud", change=_with_long_names, epsilon=[1]),
    "old": lambda: blindchi.Result.load(SAMPLES / "result-1.json"),
    "old level": lambda: blindchi.Result.load(SAMPLES / "result-1-level.json"),
}


@cache
def result_of(kind):
    return KINDS[kind]()
