"""A lesson's inputs, as `blindchi play` takes them."""

import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from blindchi._base.assignments import typed
from blindchi._teaching import sizes
from blindchi.simulators.runs.cases import ROLES, Case
from blindchi.spec import Protocol


class Setting(NamedTuple):
    option: str
    name: str
    text: str


def as_typed(values: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={typed(value)}" for name, value in values.items())


def settings_of(protocol: Protocol, case: Case) -> list[Setting]:
    """Each input, and each size that does not follow from their lengths."""
    implied = sizes.from_lengths(protocol, case.inputs, {})
    settings = [
        Setting(f"--{str(holder).lower()}", name, typed(value))
        for holder in ROLES
        for name, value in case.of(holder).items()
    ]
    stated = ((name, value) for name, value in case.parameters if implied.get(name) != value)
    return settings + [Setting("--set", name, typed(value)) for name, value in stated]


def play_command(spelt: str, protocol: Protocol, case: Case) -> str:
    words = ["blindchi", "play", spelt]
    for setting in settings_of(protocol, case):
        words += [setting.option, f"{setting.name}={setting.text}"]
    return shlex.join(words)
