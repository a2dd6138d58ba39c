"""A rewrite that misses must fail, or a mutant would be the sound protocol under another name."""

import pytest
from rewriting import draw, field, step, with_draw, with_value, without_term

from blindchi.spec.ir import nodes
from blindchi.spec.protocols import PROTOCOLS

FIXED = PROTOCOLS["additive-fixed"]


@pytest.mark.parametrize(
    ("search", "arguments"),
    [
        (draw, ["nothing"]),
        (field, [2, "chi2"]),
        (field, [0, "chi2"]),
        (step, [2, "count", nodes.Shuffle]),
        (step, [4, "chi2", nodes.Add]),  # There are several.
        (without_term, [field(FIXED, 2, "count")]),  # It is decrypted, and not added.
    ],
)
def test_a_search_must_match_once(search, arguments):
    with pytest.raises(LookupError):
        search(FIXED, *arguments)


def test_a_value_from_before_a_rewrite_is_refused():
    r = draw(FIXED, "r")
    rewritten = with_draw(FIXED, "r", below=4)
    with pytest.raises(LookupError, match="changes nothing"):
        with_value(rewritten, r, 2 * r)


def test_hints_follow_a_rewrite():
    rewritten = with_draw(PROTOCOLS["level"], "ρ", below=4)
    arguments = {node for hint in rewritten.hints for node in hint.arguments}
    assert arguments <= set(rewritten.graph)
