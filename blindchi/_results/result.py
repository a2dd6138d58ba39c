"""The result of a scoring: choosing among its columns, and saving and loading it.

Each renderer is imported when it is used, as many runs use none.
"""

import json
from collections.abc import Callable, Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import attrs

from blindchi._base import arguments
from blindchi._base.errors import UsageError
from blindchi._base.files import save
from blindchi._results.coverage import Coverage
from blindchi._results.feature import (
    ANOVA_FIELDS,
    Feature,
    Statistic,
    amended,
    effect_size,
    ranked,
)
from blindchi._results.findings import Findings
from blindchi._results.noisy_counts import Noise
from blindchi._results.occasion import Occasion
from blindchi._results.overview import Overview
from blindchi._results.run_record import RunRecord
from blindchi._results.verdicts import decided_afterwards

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

FORMAT = 1
"""The version of the JSON that `Result.save` writes."""

_FLOAT_FIELDS = [field.name for field in attrs.fields(Feature) if field.type == float | None]
"""A data frame is told their type, which it cannot infer from a column of None."""

_OPTIONAL_FIELDS = {
    *("unreliable", "effect_size", "statistic", "run", *ANOVA_FIELDS),
    *("significant", "cannot_tell", "p_cautious", "p_deciding", "pooled_levels", "auc_gain"),
    *("variance_share", "worth_range", "counts", "information_value", "noisy_counts"),
    *("auc", "coverage", "overview", "noise"),
}
"""Left out of the JSON if None, so a result that was loaded without one is saved without it."""

_OCCASION_FIELDS = attrs.fields_dict(Occasion)
"""Left out of the JSON if empty."""


