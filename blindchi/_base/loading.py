"""From the options that name things to the things."""

import importlib.util
import inspect
import sys
import traceback
from pathlib import Path
from typing import Any

from blindchi._base.errors import UsageError, notify
from blindchi._base.text import suggestion
from blindchi.backends import Backend
from blindchi.backends.registry import backend_class, instantiate
from blindchi.spec import Protocol
from blindchi.spec.protocols import PROTOCOLS


def named_backend(text: str, key_bits: int | None) -> Backend[Any]:
    kind = load(text) if ".py:" in text else backend_class(text)
    if not isinstance(kind, type) or not issubclass(kind, Backend):
        raise UsageError(f"{text} is not a subclass of Backend.")
    if len(kind.key_sizes) == 1 and key_bits not in (None, *kind.key_sizes):
        notify(f"{kind.name} has only {kind.key_sizes[0]}-bit keys, so --key-bits has no effect")
        key_bits = None
    return instantiate(kind, key_bits)


def named_protocol(text: str) -> Protocol:
    if text in PROTOCOLS:
        return PROTOCOLS[text]
    if ".py:" not in text:
        raise UsageError(
            f"there is no protocol {text!r}.{suggestion(text, PROTOCOLS)} "
            f"Choose from {', '.join(PROTOCOLS)}, or give FILE.py:NAME."
        )
    protocol = load(text)
    if not isinstance(protocol, Protocol):
        raise UsageError(f"{text} is neither a Protocol nor a function that returns one.")
    return protocol


def absolute(text: str) -> str:
    """A name as it is, and FILE.py:NAME in a form that holds from any folder."""
    if ".py:" not in text:
        return text
    file, _, name = text.rpartition(":")
    return f"{Path(file).resolve()}:{name}"


def load(text: str) -> object:
    """Run the user's own FILE.py, and take NAME from it, calling it if it is a function."""
    file, _, name = text.rpartition(":")
    found = importlib.util.spec_from_file_location(f"_blindchi_user_{Path(file).stem}", file)
    if found is None or found.loader is None or not Path(file).is_file():
        raise UsageError(f"cannot read {file}. Check the path.")
    # Annotations are resolved through sys.modules.
    module = sys.modules[found.name] = importlib.util.module_from_spec(found)
    try:
        found.loader.exec_module(module)
        value = getattr(module, name, None)
        if inspect.isfunction(value):
            value = value()
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == found.origin]
        where = f"{file}, line {lines[-1]}" if lines else file
        raise UsageError(f"{where}: {type(error).__name__}: {error}") from None
    if value is None:
        raise UsageError(f"{file} does not define {name!r}.{suggestion(name, vars(module))}")
    return value
