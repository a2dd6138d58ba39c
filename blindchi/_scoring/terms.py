"""What both sides must have asked for, and what each is told that it will reveal."""

from collections.abc import Mapping, Sequence
from typing import Any

from blindchi._scoring.compatibility import gives_verdicts
from blindchi._scoring.digest import identity_of
from blindchi._scoring.settings import Settings
from blindchi._tables.variant import ColumnVariant, epsilon_spent, plain
from blindchi.spec import CAROL, Protocol, Role

VERSION = 1


def terms_of(settings: Settings) -> dict[str, Any]:
    return {
        "version": VERSION,
        "protocol": settings.spec.name,
        **identity_of(settings.spec).terms,
        "backend": settings.scheme.name,
        "key-bits": settings.scheme.key_bits,
        "align": "by-position" if settings.by_position else settings.align,
        "share": settings.share,
        "two-stream": settings.two_stream,
        "ladder": list(settings.ladder) or None,
    }


def differences(ours: Mapping[str, Any], theirs: Mapping[str, Any], protocol: Protocol) -> str:
    """Empty if there are none."""
    names = [name for name in ours if repr(ours[name]) != repr(theirs.get(name))]
    names = [name for name in names if name not in ("spec digest", "fingerprint")]
    if not identity_of(protocol).matches(theirs):
        both = "fingerprint" in ours and "fingerprint" in theirs
        names += [] if "protocol" in names else ["fingerprint" if both else "spec digest"]
    if "version" in names:
        names = ["version"]
    untyped = {"version": "version", "spec digest": "spec digest", "fingerprint": "spec digest"}
    titles = {name: untyped.get(name, f"--{name}") for name in names}
    return "; ".join(
        f"{title} is {ours[name]!s:.30} here and {theirs.get(name)!s:.30} there"
        for name, title in titles.items()
    )


def learned(settings: Settings, role: Role, titles: Sequence[ColumnVariant] = ()) -> str:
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
