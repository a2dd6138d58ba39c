"""From the options that name things to the things."""

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any

import attrs

from blindchi._base import arguments
from blindchi._base.errors import UsageError, notify
from blindchi._base.files import same_file
from blindchi._base.text import listing, suggestion
from blindchi.backends import Backend
from blindchi.backends.registry import backend_class, instantiate
from blindchi.spec import Protocol, SpecError
from blindchi.spec.ir.nodes import Parameter
from blindchi.spec.ir.sites import parts_of
from blindchi.spec.protocols import PROTOCOLS


def named_backend(text: str, key_bits: int | None) -> Backend[Any]:
    kind = load(text) if ".py:" in text else backend_class(text)
    if not isinstance(kind, type) or not issubclass(kind, Backend):
        raise UsageError(f"{text} is not a subclass of Backend.")
    if len(kind.key_sizes) == 1 and key_bits not in (None, *kind.key_sizes):
        notify(f"{kind.name} has only {kind.key_sizes[0]}-bit keys, so --key-bits has no effect")
        key_bits = None
    return instantiate(kind, key_bits)


def backend_of(backend: object, key_bits: object) -> Backend[Any]:
    """From a Backend, or a name and a size as a caller gave them."""
    if isinstance(backend, Backend):
        return backend
    bits = arguments.optional(arguments.whole)("key_bits", key_bits)
    return named_backend(arguments.text("backend", backend), bits)


@attrs.frozen
class Family:
    """A protocol, or a function that builds one from whole numbers, such as how many rounds."""

    name: str
    make: Callable[..., object]
    arguments: Mapping[str, int | None] = attrs.field(factory=dict)
    """With their defaults."""

    def at(self, sizes: Mapping[str, Any]) -> tuple[Protocol, dict[str, Any]]:
        """The protocol, and those of the sizes that are left for its parameters."""
        chosen = {name: sizes.get(name, default) for name, default in self.arguments.items()}
        for name, value in chosen.items():
            if not isinstance(value, int):
                raise UsageError(f"{self.name} needs a whole number {name}. Use --set {name}=N.")
        protocol = self.make(**chosen)
        if not isinstance(protocol, Protocol):
            raise UsageError(f"{self.name} is neither a Protocol nor a function that returns one.")
        declared = {node.name for node in protocol.find(Parameter)}
        rest = {
            name: value for name, value in sizes.items() if name in declared or name not in chosen
        }
        for name in rest.keys() - declared:
            known = [*chosen, *sorted(declared)]
            raise UsageError(
                f"the size {name!r} is unknown.{suggestion(name, known)} "
                f"{protocol.name} has {listing(known, most=10) or 'none'}."
            )
        return protocol, rest


def checked_sizes(sizes: object) -> Mapping[str, Any]:
    if sizes is None:
        return {}
    if not isinstance(sizes, Mapping) or not all(isinstance(key, str) for key in sizes):
        raise UsageError('parameters must map names to sizes, as in {"n": 100}.')
    return sizes


