"""An argument of the wrong type is named in a UsageError, before any work is done."""

import inspect
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from harness import SAMPLES, csv_of
from processes import call

import blindchi
from blindchi._scoring.options import Resources
from blindchi._scoring.settings import Settings
from blindchi._session.state import State
from blindchi.backends import Backend

FLAGS = [name for name, kind in blindchi.Options.__annotations__.items() if kind is bool]
WRONG_OPTIONS = {
    **{name: ["no", [True], 0.5] for name in FLAGS},
    **{name: [[["a"]], {"a"}] for name in ("id", "features_id", "baseline")},
    "label": [["a"], {"a"}, np.array(["a"])],
    **{name: [[["a"]], [None], b"a", {"a": 1}] for name in ("missing", "not_missing")},
    **{name: ["2", 2.5, [2]] for name in ("bins", "jobs", "key_bits")},
    **{name: ["20", [20], 20j, np.array([20, 30])] for name in ("min_overlap", "timeout", "spend")},
    **{name: [1, b"a", ["a"]] for name in ("sheet", "encoding", "decimal", "dates", "align")},
    **{name: ["a", [[0.5]], object()] for name in ("epsilon", "fraction", "ladder")},
    **{name: [[["a"]], [{"a": 1}]] for name in ("columns", "given", "categorical", "ordered")},
    "cross": [[[["a"], "b"]]],
    "levels": [1, ["a"], b"levels.toml", "a\0"],
    "separator": [1, b",", [","]],
    **{name: [1, b"a.csv", ["a.csv"], "a\0"] for name in ("matched", "ledger")},
    "protocol": [None, 1, Path("own.py"), print],
    "backend": [None, 1, Backend],
    "dask": [True, 8786, ("localhost", 8786)],
    "executor": [2, "threads"],
}
PATHS = [None, 1, b"a.csv", ["a.csv"], "a\0"]
TABLES = [None, 1, b"a.csv", object(), "a\0"]
TEXTS = [1, b"SECRET", Path("SECRET"), ["SECRET"]]
PROGRESS = {"progress": [True, "bar", []]}

# No file of these names exists, and nothing listens at the invite's port.
INVITE = f"blindchi://127.0.0.1:0/{'0' * 64}/{'0' * 32}"
ARGUMENTS = {
    "run": {"labels": ("c.csv", TABLES), "features": ("f.csv", TABLES)},
    "demo": {},
    "inspect": {"table": ("f.csv", TABLES), "write_levels": (None, PATHS[1:])},
    "serve": {
        "features": ("f.csv", TABLES),
        "listen": ("127.0.0.1:0", [None, 7000, ("127.0.0.1", 0)]),
        "advertise": (None, TEXTS),
    },
    "score": {"labels": ("c.csv", TABLES), "invite": (INVITE, [None, *TEXTS])},
    "offer": {"features": ("f.csv", PATHS), "state": ("state", PATHS)},
    "accept": {
        "labels": ("c.csv", PATHS),
        "message": ("0.msg", PATHS),
        "code": ("A" * 32, [None, *TEXTS]),
        "state": ("state", PATHS),
    },
    "noise": {"features": ("f.csv", TABLES), "out": ("copy.csv", PATHS)},
    "step": {"state": ("state", PATHS), "message": ("1.msg", PATHS)},
}
SESSION = {
    "protocol": ("equality", [None, 1]),
    "felix": (1, ["1", [0.5], {"b": "SECRET"}]),
    "parameters": (None, [4, [("bits", 4)]]),
    "backend": ("ideal", [None, 1]),
    "key_bits": (None, ["256"]),
    "timeout": (5, ["5"]),
    "insecure": (True, ["yes"]),
}
TEACHING = {
    "play": SESSION | {"carol": (1, ["1"]), "felix": (None, [1]), "invite": (INVITE, TEXTS)},
    "host": SESSION | {name: ARGUMENTS["serve"][name] for name in ("listen", "advertise")},
    "audit": {name: SESSION[name] for name in ("protocol", "parameters", "backend", "key_bits")}
    | {"methods": (["static"], ["static", [], None]), "options": (None, [1])},
    "course": {"folder": ("pages", PATHS), "progress": (None, [True, "bar"])},
    "ledger": {"path": ("ledger", PATHS), "budget": (None, ["1", [1]])},
    "examples": {"folder": ("files", PATHS)},
}


def wrong_values(function):
    wrong = {name: values for name, (_, values) in ARGUMENTS[function].items()}
    if function not in ("inspect", "noise"):
        wrong |= PROGRESS
    if function == "step":
        names = ["matched", *Resources.__annotations__]
        return wrong | {name: WRONG_OPTIONS[name] for name in names}
    set_by_demo = ("id", "label") if function == "demo" else ()
    return wrong | {k: values for k, values in WRONG_OPTIONS.items() if k not in set_by_demo}


def test_the_tables_cover_every_function_and_argument():
    assert WRONG_OPTIONS.keys() == blindchi.Options.__annotations__.keys()
    functions = {name for name in blindchi.__all__ if inspect.isfunction(getattr(blindchi, name))}
    assert functions == {*ARGUMENTS, *TEACHING, "compatibility", "explain"}
    for name in ARGUMENTS:
        parameters = inspect.signature(getattr(blindchi, name)).parameters
        assert parameters.keys() - {"options", "resources"} <= wrong_values(name).keys()


