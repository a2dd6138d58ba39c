"""The report, in headless Chromium."""

import pytest
from playwright.sync_api import expect

import blindchi

pytestmark = pytest.mark.heavy

HOSTILE = ["<img src=x onerror=alert(1)>", '"></td></table><script>alert(2)</script>', "x" * 300]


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
    expect(page.locator("dl.parameters")).to_contain_text("contingency")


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


@pytest.mark.filterwarnings("ignore::blindchi.Notice")
@pytest.mark.usefixtures("seeded_noise")
def test_a_report_to_decide_by(show, tmp_path):
    result = blindchi.demo(backend="ideal", insecure=True, given="trains_at_night", epsilon=[1, 3])
    result.save(tmp_path / "report.html")
    page = show((tmp_path / "report.html").read_text("utf-8"))
    expect(page.locator("h1")).to_have_text(
        "Of Felix's 6 columns, 1 predicts quit beyond what Carol already has: km_from_gym."
    )
    for words in (str(result.occasion.day), "trains_at_night", "The buyer", "The seller"):
        expect(page.locator(".occasion")).to_contain_text(words)
    expect(page.locator(".warning")).to_contain_text("ε bounds nothing")

    names = page.locator(".scores td bdi").all_text_contents()
    assert names == page.locator(".chart bdi").all_text_contents()
    by_name = {feature.name: feature for feature in result.features}
    assert [by_name[name].epsilon for name in names] == [None, 3, 1] * 6
    assert all(by_name[name].column == names[k - k % 3] for k, name in enumerate(names))
    clear = ["clear" in bar.get_attribute("class") for bar in page.locator(".bar").all()]
    assert clear == ["yes" in row for row in page.locator(".scores tbody tr").all_text_contents()]
    assert clear == [by_name[name].p_adjusted <= 0.05 for name in names]
    expect(page.locator(".chance")).to_have_count(18)
    expect(page.locator(".by-chance")).to_have_count(6)


def test_the_label_and_her_columns_stay_text(show, tmp_path):
    label, own = HOSTILE[:2]
    hers = {label: [0, 1, 1, 0] * 20, own: [0, 0, 1, 1] * 20}
    options = {"backend": "ideal", "insecure": True, "by_position": True}
    result = blindchi.run(hers, {"x": [0, 1] * 40}, label=label, given=own, **options)
    result.save(tmp_path / "report.html")
    page = show((tmp_path / "report.html").read_text("utf-8"))
    expect(page.locator("img, script")).to_have_count(0)
    expect(page.locator("h1")).to_contain_text(f"none is found to predict {label} beyond")
