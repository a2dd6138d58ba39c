"""What a scoring gives."""

import json
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import attrs

from blindchi._base.errors import UsageError
from blindchi._base.files import save
from blindchi._results import render
from blindchi._results.feature import Feature, ranked

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

FORMAT = 1
_FIGURES = [field.name for field in attrs.fields(Feature) if field.type == float | None]


@attrs.frozen(kw_only=True, repr=False)
class Result:
    """The columns' scores, best first, and how they were come by."""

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

    def select(self, *, top: int | None = None, min_confidence: float | None = None) -> Self:
        """Keep the best `top` of the columns whose own p is at most 1 − `min_confidence`."""
        check_selection(
            top, min_confidence, ladder=any(f.cramers_v_at_least is not None for f in self.features)
        )
        kept = [f for f in self.features if not min_confidence or f.reaches(min_confidence)]
        return attrs.evolve(self, features=tuple(kept[:top]))

    def to_polars(self) -> "pl.DataFrame":
        import polars as pl

        return pl.DataFrame(self._columns(), schema_overrides=dict.fromkeys(_FIGURES, pl.Float64))

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._columns()).astype(dict.fromkeys(_FIGURES, float))

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, **attrs.asdict(self)}, indent=2) + "\n"

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .csv, .json or .html file, whole or not at all."""
        save(Path(path), writer_for(Path(path))(self).encode())

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Result":
        """Read what `save` wrote as JSON."""
        try:
            fields = json.loads(Path(path).read_bytes())
            if fields.pop("format") != FORMAT:
                raise UsageError(f"{path} is in a later format. Upgrade blindchi.")
            entries = fields.pop("features")
            features = tuple(Feature(**entry) for entry in entries)
            if not all("p_adjusted" in entry for entry in entries):
                features = ranked(features)
            return cls(**{"scored": len(features), "learned": {}, **fields}, features=features)
        except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
            raise UsageError(f"cannot read {path} as a result in JSON. Check the path.") from None

    def __repr__(self) -> str:
        return render.as_text(self.features)

    def _repr_html_(self) -> str:
        return render.as_html("table.html", self, self.features)

    def _columns(self) -> dict[str, list[Any]]:
        return {n: [getattr(f, n) for f in self.features] for n in attrs.fields_dict(Feature)}


_WRITERS: Mapping[str, Callable[[Result], str]] = {
    ".csv": lambda result: render.as_csv(result.features),
    ".json": Result.to_json,
    ".html": lambda result: render.as_html("report.html", result, result.features),
}


def writer_for(path: Path) -> Callable[[Result], str]:
    if path.suffix.lower() not in _WRITERS:
        raise UsageError(f"the output file must end in one of {', '.join(_WRITERS)}.")
    return _WRITERS[path.suffix.lower()]


def check_selection(top: int | None, min_confidence: float | None, *, ladder: bool) -> None:
    if ladder and min_confidence is not None:
        raise UsageError("--ladder reveals no confidence level. Leave out --min-confidence.")
    if top is not None and top < 1:
        raise UsageError("--top must be 1 or more.")
    if min_confidence is not None and not 0 < min_confidence < 1:
        raise UsageError("--min-confidence must lie between 0 and 1, as in 0.95.")
