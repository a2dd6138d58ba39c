"""Two sides whose files differ: in what the steps do, or only in how they are written."""

import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from harness import SAMPLES, csv_of, scipy_test

import blindchi
from blindchi import UsageError
from blindchi._base.loading import named_protocol
from blindchi._scoring.felix import FelixsEndpoint
from blindchi._session.source import source_digest
from blindchi._session.state import State
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK, argmax

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

STEP = """

LAST = 10**6


def bit(value):
    return value


def used(f):
    return [bit(value) if row < LAST else 0 for row, value in enumerate(f)]


def protocol():
"""
SOURCE = (SAMPLES / "runs-1" / "own.py").read_text().replace("\n\ndef protocol():\n", STEP)
SOURCE = SOURCE.replace("times(f,", "times(FELIX.compute(used, f).vector(n),")

OTHER_BODY = ("return value", "return 1 - value")
FROM_ROW_500 = ("10**6", "500")
REWRITTEN = ("return value", "return value * 1")
RENAMED = ("used", "taken")
COMMENTED = ("return value", '"""A bit."""\n    return (value)  # As it is.')
UNUSED_CODE = ("def every_operation", "MY_INPUT = 5\ndef unused")

C = [0, 1] * 300
F = [label if row % 5 else 1 - label for row, label in enumerate(C)]
QUICK = {"backend": "ideal", "key_bits": 320, "insecure": True, "timeout": 2}
DOUBT = "its source differs between the two sides"


@pytest.fixture(autouse=True)
def folder(cli):
    Path("c.csv").write_text(csv_of(y=C))
    Path("f.csv").write_text(csv_of(x=F))


def file(name, edit=("", "")):
    assert edit[0] in SOURCE
    Path(name).write_text(SOURCE.replace(*edit))
    return f"{name}:protocol"


def both_sides(how, edit):
    """Each side's result or error, and how many notes of doubt there were."""
    hers, his = file("hers.py"), file("his.py", edit)
    with warnings.catch_warnings(record=True, action="always") as notes:
        if how == "play":
            host = blindchi.host(his, F, **QUICK)
            carol = partial(blindchi.play, hers, C, invite=host.invite, **QUICK)
        else:
            options = QUICK | {"id": "id", "align": how}
            host = blindchi.serve("f.csv", protocol=his, **options)
            carol = partial(blindchi.score, "c.csv", host.invite, protocol=hers, **options)
        with host, ThreadPoolExecutor() as pool:
            sides = [pool.submit(carol), pool.submit(host.wait)]
            outcomes = [side.exception() or side.result() for side in sides]
    return *outcomes, sum(DOUBT in str(note.message) for note in notes)


@pytest.mark.heavy
@pytest.mark.parametrize("how", ["play", "same", "psi"])
@pytest.mark.parametrize("edit", [OTHER_BODY, FROM_ROW_500])
def test_steps_that_do_something_else_stop_both_sides(how, edit):
    for error in both_sides(how, edit)[:2]:
        assert isinstance(error, UsageError)
        assert "the two sides disagree" in str(error)


@pytest.mark.heavy
@pytest.mark.parametrize("how", ["play", "same"])
@pytest.mark.parametrize(
    ("edit", "doubts"), [(REWRITTEN, 2), (RENAMED, 2), (COMMENTED, 0), (UNUSED_CODE, 0)]
)
def test_steps_that_are_written_otherwise_run_and_both_sides_are_told(how, edit, doubts):
    carol, _, notes = both_sides(how, edit)
    assert notes == doubts
    if how == "play":
        assert carol.carol == [[240, 60], [60, 240]]
    else:
        assert carol.features[0].chi2 == pytest.approx(scipy_test(C, F).statistic)


