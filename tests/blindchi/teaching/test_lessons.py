"""The lessons and the course, in headless Chromium."""

import re
from pathlib import Path

import attrs
import pytest
from harness import ROOT
from playwright.sync_api import expect

import blindchi
from blindchi._base.loading import named_protocol
from blindchi._teaching import course, lesson
from blindchi.spec import Lesson
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK

pytestmark = pytest.mark.usefixtures("shared_audits")

TABLE = (ROOT / "docs" / "textbook.md").read_text()
VERDICTS = dict(re.findall(r"(?m)^\| `([\w-]+)` \|.*\| \d+ \| ([a-z ]+) \|", TABLE))
SYMBOL = re.compile(r"[^\W\d][\w′]*|[⊕⊖⊗⨁←^]")
HOSTILE = "</p><img src=x onerror=alert(1)>`<script>alert(2)</script>`"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def undefined_symbols(page):
    """Those that a step uses before the page has said what they are."""
    known = page.locator("article > .terms dt, .sides code").all_inner_texts()
    undefined = []
    for step in page.locator("[data-step]").all():
        known += step.locator("dt").all_inner_texts()
        for formula in step.locator(".formula").all_inner_texts():
            name = re.split(" [=←] ", formula)[0]
            known.append(name)
            undefined += {*SYMBOL.findall(formula)} - {*SYMBOL.findall(" ".join(known))}
    return undefined


def test_the_table_in_the_manual_has_every_verdict():
    flawed = {name for name, verdict in VERDICTS.items() if verdict == "leak found"}
    assert [*VERDICTS] == [*TEXTBOOK]
    assert flawed == {"vaidya-clifton", "mta-short-mask", "blinded-sign"}
    assert [*VERDICTS.values()].count("proved") >= 6


@pytest.mark.heavy
@pytest.mark.parametrize(
    "name", [*TEXTBOOK, "contingency", pytest.param("level", marks=pytest.mark.slow)]
)
def test_a_lesson_stands_by_itself(show, name):
    protocol = named_protocol(name)
    chapter = lesson.chapter(protocol, {})
    html = lesson.page([chapter])
    page = show(html)

    expect(page.locator("h2").first).to_have_text("The problem")
    expect(page.locator("h2 + p").first).to_have_text(protocol.lesson.problem)
    expect(page.locator(".sides").first.locator("th")).to_have_text(
        ["Carol", "Felix", "Holds", "Gets"]
    )
    assert protocol.lesson.source
    for step in page.locator("[data-step]").all():
        expect(step.locator(".why")).to_have_count(1)
    assert undefined_symbols(page) == []
    assert "A docstring would explain" not in html
    assert re.findall(r"\d{17,}", html) == []
    for remark in page.locator(".charts p", has_text="alike").all_text_contents():
        assert re.search(r"(?i)other inputs (could )?differ", remark)

    verdict = VERDICTS.get(name, "proved at these sizes")
    heading = re.compile(f"^The verdict: {verdict}(, but not proved)?$")
    expect(page.locator("h2").last).to_have_text(heading)
    if protocol.leaks:
        expect(page.locator(".twins .differs")).to_have_count(2)
        expect(page.locator(".verdict")).to_contain_text(protocol.lesson.repair)
    else:
        expect(page.locator(".games h3")).to_have_text(["What Carol sees", "What Felix sees"])
        expect(page.locator(".leak")).to_have_count(0)


@pytest.mark.heavy
def test_stepping_through_the_papers_leak_and_its_repair(show):
    page = show(blindchi.explain("multiplicative", "html"))
    carol = page.locator(".knowledge .Carol .fact:visible")
    felix = page.locator(".knowledge .Felix .fact:visible")
    round_2 = page.locator(".charts section:visible").first

    expect(page.locator("[data-step]:visible")).to_have_count(5)
    expect(round_2).to_contain_text("They look alike here, but other inputs differ")
    expect(page.locator(".leak:visible h3").first).to_contain_text("rebuild the ciphertext")
    expect(page.locator(".charts section:visible").last).to_contain_text("in another message")

    press(page, "c = 1100, f = 0011")
    press(page, "Start")
    expect(page.get_by_role("button", name="Back")).to_be_disabled()
    expect(felix).to_have_text(["f0, 0, 1, 1"])
    press(page, "Next")
    expect(felix.filter(has_text="rows")).to_have_count(1)
    page.keyboard.press("ArrowRight")
    press(page, "Next")
    expect(page.locator("[data-step]:visible h3")).to_have_text("Round 3: Carol to Felix")
    expect(carol.last).to_have_text("y0")
    expect(round_2).to_contain_text("They differ: “exactly 0” in 120 real runs and 0 simulated")

    press(page, "See the repair")
    expect(page.locator("h1:visible")).to_have_text("multiplicative-fixed")
    for inputs in ("f = 1010", "f = 1100", "f = 0011"):
        press(page, f"c = 1100, {inputs}")
        expect(page.locator(".leak:visible")).to_have_count(0)
    expect(carol.filter(has_text=re.compile("^y")).last).not_to_have_text("y0")
    press(page, "Carol's result")
    expect(carol.last).to_have_text("output4")
    expect(page.get_by_role("button", name="Next")).to_be_disabled()


@pytest.mark.heavy
def test_a_spec_with_no_notes_gets_a_lesson(show, tmp_path):
    blindchi.examples(tmp_path)
    page = show(blindchi.explain(f"{tmp_path}/dot.py:protocol", "html"))
    assert undefined_symbols(page) == []
    expect(page.locator(".verdict h2")).to_have_text("The verdict: leak found")
    expect(page.locator(".twins .differs td").last).to_have_text("no, no, no, no")


@pytest.mark.heavy
def test_a_specs_words_stay_text(show):
    notes = Lesson(problem=HOSTILE, idea=HOSTILE, source=HOSTILE, together=lambda *_: HOSTILE)
    protocol = attrs.evolve(TEXTBOOK["equality"], name=HOSTILE, summary=HOSTILE, lesson=notes)
    page = show(blindchi.explain(protocol, "html"))
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect(page.locator("img")).to_have_count(0)
    expect(page.locator("script")).to_have_count(1)


def test_the_course_has_every_protocol_and_a_repair_follows_its_flaw():
    names = [name for part in course.PARTS.values() for name in part]
    assert sorted(names) == sorted([*PROTOCOLS, *TEXTBOOK])
    for name, following in zip(names, [*names[1:], None], strict=True):
        protocol = named_protocol(name)
        assert protocol.lesson.repaired == (following if protocol.leaks else "")


@pytest.mark.heavy
def test_the_pages_of_a_course_are_linked(show, cli, monkeypatch):
    monkeypatch.setattr(course, "PARTS", {"One": ["equality"], "Two": ["mta-short-mask", "mta"]})
    assert cli("course", ".").out == "Open index.html in a browser.\n"
    page = show(Path("index.html").read_text())
    expect(page.locator("li span + span")).to_have_text(["proved", "leak found", "proved"])
    for link, heading in [
        ("equality", "equality"),
        ("Next: mta-short-mask", "mta-short-mask"),
        ("See it work in mta", "mta"),
        ("Before: mta-short-mask", "mta-short-mask"),
        ("Contents", "Two-party computation, step by step"),
    ]:
        page.get_by_role("link", name=link, exact=True).first.click()
        expect(page.locator("h1")).to_have_text(heading)

    Path("index.html").write_text("<p>My own page")
    cli("course", ".").refused("index.html is not a page of blindchi's")
    assert Path("index.html").read_text() == "<p>My own page"
