"""A program or a command line written against a release keeps working."""

import pytest
from surface import recorded, surface

RELEASED = recorded()


def breaks(old, new):
    """Whether some use of the old entry would fail, or mean something else, with the new one."""
    if "parameters" in old:
        return "parameters" not in new or _breaks_a_call(old["parameters"], new["parameters"])
    grown = (set(new.get(key, ())) - set(old.get(key, ())) for key in ("abstract", "required"))
    kept = (old.get(key) == new.get(key) for key in ("positional", "values", "default"))
    return any(grown) or not all(kept)


def _breaks_a_call(old, new):
    # A call that gives an argument means the same once that has a default.
    required = {p[0] for p in old if p[2] == "required"}
    new = [[name, kind, "required" if name in required else own] for name, kind, own in new]

    def by_position(parameters):
        return [p for p in parameters if p[1].startswith("POSITIONAL")]

    if by_position(new)[: len(by_position(old))] != by_position(old):
        return True
    added = [p for p in new if p not in old and not p[1].startswith("VAR")]
    return any(p not in new for p in old) or any(p[2] == "required" for p in added)


def test_every_released_name_signature_and_flag_still_works():
    today = surface()
    assert [name for name, _ in RELEASED if name not in today] == []
    assert [name for name, entry in RELEASED if breaks(entry, today[name])] == []


A, B = (["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "1"])


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ([A, B, ["c", "KEYWORD_ONLY", "None"]], False),
        ([A, B, ["c", "KEYWORD_ONLY", "required"]], True),
        ([A, ["c", "POSITIONAL_OR_KEYWORD", "0"], B], True),
        ([A, ["b", "POSITIONAL_OR_KEYWORD", "2"]], True),
        ([A, ["b", "KEYWORD_ONLY", "1"]], True),
        ([A], True),
        ([["a", "POSITIONAL_OR_KEYWORD", "None"], B], False),
        ([A, ["b", "POSITIONAL_OR_KEYWORD", "required"]], True),
    ],
)
def test_what_counts_as_a_break(new, broken):
    assert breaks({"parameters": [A, B]}, {"parameters": new}) == broken
