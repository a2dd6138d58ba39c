"""The public names, signatures and flags, as data.

Run it to print a release's record: the entries that no earlier record has.
"""

import argparse
import importlib
import inspect
import json
from typing import is_typeddict

from harness import SAMPLES

from blindchi._cli.parser import build_parser

PACKAGES = [
    *("", ".backends", ".engine", ".simulators"),
    *(".spec", ".spec.gadgets", ".spec.vectors", ".spec.protocols", ".spec.protocols.textbook"),
]
OPERATORS = ["add", "sub", "mul", "pow", "neg", "radd", "rsub", "rmul", "rpow", "enter", "exit"]
PLAIN = (type(None), bool, int, float, str)


def surface():
    """One entry for each name, member, command and flag."""
    record = {}
    for package in PACKAGES:
        module = importlib.import_module(f"blindchi{package}")
        for name in module.__all__:
            record |= _described(f"{module.__name__}.{name}", getattr(module, name))
    del record["blindchi.Server.__init__"]  # It takes private types, so only `serve` can call it.
    [commands] = build_parser()._subparsers._group_actions
    for name, parser in commands.choices.items():
        record |= _command(f"blindchi {name}", parser)
    return record


def recorded():
    """Each entry of each release's record."""
    records = sorted(SAMPLES.glob("surface-*.json"))
    return [entry for path in records for entry in json.loads(path.read_text()).items()]


def _described(name, value):
    if is_typeddict(value):
        return {f"{name}[{key}]": {} for key in value.__annotations__}
    if inspect.isfunction(value):
        return {name: {"parameters": _parameters(value)}}
    if not inspect.isclass(value):
        return {name: {}}
    bases = [base.__name__ for base in value.__mro__[1:] if issubclass(base, BaseException)]
    record = {f"{name} is a {base}": {} for base in bases}
    record[name] = {"abstract": sorted(getattr(value, "__abstractmethods__", ()))}
    for owner in reversed(value.__mro__):
        if owner.__module__.startswith("blindchi"):
            members = dict.fromkeys(vars(owner).get("__annotations__", ())) | vars(owner)
            for member, content in members.items():
                if not member.startswith("_") or member.strip("_") in ("init", *OPERATORS):
                    function = getattr(content, "__func__", content)
                    own = function if inspect.isfunction(function) else None
                    record |= _described(f"{name}.{member}", own)
    return record


def _parameters(function):
    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, PLAIN) else "optional"

    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in parameters]


def _command(name, parser):
    required = [a.option_strings[0] for a in parser._actions if a.option_strings and a.required]
    positional = [a.nargs for a in parser._actions if not a.option_strings]
    record = {name: {"required": required, "positional": positional}}
    for action in parser._actions:
        for flag in action.option_strings or [action.dest]:
            if action.option_strings and action.default is not argparse.SUPPRESS:
                record[f"{name} {flag}"] = {"values": action.nargs, "default": action.default}
            record |= {f"{name} {flag} {choice}": {} for choice in action.choices or ()}
    return record


if __name__ == "__main__":
    earlier = recorded()
    added = [entry for entry in surface().items() if entry not in earlier]
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in added)
    print("{\n" + ",\n".join(lines) + "\n}")