@attrs.frozen(kw_only=True, repr=False)
class Result:
    """The columns' scores, best first, and the run that gave them."""

    protocol: str
    backend: str
    key_bits: int
    rows: int
    classes: int
    bytes: int
    """All protocol traffic, both ways."""
    scored: int
    """How many columns were scored, before any selection."""
    learned: Mapping[str, str]
    """What Carol and Felix each came to know."""
    features: tuple[Feature, ...]
    statistic: Statistic | None = None
    """None in a result that was saved without it, which is always Pearson's."""
    run: RunRecord | None = attrs.field(default=None, eq=False)
    """For `blindchi audit --like`. None in a result that was saved without it."""
    auc: float | None = attrs.field(default=None, eq=False)
    """An estimate of the AUC of Carol's own model, if there are two classes. With none, 0.5."""
    variance_share: float | None = attrs.field(default=None, eq=False)
    """An estimate of the share of a numeric label's variance that her own model explains."""
    coverage: Coverage | None = attrs.field(default=None, eq=False)
    """Under psi, and for Carol alone."""
    noise: Noise | None = attrs.field(default=None, eq=False)
    """If there is some on every count."""
    overview: Overview | None = attrs.field(default=None, eq=False)
    """None in a result that was saved without it."""
    occasion: Occasion = attrs.field(factory=Occasion, eq=False)
    """For the report's heading."""

    def select(
        self,
        *,
        top: int | None = None,
        min_confidence: float | None = None,
        min_effect: float | None = None,
    ) -> Self:
        """Keep the best `top` of the columns whose own p is at most 1 − `min_confidence`, and
        whose effect size is at least `min_effect`.
        """
        ladder = any(feature.cramers_v_at_least is not None for feature in self.features)
        check_selection(top, min_confidence, ladder=ladder)
        check_min_effect(
            min_effect, verdicts=any(feature.chi2 is None for feature in self.features)
        )
        settled = _with_verdicts(self)
        kept = list(settled.features)
        if min_effect is not None:
            kept = [feature for feature in kept if (feature.effect_size or 0) >= min_effect]
        if min_confidence is not None:
            kept = [feature for feature in kept if feature.reaches(min_confidence)]
        if len(kept[:top]) == len(self.features):
            return self
        return attrs.evolve(self, features=tuple(kept[:top]), overview=settled.overview)

    def to_polars(self) -> "pl.DataFrame":
        import polars as pl

        types = {
            **dict.fromkeys(_FLOAT_FIELDS, pl.Float64()),
            "significant": pl.Boolean(),
            "cannot_tell": pl.String(),
            "pooled_levels": pl.Int64(),
            "worth_range": pl.List(pl.Float64),
            **dict.fromkeys(["counts", "noisy_counts"], pl.List(pl.List(pl.Int64))),
        }
        return pl.DataFrame(self._columns(), schema_overrides=types)

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        types = dict.fromkeys([*_FLOAT_FIELDS, "pooled_levels"], "float") | {"significant": "bool"}
        return pd.DataFrame(self._columns()).astype(types)

    def to_json(self) -> str:
        fields = attrs.asdict(self, filter=_is_saved)
        if not fields["occasion"]:
            del fields["occasion"]
        return json.dumps({"format": FORMAT, **fields}, indent=2, default=date.isoformat) + "\n"

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .csv, .json or .html file, whole or not at all, and never over an input."""
        target = arguments.path("path", path)
        write = writer_for(target)
        save(target, write(self).encode(), inputs=self.occasion.inputs)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Result":
        """Read what `save` wrote as JSON."""
        from blindchi._results.loading import Damaged, check_features, structured

        fields = _saved_fields(arguments.path("path", path))
        entries = fields["features"]
        try:
            # A file in this format need not have `p_adjusted`, `scored` or `learned`.
            result = structured(cls, {"scored": len(entries), "learned": {}} | fields)
            check_features(result.features)
        except Damaged as fault:
            raise UsageError(f"cannot read {path}: {fault}. Save the result again.") from None
        if all("p_adjusted" in entry for entry in entries):
            return result
        return attrs.evolve(result, features=ranked(result.features))

    def __repr__(self) -> str:
        from blindchi._results.render import as_text

        return as_text(_findings(self))

    def _repr_html_(self) -> str:
        from blindchi._results.render import as_html

        return as_html(_findings(self))

    def _columns(self) -> dict[str, list[Any]]:
        features = _with_verdicts(self).features
        return {
            name: [getattr(feature, name) for feature in features]
            for name in attrs.fields_dict(Feature)
        }


def with_occasion(result: Result, **facts: Any) -> Result:
    return attrs.evolve(result, occasion=attrs.evolve(result.occasion, **facts))


def _lacks_verdicts(result: Result) -> bool:
    return any(feature.significant is None for feature in result.features)


def _with_verdicts(result: Result) -> Result:
    """Work out what an earlier release did not save."""
    if not _lacks_verdicts(result):
        return result
    sizes = {"classes": result.classes, "rows": result.rows}
    features = [
        own
        if own.chi2 is None or own.effect_size is not None
        else amended(own, effect_size=effect_size(own.chi2, levels=own.levels, **sizes))
        for own in result.features
    ]
    decided = decided_afterwards(features, tests=result.scored, **sizes)
    is_whole = len(decided) >= result.scored
    return attrs.evolve(
        result, features=decided, overview=Overview.of(decided) if is_whole else None
    )


def _findings(result: Result) -> Findings:
    settled = _with_verdicts(result)
    return Findings(
        features=settled.features,
        overview=settled.overview,
        scored=result.scored,
        rows=result.rows,
        classes=result.classes,
        statistic=result.statistic,
        auc=result.auc,
        variance_share=result.variance_share,
        coverage=result.coverage,
        noise=result.noise,
        occasion=result.occasion,
        is_decided_afterwards=_lacks_verdicts(result),
    )


def _is_saved(field: "attrs.Attribute[Any]", value: object) -> bool:
    if field.name in _OCCASION_FIELDS:
        return field.name != "inputs" and bool(value)
    return value is not None or field.name not in _OPTIONAL_FIELDS


def _saved_fields(path: Path) -> dict[str, Any]:
    try:
        fields = json.loads(path.read_bytes())
    except json.JSONDecodeError as fault:
        raise UsageError(
            f"cannot read {path} as a result: line {fault.lineno} is not JSON. Check the path."
        ) from None
    except (OSError, ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or "format" not in fields:
        raise UsageError(f"cannot read {path} as a result in JSON. Check the path.")
    if type(fields["format"]) is not int or fields["format"] < FORMAT:
        raise UsageError(f"cannot read {path}: format must be {FORMAT}. Save the result again.")
    if fields["format"] > FORMAT:
        raise UsageError(f"{path} is in a later format. Upgrade blindchi.")
    if not isinstance(fields.get("features"), list):
        raise UsageError(f"cannot read {path} as a result: it has no list of features.")
    return fields


def _csv(result: Result) -> str:
    from blindchi._results.render import as_csv

    return as_csv(_findings(result))


def _report(result: Result) -> str:
    from blindchi._results.report import report

    return report(_findings(result), result)


_WRITERS: Mapping[str, Callable[[Result], str]] = {
    ".csv": _csv,
    ".json": Result.to_json,
    ".html": _report,
}


def writer_for(path: Path) -> Callable[[Result], str]:
    """The function that renders a result in the format of this file's ending."""
    ending = path.suffix.lower()
    if ending not in _WRITERS:
        raise UsageError(f"the output file must end in one of {', '.join(_WRITERS)}.")
    return _WRITERS[ending]


def check_selection(top: int | None, min_confidence: float | None, *, ladder: bool) -> None:
    """Refuse arguments that `Result.select` could not follow."""
    if ladder and min_confidence is not None:
        raise UsageError("--ladder reveals no confidence level. Leave out --min-confidence.")
    if top is not None and arguments.whole("top", top) < 1:
        raise UsageError("--top must be 1 or more.")
    if min_confidence is None:
        return
    if not 0 < arguments.number("min_confidence", min_confidence) < 1:
        raise UsageError("--min-confidence must lie between 0 and 1, as in 0.95.")


def check_min_effect(min_effect: float | None, *, verdicts: bool) -> None:
    if min_effect is None:
        return
    if verdicts:
        raise UsageError("level reveals no effect size. Leave out --min-effect, or use --ladder.")
    if not 0 <= arguments.number("min_effect", min_effect) <= 1:
        raise UsageError("--min-effect must lie from 0 to 1, as in 0.1.")
