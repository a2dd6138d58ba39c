"""The lessons and the course, in headless Chromium."""

import io
import re
import shlex
import unicodedata
from pathlib import Path

import attrs
import pytest
from harness import ROOT
from playwright.sync_api import expect
from pypdf import PdfReader
from scipy.stats import fisher_exact

import blindchi
from blindchi._teaching import course, lesson
from blindchi.spec import Lesson, SpecError
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK

pytestmark = pytest.mark.usefixtures("shared_audits")

TABLE = (ROOT / "docs" / "textbook.md").read_text()
VERDICTS = dict(re.findall(r"(?m)^\| `([\w-]+)` \|.*\| \d+ \| ([a-z ]+) \|", TABLE))
SYMBOL = re.compile(r"[Σ⊕⊖⊗⨁←^]|[^\W\d²³](?:[^\W²³]|′)*")
SAID = {
    "additive-fixed": [
        "Work out chi2 of round 4 from Carol's output",
        "+ n·t / (n − t) × s / (n − s)",
    ],
    "vaidya-clifton": [
        "But Felix can tell. If (6·hidden[0] − 8·hidden[1] + 3·hidden[2]) mod 65521"
    ],
    "set-intersection": ["P = −70, 59, −14, 1", "coefficients holds −70, 59, −14, 1"],
    "shares": ["totals = T = 4; D = 1; spread = 8"],
    "contingency": ["[O] holds ⟨2 | 3 | 1⟩"],
    "counts": ["If Carol does not follow the steps: a cheat learns more"],
    "cheating": ["stolen = 1, 0, 1, 1"],
    "private": ["If Carol does not follow the steps: proved to learn no more"],
}
HOSTILE = "</p><img src=x onerror=alert(1)>`<script>alert(2)</script>`"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def undefined_symbols(page):
    """Those that a step uses before the page has said what they are."""
    known, undefined = [], []
    for step in page.locator("[data-run='0'] [data-step]").all():
        known += step.locator("dt").all_inner_texts()
        for formula in step.locator(".formula").all_inner_texts():
            name = re.split(" [=←] ", formula)[0]
            known.append(name)
            undefined += {*SYMBOL.findall(formula)} - {*SYMBOL.findall(" ".join(known))}
    return undefined


def repeated_names(page):
    """An encrypted [x] counts as x."""
    run = page.locator("article").first.locator("[data-run='0']")
    given = run.locator("[data-step='0'] dt, .new-terms dt:has(+ dd .here)").all_text_contents()
    lines = [
        re.split(" [=←] ", own)[0] for own in run.locator(".line .formula").all_text_contents()
    ]
    names = [name.strip("→ []") for name in given + lines]
    return {name for name in names if names.count(name) > 1}


def wrapped_numbers(page):
    """By where the browser put each one's digits, whatever the markup."""
    return page.evaluate("""() => {
        const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), found = [];
        while (texts.nextNode()) {
            const numbers = /≈?−?\\d[\\d.]*(×10[⁰-⁹¹²³]+)?/g;
            for (const number of texts.currentNode.data.matchAll(numbers)) {
                const range = new Range();
                range.setStart(texts.currentNode, number.index);
                range.setEnd(texts.currentNode, number.index + number[0].length);
                const lefts = [...range.getClientRects()].map(box => box.left);
                if (lefts.some(left => left < lefts[0])) found.push(number[0]);
            }
        }
        return found;
    }""")


def check_captions(page, chapter):
    """Each against the counts that the page itself gives for its bars."""
    charts = page.locator(".charts section").evaluate_all("""all => all.map(own => [
        own.querySelector("h3").textContent,
        own.querySelector("p").textContent,
        [...own.querySelectorAll("[title]")].map(bar => bar.title),
    ])""")
    assert charts
    for title, caption, bars in charts:
        real, simulated = zip(
            *(map(int, re.search(r": (\d+) real, (\d+) sim", bar).groups()) for bar in bars),
            strict=True,
        )
        assert sum(real) == sum(simulated) == 120
        groups = {*zip(real, simulated, strict=True)}
        groups |= {(sum(real[:k]), sum(simulated[:k])) for k in range(len(real))}
        ps = {own: fisher_exact([own, [120 - k for k in own]]).pvalue / 2 for own in groups}
        if told := re.fullmatch(
            r"They differ: .* in (\d+) real runs and (\d+) simulated.", caption
        ):
            assert ps[int(told[1]), int(told[2])] < 1e-6
        else:
            assert caption.startswith("No clear difference")
            assert min(ps.values()) >= 1e-6
        assert ("the proof below" in caption) == (chapter.verdict.report.proof.proved and not told)
        if "other inputs differ" in caption:
            tells = [own.tell.quantity.name for own in chapter.verdict.twins if own.tell]
            assert any(own.split("[")[0] in title if own else "rebuild" in title for own in tells)


