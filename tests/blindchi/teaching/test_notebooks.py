"""What a notebook shows of an audit, a proof, a play, an explanation and an inspection."""

import copy
import re

import attrs
import pytest

import blindchi
from blindchi.spec.protocols.textbook import TEXTBOOK

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

HOSTILE = "<img src=x onerror=alert(1)>"
PROTOCOL = attrs.evolve(TEXTBOOK["approximate-division"], name=HOSTILE)
SMALL = {"n": 1, "bits": 4, "d": 3}


def audited():
    return blindchi.audit(PROTOCOL, parameters=SMALL, methods=["static", "claims"])


SHOWN = {
    "audit": (audited, "no leak found (proved)"),
    "proof": (lambda: audited().proof, "Game 1."),
    "argument": (lambda: audited().proof.argument, "Game 1."),
    "play": (lambda: blindchi.play(PROTOCOL, felix=30, key_bits=256), "the key reads 3"),
    "explanation": (lambda: blindchi.explain(PROTOCOL), "Round 1: Felix to Carol"),
    "inspection": (lambda: blindchi.inspect({HOSTILE: [0, 1, 1, 0]}), "Carol would learn"),
}


@pytest.mark.heavy
@pytest.mark.parametrize("name", SHOWN)
def test_it_has_a_short_repr_and_a_page_where_text_stays_text(show, name):
    make, words = SHOWN[name]
    value = make()
    assert len(repr(value)) < 100
    page = show(f"<!doctype html><meta charset=utf-8><title>cell</title>{value._repr_html_()}")
    assert words in page.inner_text("body")
    assert HOSTILE in page.inner_text("body")
    assert page.locator("img").count() == 0


@pytest.mark.heavy
def test_a_lesson_works_in_a_frame_of_its_own(show):
    lesson = blindchi.explain("secure-multiplication", "html")
    page = show(f"<!doctype html><title>cell</title>{lesson._repr_html_()}")
    frame = page.frame_locator("iframe")
    frame.get_by_role("button", name="2", exact=True).click()
    assert frame.locator("[data-step]:visible h3").all_inner_texts() == ["Round 2: Carol to Felix"]


def test_an_explanation_is_still_text():
    diagram = blindchi.explain("equality", "mermaid")
    assert isinstance(diagram, str)
    assert diagram._repr_html_() is None
    assert diagram._repr_markdown_() == f"```mermaid\n{diagram}```"
    assert copy.deepcopy(diagram) == diagram


def test_audit_takes_the_names_that_play_takes():
    options = {"backend": "paillier", "key_bits": 512, "methods": ["static"], "seed": 3}
    report = blindchi.audit("argmax", parameters={"candidates": 2, "bits": 2}, **options)
    assert re.search("bits = 2, on 512-bit paillier keys", report.proof.scope)
    assert report.seed == 3
    with pytest.raises(blindchi.UsageError, match=r"no option 'sead'\. Did you mean 'seed'"):
        blindchi.audit("equality", sead=1)
