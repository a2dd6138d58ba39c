"""Swapping backends: which pairs work, what the others say, and plug-ins."""

import re
import sys
from pathlib import Path

import pytest
from harness import BINARY, ROOT, blocks, confidence_of, csv_of, quick_backend, rows_of, two_by_two
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import chi2

from blindchi._scoring.compatibility import fits
from blindchi._scoring.signature import Sizes
from blindchi.backends import backend_names
from blindchi.backends.registry import backend_class
from blindchi.spec.protocols import PROTOCOLS

EXACT = [name for name in PROTOCOLS if name != "private"]
PAIRS = [(protocol, backend) for protocol in EXACT for backend in backend_names()]
UNFIT = {
    *((name, "elgamal") for name in ["contingency", "level", "shares", *BINARY]),
    *((name, "lightphe:okamoto-uchiyama") for name in BINARY),
    *((name, "lightphe:dgk") for name in ["contingency", "level", "shares"]),
    *((name, "rlwe") for name in EXACT if name != "shares"),
}
TABLE = csv_of(y=[0, 0, 1, 1], x=[0, 0, 1, 1])


@pytest.mark.heavy
@pytest.mark.parametrize(("protocol", "backend"), [pair for pair in PAIRS if pair not in UNFIT])
@settings(max_examples=5)
@given(st.tuples(st.integers(1, 4), st.integers(1, 4), st.integers(0, 4), st.integers(0, 4)))
@example((1, 5, 5, 1))
def test_every_compatible_pair_gives_the_same_result(score, protocol, backend, cells):
    c, f = rows_of([cells[:2], cells[2:]])
    options = ["--protocol", protocol, "--backend", backend]
    outcome = score(csv_of(y=c, x=f), None, *options, "--key-bits", quick_backend(backend).key_bits)
    exact, found = two_by_two(c, f), outcome.features["x"]
    assert found["confidence"] == confidence_of(chi2.sf(float(exact), 1))
    assert found["chi2"] == (None if protocol == "level" else pytest.approx(exact, abs=2**-48))


@pytest.mark.heavy
@pytest.mark.parametrize(("protocol", "backend"), sorted(UNFIT))
def test_an_unfit_pair_is_refused_before_any_key_and_the_advice_works(
    score, monkeypatch, protocol, backend
):
    monkeypatch.delattr(backend_class(backend), "generate")
    outcome = score(TABLE, None, "--protocol", protocol, "--backend", backend)
    outcome.refused(f"{protocol} cannot run on {backend}: it ", "--backend paillier")
    other = "--protocol shares" if backend == "rlwe" else "counts"
    assert (other in outcome.err) == (protocol != "level")  # Advice never reveals more.
    for option, name in re.findall(r"--(protocol|backend) ([\w:-]+)", outcome.err):
        pair = (name, backend) if option == "protocol" else (protocol, name)
        assert pair not in UNFIT


def test_the_matrix_is_what_runs(cli, score):
    header, *lines = cli("list").out.split("\n\n")[2].splitlines()
    rows = [re.split(r"\s\s+", line) for line in lines]
    cells = {(p, row[0]): v for row in rows for p, v in zip(header.split(), row[1:], strict=True)}
    assert {pair for pair in PAIRS if cells[pair] == "no"} == UNFIT
    assert {name for name in backend_names() if cells["private", name] == "yes"} == {
        "elgamal",
        "ideal",
    }
    assert cells["additive-fixed", "lightphe:dgk"] == "18 rows"
    options = ["--protocol", "additive-fixed", "--backend", "lightphe:dgk", "--key-bits", 256]
    assert score(csv_of(y=[0, 1] * 9, x=[0, 1] * 9), None, *options).features["x"]["chi2"] == 18
    score(csv_of(y=[0, 1] * 9 + [0], x=[0] * 19), None, *options).refused("32 plaintext bits")


def test_counts_stops_where_decryption_does():
    counts, elgamal = PROTOCOLS["counts"], quick_backend("elgamal")
    assert fits(counts, elgamal, Sizes(2**28 - 1))
    assert not fits(counts, elgamal, Sizes(2**28))


def test_a_backend_with_one_key_size_says_so(score):
    outcome = score(TABLE, None, "--protocol", "counts", "--backend", "elgamal", "--key-bits", 3072)
    assert outcome.json["key_bits"] == 256
    assert "--key-bits has no effect" in outcome.err


@pytest.mark.parametrize(("backend", "package"), [("phe", "phe"), ("lightphe:dgk", "lightphe")])
def test_a_missing_extra_gives_the_install_command(cli, monkeypatch, backend, package):
    monkeypatch.setitem(sys.modules, package, None)
    cli("demo", "--backend", backend).refused(f"pip install {package}")
    assert f"{backend} needs a package: run `pip install {package}`" in cli("list").out


@pytest.fixture
def plug_in(cli, monkeypatch):
    """The manual's backend, installed as its entry point describes, beside a broken one."""
    page = ROOT / "docs" / "backends.md"
    Path("textbook.py").write_text(blocks(page, "python")[0])
    entry = blocks(page, "toml")[0].splitlines()[-1].replace('"', "")
    Path("textbook-1.dist-info").mkdir()
    Path("textbook-1.dist-info/METADATA").write_text("Name: textbook\nVersion: 1\n")
    entries = ["[blindchi.backends]", entry, "broken = absent:X", "paillier = absent:X"]
    Path("textbook-1.dist-info/entry_points.txt").write_text("\n".join(entries))
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    sys.modules.pop("textbook", None)


@pytest.mark.heavy
@pytest.mark.usefixtures("plug_in")
def test_an_outside_backend(cli, score):
    for name in ("textbook", "textbook.py:Textbook", "paillier"):
        assert score(TABLE, None, "--backend", name, "--key-bits", 320).features["x"]["chi2"] == 4
    assert cli("check-backend", "textbook", "--key-bits", 256).status == 0
    listing = cli("list").out
    assert re.search(r"\ntextbook +yes +yes", listing)
    assert "broken failed to load" in listing
    cli("check-backend", "broken").refused("No module named 'absent'")
    cli("check-backend", "textbook.py:Public").refused("not a subclass of Backend")
    cli("check-backend", "textbook.py:Backend").refused("must define name")


def test_check_backend_exits_1_on_a_failure(cli):
    outcome = cli("check-backend", "ideal")
    assert outcome.status == 1
    assert "FAIL  refreshing" in outcome.out