def with_lists(protocol: Protocol, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """One number will do for a parameter that is a list."""
    lists = {size.name for size in protocol.find(Parameter) if size.many}
    return {n: [v] if n in lists and isinstance(v, int) else v for n, v in parameters.items()}


def family_of(protocol: object) -> Family:
    """From a Protocol, a function that builds one, a name, or FILE.py:NAME."""
    if isinstance(protocol, Protocol):
        return Family(protocol.name, lambda: protocol)
    if inspect.isfunction(protocol):
        return Family(protocol.__name__, protocol, _whole_arguments(protocol))
    if not isinstance(protocol, str):
        raise UsageError(f"protocol must be a name or a Protocol, not {type(protocol).__name__}.")
    if protocol in PROTOCOLS:
        return family_of(PROTOCOLS[protocol])
    if protocol.endswith(".py"):
        raise UsageError(f"say which of the file's protocols is meant, as in {protocol}:NAME.")
    if ".py:" not in protocol:
        return _in_the_textbook(protocol)
    value = _defined(protocol)
    if not inspect.isfunction(value):
        return Family(protocol, lambda: value)
    return Family(protocol, partial(_called, protocol, value), _whole_arguments(value))


def named_protocol(text: str) -> Protocol:
    protocol, _ = family_of(text).at({})
    return protocol


def _in_the_textbook(name: str) -> Family:
    from blindchi.spec.protocols.textbook import BUILDERS, TEXTBOOK  # Scoring never needs it.

    if name not in TEXTBOOK:
        raise UsageError(
            f"there is no protocol {name!r}.{suggestion(name, [*PROTOCOLS, *TEXTBOOK])} "
            f"Choose from {', '.join(PROTOCOLS)}, take one of the textbook's from `blindchi list`, "
            "or give FILE.py:NAME."
        )
    defaults = _whole_arguments(BUILDERS[name])

    def make(**arguments: int) -> Protocol:
        try:
            return TEXTBOOK[name] if arguments == defaults else BUILDERS[name](**arguments)
        except SpecError as error:
            raise UsageError(f"{parts_of(error)[1]}.") from None

    return Family(name, make, defaults)


def _whole_arguments(function: Callable[..., object]) -> dict[str, int | None]:
    """Those that have a whole number for a default, or need a value."""
    found: dict[str, int | None] = {}
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            if argument.default is argument.empty:
                found[name] = None
            elif type(argument.default) is int:
                found[name] = argument.default
    return found


def absolute(text: str) -> str:
    """A name as it is, and FILE.py:NAME in a form that holds from any folder."""
    if ".py:" not in text:
        return text
    file, _, name = text.rpartition(":")
    return f"{Path(file).resolve()}:{name}"


def files_among(values: Iterable[object]) -> list[Path]:
    """The paths, and the file of each FILE.py:NAME, in a form that holds from any folder."""
    found = []
    for value in values:
        if isinstance(value, Path):
            found.append(value)
        elif isinstance(value, str) and ".py:" in value and "\0" not in value:
            found.append(Path(value.rpartition(":")[0]))
    return [path.absolute() for path in found]


def load(text: str) -> object:
    """Run the user's own FILE.py, and take NAME from it, calling it if it is a function."""
    value = _defined(text)
    return _called(text, value) if inspect.isfunction(value) else value


class _Uncached(SourceFileLoader):
    """Cached bytecode misses an edit that keeps the file's size, within a second of the last."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def _defined(text: str) -> object:
    file, _, name = text.rpartition(":")
    module_name = f"_blindchi_user_{Path(file).stem}"
    loader = _Uncached(module_name, str(Path(file).absolute()))
    found = importlib.util.spec_from_loader(module_name, loader)
    if found is None or not Path(file).is_file():
        raise UsageError(f"cannot read {file}. Check the path.")
    # Annotations are resolved through sys.modules.
    module = sys.modules[found.name] = importlib.util.module_from_spec(found)
    _called(text, partial(loader.exec_module, module))
    if not hasattr(module, name):
        raise UsageError(f"{file} does not define {name!r}.{suggestion(name, vars(module))}")
    return getattr(module, name)


def _called(text: str, function: Callable[..., object], /, **arguments: int) -> object:
    """Run the user's code, and point at their line if it fails."""
    file = text.rpartition(":")[0]
    try:
        return function(**arguments)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if same_file(Path(frame.filename), Path(file))]
        site = parts_of(error)[0] if isinstance(error, SpecError) else None
        if site and same_file(Path(site.file), Path(file)):
            lines.append(site.line)
        where = f"{file}, line {lines[-1]}" if lines else file
        raise UsageError(f"{where}: {_described(error)}") from None


def _described(error: Exception) -> str:
    if isinstance(error, SpecError):
        return f"SpecError: {parts_of(error)[1]}"
    return f"{type(error).__name__}: {error}"
