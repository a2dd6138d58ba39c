"""HTML pages. Each is one file that loads nothing, and every value in it is escaped."""

import re

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

_TEMPLATES = Environment(
    loader=PackageLoader("blindchi._pages", ""),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


_NUMBER = r"(?<![\w.])≈?−?\d+(?:\.\d+)?(?:×10[⁰¹²³⁴⁵⁶⁷⁸⁹]+)?"
# A long packed number must still be able to break between its slots.
_FEW_SLOTS = r"⟨[−\d |]{1,20}⟩"
_OPTION = r"(?<!\S)--[a-z]+"
_TOKENS = re.compile(f"([⊕⊖⊗⨁])|((?:{_NUMBER}|{_FEW_SLOTS}|{_OPTION}),?)")
_STYLES = [
    Markup("%s"),
    Markup('<span class="operator">%s</span>'),
    Markup('<span class="number">%s</span>'),
]


def _with_names(text: str) -> Markup:
    """Each `name` in the type of formulas."""
    parts = enumerate(text.split("`"))
    code = Markup("<code>%s</code>")
    return Markup().join(code % _as_formula(part) if k % 2 else part for k, part in parts)


def _as_formula(text: object) -> Markup:
    """A line may break beside a number, and never in it. ⊕ and ⊗ are too small in fixed type."""
    parts = enumerate(_TOKENS.split(str(text)))
    return Markup().join(_STYLES[k % 3] % part for k, part in parts if part)


_TEMPLATES.filters |= {"with_names": _with_names, "as_formula": _as_formula}


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(**values)
