"""The inputs on which a finding shows."""

import json
from collections.abc import Mapping
from typing import Any

import attrs


@attrs.frozen(kw_only=True)
class Witness:
    """Made-up inputs on which a finding shows."""

    parameters: Mapping[str, Any]
    inputs: Mapping[str, Any]
    twin: Mapping[str, Any] | None = None
    """Another input of the honest party, with the same output and a different view.

    It proves a leak, since no simulator could match both.
    """

    def __str__(self) -> str:
        def show(values: Mapping[str, Any]) -> str:
            return ", ".join(f"{name} = {json.dumps(value)}" for name, value in values.items())

        text = show({**self.parameters, **self.inputs})
        return (
            text if self.twin is None else f"{text}; twin with the same output: {show(self.twin)}"
        )