def test_the_table_in_the_manual_has_every_verdict():
    flawed = {name for name, verdict in VERDICTS.items() if verdict == "leak found"}
    assert [*VERDICTS] == [*TEXTBOOK]
    assert flawed == {"vaidya-clifton", "mta-short-mask", "blinded-sign"}
    assert [*VERDICTS.values()].count("proved") >= 6


@pytest.mark.heavy
@pytest.mark.parametrize("name", course.names())
def test_a_lesson_stands_by_itself(show, cli, name):
    chapter = course.chapter_on(name)
    protocol = chapter.protocol
    html = lesson.page([chapter])
    page = show(html)

    expect(page.locator("h2").first).to_have_text("The problem")
    expect(page.locator("h2 + p").first).to_have_text(protocol.lesson.problem)
    expect(page.locator(".sides").first.locator("th")).to_have_text(
        ["Carol", "Felix", "Holds", "Gets"]
    )
    assert protocol.lesson.source or name not in TEXTBOOK
    assert page.locator("[data-step] .why").count() == page.locator("[data-step]").count()
    assert undefined_symbols(page) == []
    assert repeated_names(page) == set()
    assert wrapped_numbers(page) == []
    assert "A docstring would explain" not in html
    assert re.findall(r"\d{17,}| at 0x", html) == []
    assert re.findall("[≈…] ?[\\d(]", "".join(page.locator(".line").all_text_contents())) == []
    check_captions(page, chapter)
    assert 2 <= page.locator(".questions li:has(details)").count() <= 3

    usual = "leak found" if protocol.leaks else "proved"
    verdict = VERDICTS.get(name, usual)
    heading = re.compile(f"^The verdict: {verdict}(, but not proved| at these sizes)?$")
    expect(page.locator(".verdict h2")).to_have_text(heading)
    if protocol.leaks:
        assert all(twins.tell.wins > 100 for twins in chapter.verdict.twins)
        expect(page.locator(".verdict .differs")).to_have_count(2 * len(chapter.verdict.twins))
        expect(page.locator(".verdict")).to_contain_text(protocol.lesson.repair)
    else:
        expect(page.locator(".games h3")).to_have_text(["What Carol sees", "What Felix sees"])
        expect(page.locator(".leak")).to_have_count(0)
    assert bool(chapter.cards) == (name != "beaver-triple")
    if chapter.repair:
        expect(page.locator(".repair")).to_contain_text(chapter.repair.flawed.lesson.repair)
    if name == "additive":
        decrypted = page.locator(".charts section", has_text="chi2, as Carol reads it")
        assert all("inputs differ" not in own for own in decrypted.all_text_contents())
    for words in SAID.get(name, []):
        expect(page.locator("article")).to_contain_text(words)

    blindchi.examples(".")
    _, *arguments = shlex.split(page.locator(".command").first.text_content())
    played = cli(*arguments, "--json").json
    if not protocol.coins and not protocol.lesson.by_hand:
        shown = page.locator("[data-run='0'] .result").last.text_content()
        printed = str(played["carol"] or played["felix"] or 0)
        results = {int(re.findall(r"\d+", own)[0]) for own in (shown, printed)}
        if name == "approximate-division":  # Each run rounds up or down, as its mask falls.
            x, d = protocol.lesson.examples[0]["x"], protocol.lesson.examples[0]["d"]
            assert results <= {x // d, x // d + 1}
        else:
            assert len(results) == 1


def guess_by_the_zero(page, games):
    """Gives the score. Round 2 is 0 if no row has a 1 for both."""
    game = page.locator(".game:visible")
    c, f = (own.split(",") for own in game.locator("tbody th + td").all_inner_texts()[:2])
    if_zero, if_not = "BA" if ("1", "1") in zip(c, f, strict=True) else "AB"
    for _ in range(games):
        game.locator("[data-deal]").dispatch_event("click")
        card = game.locator("[data-answer]:visible").inner_text()
        assert "It was" not in card
        guess = if_zero if card.splitlines()[1] == "0" else if_not
        game.locator(f"[data-guess={guess}]").dispatch_event("click")
    expect(game.locator(".hindsight:visible")).to_have_count(1)
    return int(re.search(rf"Score: (\d+) of {games}", game.locator(".score").inner_text())[1])


@pytest.mark.heavy
def test_stepping_through_the_papers_leak_and_its_repair(show):
    page = show(blindchi.explain("multiplicative", "html"))
    carol = page.locator(".knowledge .Carol .fact:visible")
    felix = page.locator(".knowledge .Felix .fact:visible")
    round_2 = page.locator(".charts section:visible").first

    expect(page.locator("[data-step]:visible")).to_have_count(6)
    expect(round_2).to_contain_text("No clear difference here, but other inputs differ")
    expect(page.locator(".leak:visible h3").first).to_contain_text("rebuild the ciphertext")
    expect(page.locator(".charts section:visible").last).to_contain_text("this chart does not")

    press(page, "c=1,1,0,0 f=0,0,1,1")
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

    assert guess_by_the_zero(page, 10) == 10
    expect(page.locator(".score:visible")).to_contain_text("less than 1 time in 100")

    press(page, "See the repair")
    expect(page.locator("h1:visible")).to_have_text("multiplicative-fixed")
    expect(page.locator("h1:visible")).to_be_focused()
    expect(page.locator(".repair:visible .pair")).to_contain_text("Refresh(r ⊗ ([D] ⊕ 1))")
    for inputs in ("f=1,0,1,0", "f=1,1,0,0", "f=0,0,1,1"):
        press(page, f"c=1,1,0,0 {inputs}")
        expect(page.locator(".leak:visible")).to_have_count(0)
    expect(carol.filter(has_text=re.compile("^y")).last).not_to_have_text("y0")
    press(page, "Carol's result")
    expect(carol.last).to_have_text("output4")
    expect(page.get_by_role("button", name="Next")).to_be_disabled()
    assert 12 <= guess_by_the_zero(page, 40) <= 28


@pytest.fixture(scope="module")
def mta():
    return blindchi.explain("mta-short-mask", "html")


@pytest.mark.heavy
def test_the_address_keeps_the_step_and_the_inputs(show, mta):
    page = show(mta)
    step, command = page.locator("[data-step]:visible h3"), page.locator(".command:visible")
    for name in ("mta", "a=7 b=1", "Start", "Next", "Next"):
        press(page, name)
    page.reload()
    expect(step).to_have_text("Round 2: Felix to Carol")
    expect(command).to_have_text("blindchi play mta --carol a=7 --felix b=1 --set q=11")
    page.go_back()
    expect(step).to_have_text("Round 1: Carol to Felix")
    for _ in range(3):
        page.go_back()
    expect(command).to_contain_text("b=9")
    page.goto(page.url.partition("#")[0] + "#chapter=7&run=own&step=99")
    expect(step).to_have_count(5)


@pytest.mark.heavy
def test_on_a_phone_next_stays_in_reach_and_keeps_the_focus(show, mta):
    page = show(mta)
    page.set_viewport_size({"width": 360, "height": 600})
    onward = page.get_by_role("button", name="Next")
    press(page, "Start")
    onward.focus()
    for title in ("Round 1", "Round 2", "Carol, locally", "Felix, locally", "Felix, locally"):
        page.keyboard.press("Enter")
        heading = page.locator("[data-step]:visible h3")
        expect(heading).to_contain_text(title)
        expect(heading).to_be_in_viewport()
        expect(onward).to_be_in_viewport(ratio=1)
        expect(onward).to_be_focused()
    press(page, "a=7 b=1")
    page.get_by_role("button", name="Start").focus()
    page.go_back()  # It hides the run that has the focus.
    expect(page.locator(".runs h2:visible")).to_be_focused()


@pytest.mark.heavy
def test_printed_a_lesson_is_a_whole_handout(show, mta):
    def squeezed(text):
        return "".join(unicodedata.normalize("NFKC", text).split())

    page = show(mta)
    press(page, "Start")
    page.emulate_media(color_scheme="dark")
    pdf = PdfReader(io.BytesIO(page.pdf(format="A4", print_background=False)))
    printed = squeezed("".join(own.extract_text() for own in pdf.pages))
    wanted = (
        "h1, h2, [data-run='0'] :is(h3, .why, .result), .legend, .games p, .questions p, .on-paper"
    )
    texts = page.locator(wanted).all_text_contents()
    assert len(texts) > 80
    assert [text for text in texts if squeezed(text) not in printed] == []
    for button in ("All steps", "Next", "It is A", "Another run", "See the repair"):
        assert squeezed(button) not in printed
    operations = [own for page in pdf.pages for own in page.get_contents().operations]
    fills = {
        tuple(round(255 * x) for x in rgb) for rgb, operator in operations if operator == b"rg"
    }
    assert {
        (28, 35, 48),
        (31, 98, 181),
        (179, 185, 196),
    } <= fills  # Dark ink, and the legend's two.


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("spelt", "label", "in_B"),
    [
        ("dot.py:protocol", "Carol guesses A", r"(no\s*){4}"),
        ("exercises.py:one_pad", "second − first, from round 2", r"(−?\d)(\s*\1){3}"),
    ],
)
def test_a_spec_with_no_notes_gets_a_lesson(show, tmp_path, spelt, label, in_B):
    blindchi.examples(tmp_path)
    page = show(blindchi.explain(f"{tmp_path}/{spelt}", "html"))
    assert undefined_symbols(page) == []
    assert repeated_names(page) == set()
    expect(page.locator(".verdict h2")).to_have_text("The verdict: leak found")
    telling = page.locator(".verdict .differs").last
    expect(telling.locator("th")).to_contain_text(label)
    A, B = telling.locator("td").all_inner_texts()
    assert re.fullmatch(in_B, B)
    assert not {*A.split()} & {*B.split()}
    expect(page.locator(".questions li")).to_have_count(3)
    expect(page.locator(".command").first).to_contain_text(f"{spelt} --carol c=")