def test_a_file_is_read_anew_though_its_size_and_time_are_the_same(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    for name in ("one", "two"):
        text = file("a.py", ('name="own"', f'name="{name}"'))
        os.utime("a.py", (0, 0))
        assert named_protocol(text).name == name
    assert not Path("__pycache__").exists()


HELPERS = {
    "closure": "def make(k):\n    return lambda v: v * k\nbit = make({})",
    "default": "def bit(v, *, k={}):\n    return v * k",
    "partial": "import functools, operator\nbit = functools.partial(operator.mul, {})",
    "cache": "import functools\n@functools.cache\ndef bit(v):\n    return v * {}",
    "table": "import numpy\nT = dict(k=numpy.array([0, {}]))\nbit = lambda v: T['k'][v]",
    "method": "class B:\n    def of(self, v):\n        return v * {}\nbit = B().of",
    "static": "class B:\n    @staticmethod\n    def of(v):\n        return v * {}\n"
    "bit = lambda v: B.of(v)",
    "instance": "import dataclasses\n@dataclasses.dataclass\nclass B:\n    k: int\n"
    "b = B({})\nbit = lambda v: v * b.k",
    "named tuple": "import typing\nclass B(typing.NamedTuple):\n    k: int\n"
    "    def of(self, v):\n        return v * {}\nb = B(1)\nbit = lambda v: b.of(v)",
    "namespace": "import types\nS = types.SimpleNamespace(k={})\nbit = lambda v: v * S.k",
    "getter": "import operator\nget = operator.itemgetter({})\nbit = lambda v: get([0, v, 0])",
    "pattern": "import re\nP = re.compile('{}')\nbit = lambda v: len(P.findall(str(v)))",
    "series": "import pandas\nS = pandas.Series([0, {}])\nbit = lambda v: S[v]",
    "bound": "bit = dict([(0, 0), (1, {})]).get",
    "recursion": "def bit(v):\n    return v and bit(v - 1) + {}",
    "no source": "exec('def bit(v): return v * {}')",
}


@pytest.mark.parametrize("kind", HELPERS)
def test_the_digest_follows_all_that_a_step_uses_and_not_the_files_name(kind):
    def digest(name, factor):
        helper = ("def bit(value):\n    return value", HELPERS[kind].format(factor))
        return source_digest(named_protocol(file(name, helper)))

    assert digest("a.py", 1) == digest("b.py", 1) != digest("c.py", 2)


@pytest.mark.heavy
def test_an_object_that_cannot_be_described_is_settled_by_a_trial(monkeypatch):
    opaque = "VIEW = memoryview(bytes([1]))\n\ndef bit(value):\n    return value * VIEW[0]"
    monkeypatch.setitem(
        globals(), "SOURCE", SOURCE.replace("def bit(value):\n    return value", opaque)
    )
    assert "the two sides disagree" in str(both_sides("play", ("[1]))", "[0]))"))[0])
    assert both_sides("play", ("", ""))[0].carol == [[240, 60], [60, 240]]


def test_the_digest_follows_a_module_of_the_users(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    digests = set()
    for factor in (1, 22):
        Path("helpers.py").write_text(f"def times(v):\n    return v * {factor}")
        edit = ("return value", "return helpers.times(value)\nimport helpers")
        digests.add(source_digest(named_protocol(file("a.py", edit))))
        del sys.modules["helpers"]
    assert len(digests) == 2


def test_what_comes_with_blindchi_has_no_digest():
    shipped = [*PROTOCOLS.values(), *TEXTBOOK.values(), argmax(5)]
    assert {source_digest(protocol) for protocol in shipped} == {None}


BY_FILES = {"id": "id", "backend": "ideal", "key_bits": 320, "insecure": True}


def begun():
    done = blindchi.offer("f.csv", state="felix", protocol=file("his.py"), **BY_FILES)
    options = BY_FILES | {"code": done.code, "protocol": file("hers.py")}
    return blindchi.accept("c.csv", done.send, state="carol", **options).send


def finish(message, states):
    for state in states:
        done = blindchi.step(state, message)
        message = done.send
    assert done.result.features[0].chi2 == pytest.approx(scipy_test(C, F).statistic)


@pytest.mark.heavy
@pytest.mark.parametrize("taken", [0, 1, 2, 3])
@pytest.mark.parametrize(("edit", "is_pinned"), [(FROM_ROW_500, True), (OTHER_BODY, False)])
def test_an_edited_file_can_be_put_back_at_any_step(taken, edit, is_pinned):
    """A state of an earlier release pins no digest, and has only its first terms to go by."""
    message, states = begun(), ["felix", "carol"] * 2
    for state in states[:taken]:
        message = blindchi.step(state, message).send
    name = {"felix": "his.py", "carol": "hers.py"}[states[taken]]
    if not is_pinned:
        state = State.load(Path(states[taken]))
        del state.setup["protocol-digests"]
        state.save(Path(states[taken]))
    file(name, edit)
    with pytest.raises(UsageError, match="has changed since this run began"):
        blindchi.step(states[taken], message)
    assert len(list(Path().glob("*.msg"))) == 2 + taken
    file(name, COMMENTED)
    finish(message, states[taken:])


def failing_step(message):
    def fail(*_):
        raise UsageError("a passing fault.")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FelixsEndpoint, "start_runs", fail)
        with pytest.raises(UsageError, match="a passing fault") as raised:
            blindchi.step("felix", message)
    return str(raised.value)


def test_an_answer_takes_the_place_of_a_stop_and_never_the_other_way():
    message = begun()
    assert "to tell Carol" in failing_step(message)
    with pytest.warns(blindchi.Notice, match="to stop the run, and it is now replaced"):
        answer = blindchi.step("felix", message).send
    sealed = answer.read_bytes()
    assert "to tell Carol" not in failing_step(message)
    assert answer.read_bytes() == sealed
    finish(answer, ["carol", "felix", "carol"])
