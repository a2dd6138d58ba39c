"""What each side is told that a scoring will reveal."""

from collections.abc import Sequence

from blindchi._base.limits import LABEL_BITS
from blindchi._scoring.settings import Settings
from blindchi._tables.variant import ColumnVariant, epsilon_spent, plain
from blindchi.spec import CAROL, Role
from blindchi.spec.protocols import PROTOCOLS


def learned(
    settings: Settings,
    role: Role,
    variants: Sequence[ColumnVariant] = (),
    *,
    has_sizes: bool = True,
) -> str:
    """What one side comes to know of the other. `variants` are the columns, if they are known."""
    facts = [f"how many rows {role.holder.peer} has"]
    if role is CAROL or not settings.matching.tells_only_carol:
        facts += settings.matching.discloses

    if role is CAROL:
        facts.append("each offered column's name and number of levels")
        facts.append(_output(settings) + _blurring(variants))
    else:
        facts += ["how many classes there are", "which columns are scored"]
        if settings.signature.takes_wide_labels:
            facts.append("whether her label is plain classes")
        if settings.two_stream:
            facts.append(_output(settings))
        elif settings.share:
            facts.append("the results")

    text = f"{', '.join(facts[:-1])}, and {facts[-1]}"
    if role is CAROL and settings.admits_wide_labels:
        text += (
            f". Under {settings.spec.name} her label may be a {LABEL_BITS}-bit number for each "
            f"row, which she could choose so as to read about {LABEL_BITS} rows of each column in "
            "a run (--plain-labels refuses that)"
        )
    if role is CAROL and settings.signature.adds_noise and settings.spec in PROTOCOLS.values():
        text += (
            ". Even if she cheats she learns no more of his values, but the noise does not hide "
            "which IDs he holds"
        )
    if settings.dangers:
        text += f", and maybe much more: {' and '.join(settings.dangers)}"
    if has_sizes and settings.discloses_sizes:
        text += _on_rare_levels(settings, role)
    return text


def _on_rare_levels(settings: Settings, role: Role) -> str:
    if role is CAROL:
        text = (
            ". She also gets the size of the smallest level of each column without noise, within "
            "a factor of 2"
        )
        if settings.pools:
            text += (
                ", and if she calls that too small, a second result with the small levels pooled, "
                "and how many are left"
            )
        return text
    facts = []
    if settings.pools:
        facts.append("how many rows her label needs in a level, within a factor of 2")
    if settings.share or settings.two_stream:
        facts.append("how far she discounts each score for small levels")
    if not facts:
        return ""
    return (
        f". He may also get {', and '.join(facts)}. That hints at how rare or skewed her label is"
    )


def _output(settings: Settings) -> str:
    text = settings.spec.gives or f"the output of {settings.spec.name}"
    if settings.signature.uses_thresholds:
        text += f" ({settings.thresholds})"
    return text


def _blurring(variants: Sequence[ColumnVariant]) -> str:
    """How far noised and partial copies take the place of the columns."""
    text = ""
    if spent := epsilon_spent(variants):
        which = "all" if all(variant.epsilon for variant in variants) else "some"
        text += f", {which} under randomised response (ε = {plain(spent)} a row in all)"
    if any(variant.fraction for variant in variants):
        which = "all" if all(variant.fraction for variant in variants) else "some"
        text += f", {which} on a share of the rows"
    return text
