"""The rules on where code lives. import-linter applies the first to the whole package."""

import pytest
from contracts import private_imports
from harness import ROOT

import blindchi


@pytest.mark.parametrize(
    ("importer", "source", "allowed"),
    [
        ("blindchi.engine.plan", "from blindchi.engine._errors import StepError", True),
        ("blindchi.engine.parallel.tasks", "from blindchi.engine import _errors", True),
        ("blindchi._cli.scoring", "from blindchi._base.text import count", True),
        ("blindchi._cli.parser", "from blindchi import __version__", True),
        ("blindchi.simulators.runs.cases", "from blindchi.engine._errors import StepError", False),
        ("blindchi.simulators.runs.cases", "from blindchi.engine import _party", False),
        ("blindchi.simulators.runs.cases", "def f():\n    import blindchi.engine._party", False),
        ("blindchi.engine.plan", "from blindchi.engine.wire import _width", False),
    ],
)
def test_private_imports_are_told_apart(importer, source, allowed):
    assert (not list(private_imports(importer, source))) == allowed


def test_the_package_has_no_loose_modules():
    assert {path.name for path in (ROOT / "blindchi").glob("*.py")} == {
        "__init__.py",
        "__main__.py",
    }


def test_every_public_name_has_a_home():
    assert [getattr(blindchi, name).__name__ for name in blindchi.__all__] == blindchi.__all__
