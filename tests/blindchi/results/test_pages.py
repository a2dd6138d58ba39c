"""The report, in headless Chromium."""

import pytest
from playwright.sync_api import expect

import blindchi

pytestmark = pytest.mark.heavy

HOSTILE = ["<img src=x onerror=alert(1)>", '"></td></table><script>alert(2)</script>', "x" * 300]


def lengths_of(chart):
    """Of its bars, as shares of the axis."""
    whole = chart.locator(".axis").bounding_box()["width"]
    return [bar.bounding_box()["width"] / whole for bar in chart.locator(".bar").all()]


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
    figures = [float(text) for text in page.locator(".chart output").all_inner_texts()]
    end_of_axis = float(page.locator(".axis span").last.inner_text())
    assert lengths_of(page.locator(".chart")) == pytest.approx(
        [figure / end_of_axis for figure in figures], abs=0.015
    )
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
    expect(page.locator(".tradeoff .label bdi")).to_have_text(["ε 0.01", "ε 50", "clean"] * 3)
    expect(page.locator(".label small").first).to_have_text("50.2% stay true")
    expect(page.locator("body")).to_contain_text("more private. Each copy")
    assert sorted(page.locator("figcaption bdi").all_inner_texts()) == sorted(HOSTILE)
    noisy, faint, clean = lengths_of(page.locator(".tradeoff .chart").first)
    assert noisy < faint == clean


@pytest.mark.filterwarnings("ignore::blindchi.Notice")
@pytest.mark.usefixtures("seeded_noise")
def test_a_report_to_decide_by(show, tmp_path):
    result = blindchi.demo(backend="ideal", insecure=True, given="trains_at_night", epsilon=[1, 3])
    result.save(tmp_path / "report.html")
    page = show((tmp_path / "report.html").read_text("utf-8"))
    expect(page.locator("h1")).to_have_text("Consider buying km_from_gym.")
    expect(page.locator(".lead")).to_have_text(
        "Of the 6 columns scored, 1 is found to predict quit beyond what Carol already has. "
        "Felix's noised copies spend a total epsilon of 24 a row."
    )
    for words in (str(result.occasion.day), "trains_at_night", "The buyer", "The seller"):
        expect(page.locator(".occasion")).to_contain_text(words)
    expect(page.locator(".summary")).to_contain_text("Epsilon bounds nothing")

    names = page.locator(".scores td bdi").all_text_contents()
    assert names[::3] == page.locator(".strength bdi").all_text_contents()
    by_name = {feature.name: feature for feature in result.features}
    assert [by_name[name].epsilon for name in names] == [None, 3, 1] * 6
    assert all(by_name[name].column == names[k - k % 3] for k, name in enumerate(names))
    significant = [by_name[name].significant for name in names]
    rows = page.locator(".scores tbody tr").all_text_contents()
    assert ["yes" in row for row in rows] == significant
    shades = page.locator(".bar").evaluate_all("bars => bars.map(bar => bar.className)")
    rising = [own for k in range(0, 18, 3) for own in reversed(significant[k : k + 3])]
    assert ["clear" in shade for shade in shades] == significant[::3] + rising
    expect(page.locator(".tradeoff .track .whisker")).to_have_count(12)


def test_the_label_and_her_columns_stay_text(show, tmp_path):
    label, own = HOSTILE[:2]
    hers = {label: [0, 1, 1, 0] * 20, own: [0, 0, 1, 1] * 20}
    options = {"backend": "ideal", "insecure": True, "by_position": True}
    result = blindchi.run(hers, {"x": [0, 1] * 40}, label=label, given=own, **options)
    result.save(tmp_path / "report.html")
    page = show((tmp_path / "report.html").read_text("utf-8"))
    expect(page.locator("img, script")).to_have_count(0)
    expect(page.locator(".lead")).to_contain_text(f"is not found to predict {label} beyond")
