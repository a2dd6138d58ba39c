"""What both sides must have asked for, and what each is told that it will reveal."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import attrs

from blindchi._fit import Sizes, gives_verdicts, takes_table
from blindchi._settings import Settings
from blindchi._titles import Title, epsilon_spent, plain
from blindchi.backends import SeededRandomness, get_backend
from blindchi.engine import EngineError, Party, exchange
from blindchi.engine._plan import quiet_plan
from blindchi.spec import CAROL, FELIX, Protocol, Role
from blindchi.spec._nodes import KeyPair, Node

VERSION = 1


def terms_of(settings: Settings) -> dict[str, Any]:
    return {
        "version": VERSION,
        "protocol": settings.spec.name,
        "spec digest": digest(settings.spec),
        "backend": settings.scheme.name,
        "key-bits": settings.scheme.key_bits,
        "align": "by-position" if settings.by_position else settings.align,
        "share": settings.share,
        "two-stream": settings.two_stream,
        "ladder": list(settings.ladder) or None,
    }


def differences(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> str:
    """Empty if there are none."""
    names = [name for name in ours if repr(ours[name]) != repr(theirs.get(name))]
    if "version" in names:
        names = ["version"]
    if "protocol" in names and "spec digest" in names:
        names.remove("spec digest")
    titles = {name: name if name in ("version", "spec digest") else f"--{name}" for name in names}
    return "; ".join(
        f"{title} is {ours[name]!s:.30} here and {theirs.get(name)!s:.30} there"
        for name, title in titles.items()
    )


@lru_cache(maxsize=16)
def digest(protocol: Protocol) -> str:
    """Of the graph, and of a seeded trial run, which shows what the named functions do."""
    index = {node: k for k, node in enumerate(protocol.graph)}

    def describe(value: Any) -> Any:
        if isinstance(value, tuple):
            return [*map(describe, value)]
        if isinstance(value, KeyPair):
            return [str(value.owner), value.name]
        return index[value] if isinstance(value, Node) else getattr(value, "__name__", str(value))

    graph = [[type(n).__name__, describe(attrs.astuple(n, recurse=False))] for n in protocol.graph]
    rounds = [describe(round_.fields) for round_ in protocol.rounds]
    state = hashlib.sha256(json.dumps([graph, rounds]).encode())
    c, f = [0, 0, 1, 0, 1, 1, 0], [1, 0, 1, 1, 1, 0, 1]
    with suppress(EngineError):
        plan = quiet_plan(protocol, get_backend("ideal", 640), Sizes(len(c)).asked_by(protocol))
        carol = Party(plan, CAROL, {"c": c}, randomness=SeededRandomness("c"))
        table = [f] if takes_table(protocol) else f
        felix = Party(plan, FELIX, {"f": table}, randomness=SeededRandomness("f"))
        state.update(b"".join(exchange(carol, felix)))
    return state.hexdigest()


def learned(settings: Settings, role: Role, titles: Sequence[Title] = ()) -> str:
    """What one side comes to know of the other. `titles` are the columns, if they are known."""
    facts = [f"how many rows {role.holder.peer} has"]
    if not settings.by_position:
        facts.append("which IDs both have" if settings.align == "psi" else "whether the IDs match")
    gives = settings.spec.gives or f"the output of {settings.spec.name}"
    if gives_verdicts(settings.spec):
        gives += f" ({settings.rungs})"
    if role is CAROL:
        if spent := epsilon_spent(titles):
            which = "all" if all(title.epsilon for title in titles) else "some"
            gives += f", {which} under randomised response (ε = {plain(spent)} a row in all)"
        if any(title.fraction for title in titles):
            which = "all" if all(title.fraction for title in titles) else "some"
            gives += f", {which} on a share of the rows"
        facts += ["each offered column's name and number of levels", gives]
    else:
        facts += ["how many classes there are", "which columns are scored"]
        if settings.two_stream or settings.share:
            facts.append(gives if settings.two_stream else "the results")
    text = f"{', '.join(facts[:-1])}, and {facts[-1]}"
    dangers = [settings.scheme.weakness, settings.spec.leaks and f"{settings.spec.name} leaks"]
    return (
        f"{text}, and maybe much more: {danger}"
        if (danger := " and ".join(filter(None, dangers)))
        else text
    )
