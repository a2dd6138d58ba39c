"""Each kind of report, printed on A4."""

import io
import re
import unicodedata

import pytest
from kinds_of_result import KINDS, result_of
from pypdf import PdfReader

pytestmark = pytest.mark.heavy

PRINTED_WIDTH = 680
"""Of A4 within the report's margins, in CSS pixels."""
ROWS = "rows => rows.map(row => row.textContent)"
CLIPPED = """all => all.filter(own => own.scrollWidth > own.clientWidth + 1).length"""
COLOURS = "keys => keys.map(key => getComputedStyle(key).backgroundColor)"


def squeezed(text):
    """Lines wrap, and a PDF has ligatures."""
    return "".join(unicodedata.normalize("NFKC", text).split())


def fills(pdf):
    operations = (own for page in pdf.pages for own in page.get_contents().operations)
    return [tuple(round(255 * x) for x in rgb) for rgb, operator in operations if operator == b"rg"]


@pytest.mark.parametrize("kind", KINDS)
def test_no_column_and_no_colour_is_lost(show, tmp_path, kind):
    result = result_of(kind)
    result.save(tmp_path / "report.html")
    page = show((tmp_path / "report.html").read_text("utf-8"))
    assert page.locator(".scores").evaluate_all(CLIPPED) == 0  # On a phone.
    assert page.locator(".scores tbody tr").count() == len(result.features)

    pdf = PdfReader(io.BytesIO(page.pdf(format="A4", print_background=False)))
    printed = squeezed("".join(own.extract_text() for own in pdf.pages))
    rows = page.locator("h1, tr, .chart .label").evaluate_all(ROWS)
    assert [row for row in rows if squeezed(row) not in printed] == []
    for title in page.locator(".summary h2").all_text_contents()[:1]:
        assert squeezed(title) in squeezed(pdf.pages[0].extract_text())

    page.emulate_media(media="print")
    page.set_viewport_size({"width": PRINTED_WIDTH, "height": 800})
    assert page.locator("html, .card").evaluate_all(CLIPPED) == 0  # Or Chromium would shrink it.
    page.emulate_media(media="null")

    # With the charts hidden, a colour on the paper can only be the legend's.
    keys = page.locator(".legend .key").evaluate_all(COLOURS)
    page.add_style_tag(content="main > :not(:has(.legend)), .chart { display: none }")
    legends = PdfReader(io.BytesIO(page.pdf(format="A4", print_background=False)))
    colours = {tuple(map(int, re.findall(r"\d+", key))) for key in keys}
    assert len(colours) == (0 if kind in ("level", "empty selection") else 3)
    assert colours <= set(fills(legends))
