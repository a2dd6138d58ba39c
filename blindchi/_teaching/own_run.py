"""A run on a student's own inputs, held to sizes that a page can show at once."""

import secrets
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from blindchi._base import assignments
from blindchi._base.errors import Notice, UsageError, translated
from blindchi._base.loading import Family
from blindchi._teaching import toy_runs
from blindchi._teaching.lesson import run_alone
from blindchi._teaching.walkthrough import Walkthrough
from blindchi.simulators.clear.trial_sizes import entries_in
from blindchi.simulators.runs.cases import Case
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes

_MOST_CHARACTERS = 120
_LARGEST_SIZE = 64
"""Of one for which the spec gives no greatest."""
_MOST_ENTRIES = 5000
_USE_PLAY = "For more, use `blindchi play`."


def own_run(family: Family, spelt: str, typed: Mapping[str, str]) -> dict[str, Any]:
    """The run as HTML, or else an error, and any notes. `typed` has inputs and sizes by name."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Notice)
        try:
            with translated(remote=False):
                protocol, case = _case(family, typed)
                seeds = secrets.token_hex(), secrets.token_hex()
                answer = {"html": run_alone(Walkthrough(protocol, case, spelt, *seeds))}
        except UsageError as error:
            answer = {"error": str(error)}
    return answer | {"notes": [str(own.message) for own in caught if own.category is Notice]}


def _case(family: Family, typed: Mapping[str, str]) -> tuple[Protocol, Case]:
    usual, _ = family.at({})
    options = {node.name: f"--{str(node.holder).lower()}" for node in usual.find(nodes.Input)}
    values: dict[str, Any] = {}
    for name, text in typed.items():
        if len(text) > _MOST_CHARACTERS:
            raise UsageError(f"here {name} may have {_MOST_CHARACTERS} characters. {_USE_PLAY}")
        if text.strip() and name in options:
            values |= assignments.inputs(options[name], [f"{name}={text.strip()}"])
        elif text.strip():
            values |= assignments.sizes([f"{name}={text.strip()}"])
    _check_sizes(usual, values)
    protocol, case = toy_runs.as_given(family, values, usual)
    _check_sizes(protocol, dict(case.parameters))
    subject = toy_runs.on_a_real_key(protocol, {})
    subject.plan(case.parameters)
    if entries_in(subject.public_run(case.parameters)) > _MOST_ENTRIES:
        raise UsageError(f"here a run may have {_MOST_ENTRIES:,} values in all. {_USE_PLAY}")
    if not subject.admits(case):
        raise UsageError(f"{protocol.name} promises nothing for these inputs. Change one.")
    return protocol, case


def _check_sizes(protocol: Protocol, values: Mapping[str, Any]) -> None:
    for size in protocol.find(nodes.Parameter):
        most = size.most or max(_LARGEST_SIZE, size.default or 0)
        given = np.array(values.get(size.name, []), object).flat
        if any(isinstance(value, int) and value > most for value in given):
            advice = "" if size.most else f" {_USE_PLAY}"
            raise UsageError(f"here {size.name} may be {most} at most.{advice}")