@pytest.mark.parametrize("function", ARGUMENTS)
def test_a_wrong_type_is_named_and_no_file_is_touched(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    usual = {name: value for name, (value, _) in ARGUMENTS[function].items()}
    if function != "step":
        usual |= {"id": "id", "levels": "absent.toml"}
    for name, values in wrong_values(function).items():
        for value in values:
            with pytest.raises(blindchi.UsageError, match=rf"\b{name}\b.* takes? ") as caught:
                getattr(blindchi, function)(**usual | {name: value})
            assert "SECRET" not in str(caught.value)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", TEACHING)
def test_the_teaching_functions_refuse_wrong_types_too(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(blindchi, name)
    assert inspect.signature(function).parameters.keys() == TEACHING[name].keys()
    usual = {argument: value for argument, (value, _) in TEACHING[name].items()}
    for argument, (_, values) in TEACHING[name].items():
        for value in values:
            with pytest.raises(blindchi.UsageError) as caught:
                function(**usual | {argument: value})
            assert "SECRET" not in str(caught.value)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "given", "held"),
    [
        ("bins", np.int64(3), 3),
        ("jobs", np.uint8(2), 2),
        ("jobs", True, 1),
        ("key_bits", np.int32(2048), 2048),
        ("min_overlap", np.int64(5), 5),
        ("min_overlap", 1e3, 1000),
        ("timeout", np.float32(2.5), 2.5),
        ("timeout", np.array(5), 5),
        ("timeout", Fraction(5, 2), 2.5),
        ("timeout", Decimal("2.5"), 2.5),
        ("insecure", np.True_, True),
        ("share", 1, True),
        ("keep_case", None, False),
        ("label", 3, "3"),
        ("label", ("a", 1), "('a', 1)"),
        ("label", np.str_("y"), "y"),
        ("columns", "a", ("a",)),
        ("columns", np.arange(2), ("0", "1")),
        ("columns", {"a": 1}.keys(), ("a",)),
        ("columns", None, ()),
        ("cross", (("a", 1),), (("a", "1"),)),
        ("epsilon", np.float64(1), (1,)),
        ("epsilon", ("2", 1), (1, 2)),
        ("levels", None, {}),
    ],
)
def test_other_spellings_of_the_right_type_are_taken(name, given, held):
    assert getattr(Settings(id="id", **{name: given}), name) == held


@pytest.mark.filterwarnings("ignore::blindchi.Notice")
def test_numpy_options_and_paths_serve_a_run_by_files(tmp_path):
    table = tmp_path / "both.csv"
    table.write_text(csv_of(y=[0, 0, 1, 1]))
    options = {"id": "id", "backend": "ideal", "key_bits": np.int64(320), "insecure": np.True_}
    states = [tmp_path / "felix", str(tmp_path / "carol")]
    done = blindchi.offer(table, state=states[0], progress=False, **options)
    done = blindchi.accept(table, done.send, code=done.code, state=states[1], **options)
    for state, jobs in zip(states * 2, [np.int64(1), 2.0, True, None], strict=True):
        done = blindchi.step(state, done.send, jobs=jobs)
    assert done.result.features[0].chi2 == 4


RESULT = blindchi.Result.load(SAMPLES / "result-1.json")


@pytest.mark.parametrize(
    ("function", "name", "values"),
    [
        (RESULT.select, "top", ["2", 2.5, [2]]),
        (RESULT.select, "min_confidence", ["0.9", [0.9]]),
        (RESULT.save, "path", [None, 1, b"r.json"]),
        (RESULT.load, "path", [None, 1, b"r.json"]),
        (RESULT.features[0].reaches, "confidence", [None, "0.9"]),
    ],
)
def test_a_results_methods_name_a_wrong_type(function, name, values):
    for value in values:
        with pytest.raises(blindchi.UsageError, match=f"^{name} takes "):
            function(**{name: value})


ONE_MORE_OPTION = """
import pathlib, sys, types
from blindchi import _scoring
path = pathlib.Path(_scoring.__file__).with_name("choices.py")
last = "\\n\\nOPTIONS: "
added = '    dry_days: tuple[float, ...] = _list(Kind.AMOUNTS, "offer", "a new one")'
choices = sys.modules["blindchi._scoring.choices"] = types.ModuleType("choices")
exec(path.read_text().replace(last, added + last), vars(choices))
"""


@pytest.mark.heavy
def test_one_declaration_makes_an_option_that_is_parsed_checked_and_saved(cli):
    Path("f.csv").write_text(csv_of(x=[0, 1]))
    offer = ["offer", "f.csv", "--id", "id", "--state", "state", "--dry-days"]
    assert call(*offer, "soon", prelude=ONE_MORE_OPTION)[0] == 2
    assert call(*offer, "2,1", prelude=ONE_MORE_OPTION)[0] == 0
    assert State.load(Path("state")).setup["options"]["dry-days"] == [1, 2]
