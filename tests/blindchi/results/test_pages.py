"""The report and the lesson, in headless Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import blindchi

HOSTILE = ["<img src=x onerror=alert(1)>", '"></td></table><script>alert(2)</script>', "x" * 300]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if path is None and not os.environ.get("BLINDCHI_REQUIRE_BROWSER"):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(params=[1200, 360], ids=["desktop", "phone"])
def show(browser, request, tmp_path):
    """Loads a page, which must log nothing, fetch nothing and fit the window's width."""
    page = browser.new_page(viewport={"width": request.param, "height": 800})
    events = []

    def note_request(sent):
        if not sent.url.endswith("/page.html"):
            events.append(sent.url)

    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", note_request)

    def load(html):
        (tmp_path / "page.html").write_text(html, "utf-8")
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield load
    assert events == []
    assert page.evaluate("document.documentElement.scrollWidth") == request.param
    page.close()


def test_the_report(show, tmp_path):
    y = [0, 1] * 20
    columns = dict(zip(HOSTILE, [y, [0, 1, 1, 1] * 10, [0, 0, 1, 1] * 10], strict=True))
    result = blindchi.run(y, columns, by_position=True, backend="ideal", insecure=True)
    result.save(tmp_path / "report.html")
    page = show((tmp_path / "report.html").read_text("utf-8"))
    expect(page.locator("td bdi")).to_have_text(HOSTILE)
    expect(page.locator(".chart bdi")).to_have_text(HOSTILE)
    expect(page.locator("img, script")).to_have_count(0)
    expect(page.locator(".bar.clear")).to_have_count(2)
    widths = [bar.bounding_box()["width"] for bar in page.locator(".bar").all()]
    assert widths[1] / widths[0] == pytest.approx(result.features[1].cramers_v, abs=0.01)
    expect(page.locator("section.Carol")).to_contain_text("each column's χ²")
    expect(page.locator("dl")).to_contain_text("contingency")


@pytest.mark.parametrize("protocol", ["contingency", "level"])
@pytest.mark.filterwarnings("ignore::blindchi.Notice")
@pytest.mark.usefixtures("seeded_noise")
def test_the_plot_of_utility_against_privacy(show, tmp_path, protocol):
    y = [0, 1] * 100
    options = {"backend": "ideal", "insecure": True, "protocol": protocol, "epsilon": [0.01, 50]}
    result = blindchi.run(y, dict.fromkeys(HOSTILE, y), by_position=True, **options)
    result.save(tmp_path / "report.html")
    page = show((tmp_path / "report.html").read_text("utf-8"))
    expect(page.locator("img, script")).to_have_count(0)
    expect(page.locator(".tradeoff th")).to_have_text(["column", "ε 0.01", "ε 50", "clean"])
    expect(page.locator("body")).to_contain_text("more private. Each copy")
    assert sorted(page.locator("figcaption bdi").all_inner_texts()) == sorted(HOSTILE)
    noisy, faint, clean = (c.bounding_box() for c in page.locator(".series.s1 circle").all())
    assert noisy["x"] < faint["x"] < clean["x"]
    assert noisy["y"] > faint["y"] == clean["y"]


@pytest.fixture(scope="module")
def lesson():
    return blindchi.explain("multiplicative", "html")


def test_the_lesson(show, lesson):
    page = show(lesson)
    carol = page.locator("#knowledge .Carol .fact")
    felix = page.locator("#knowledge .Felix .fact")
    round_2 = page.locator("#charts section").first

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    expect(page.get_by_role("button", name="Back")).to_be_disabled()
    expect(felix).to_have_text(["f0, 0, 1, 1"])
    press("Next")
    expect(felix.filter(has_text="rows")).to_have_count(1)
    page.keyboard.press("ArrowRight")
    press("Next")
    expect(page.locator("#stage h3")).to_have_text("Round 3: Carol to Felix")
    expect(carol.last).to_have_text("y0")
    expect(round_2).to_contain_text("They differ: “exactly 0” in 120 real runs and 0 simulated")

    press("c = 1100, f = 1100")
    expect(round_2).to_contain_text("They look alike")
    expect(page.locator(".leak h3").first).to_contain_text("rebuild the ciphertext")

    press("multiplicative-fixed")
    for inputs in ("f = 1010", "f = 1100", "f = 0011"):
        press(f"c = 1100, {inputs}")
        expect(page.locator(".leak")).to_have_count(0)
    expect(carol.filter(has_text="y").last).not_to_have_text("y0")
    press("Carol's result")
    expect(carol.last).to_have_text("output4")
    expect(page.get_by_role("button", name="Next")).to_be_disabled()