@pytest.mark.parametrize(
    "notes", [{"by_hand": [0]}, {"shown": [3]}, {"shown": 3}, {"questions": ["Why?"]}]
)
def test_notes_of_the_wrong_form_are_refused(notes):
    with pytest.raises(SpecError, match=next(iter(notes))):
        Lesson(**notes)


@pytest.mark.heavy
def test_a_specs_words_stay_text(show):
    notes = Lesson(
        problem=HOSTILE,
        idea=HOSTILE,
        source=HOSTILE,
        questions=[(HOSTILE, HOSTILE)],
        together=lambda *_: HOSTILE,
    )
    protocol = attrs.evolve(TEXTBOOK["equality"], name=HOSTILE, summary=HOSTILE, lesson=notes)
    page = show(blindchi.explain(protocol, "html"))
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect(page.locator("img")).to_have_count(0)
    expect(page.locator("script")).to_have_count(1)


def test_the_course_has_every_protocol_and_a_repair_follows_its_flaw():
    names = course.names()
    assert sorted(names) == sorted([*PROTOCOLS, *TEXTBOOK, "cheating"])
    for name, following in zip(names, [*names[1:], None], strict=True):
        protocol, _ = course.subject_of(name)[0].at({})
        assert protocol.lesson.repaired == (following if protocol.leaks else "")


@pytest.mark.heavy
def test_the_pages_of_a_course_are_linked(show, cli, monkeypatch):
    monkeypatch.setattr(course, "PARTS", {"One": ["equality"], "Two": ["mta-short-mask", "mta"]})
    assert cli("course", ".").out == "Open index.html in a browser.\n"
    page = show(Path("index.html").read_text())
    expect(page.locator("main")).to_contain_text("pip install .")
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
        expect(page.locator("form:visible")).to_have_count(0)

    Path("index.html").write_text("<p>My own page")
    cli("course", ".").refused("index.html is not a page of blindchi's")
    assert Path("index.html").read_text() == "<p>My own page"
