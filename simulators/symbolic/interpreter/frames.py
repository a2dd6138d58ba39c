"""Variables, and where a name is looked up."""

import builtins
from collections.abc import Collection
from types import FunctionType
from typing import Any, Protocol

from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.interpreter.source import Definition
from blindchi.simulators.symbolic.interpreter.values import Function, admitted
from blindchi.simulators.symbolic.workspace import Untraceable


class Caller(Protocol):
    """What expressions and statements need of the interpreter."""

    def call(self, function: Any, /, *arguments: Any, **options: Any) -> Any: ...

    def attribute(self, owner: Any, name: str) -> Any: ...

    def closure(self, definition: Definition, frame: "Frame") -> Function: ...


class Frame:
    """The variables of one call, or of one comprehension. The outermost has none."""

    def __init__(
        self,
        caller: Caller,
        home: FunctionType,
        names: Collection[str] = (),
        parent: "Frame | None" = None,
    ) -> None:
        self.caller = caller
        self.home = home
        """The function from outside in whose source this code stands."""
        self.file = home.__code__.co_filename
        self.unseen: set[str] = set()
        """Those that hold a new empty list, which has no other name."""
        self._names = names
        self._parent = parent
        self._values: dict[str, Any] = {}
        self._born = paths.now()

    def inner(self, names: Collection[str]) -> "Frame":
        return Frame(self.caller, self.home, names, self)

    def read(self, name: str) -> Any:
        if name not in self._names:
            return self._parent.read(name) if self._parent else self._outside(name)
        if name not in self._values:
            raise Untraceable(
                f"it reads {name} where that has no value, or carries it from row to row. A loop "
                "over rows may only add to a total with +=, or append to a new empty list"
            )
        self.unseen.discard(name)
        return self._values[name]

    def write(self, name: str, value: Any) -> None:
        if name not in self._names and self._parent:
            return self._parent.write(name, value)
        paths.may_change(self._born)
        self.unseen.discard(name)
        self._values[name] = value
        return None

    def forget(self, names: Collection[str]) -> None:
        paths.may_change(self._born)
        self.unseen.difference_update(names)
        for name in names:
            self._values.pop(name, None)

    def _outside(self, name: str) -> Any:
        home = self.home
        cells = dict(zip(home.__code__.co_freevars, home.__closure__ or (), strict=True))
        if name in cells:
            return admitted(cells[name].cell_contents)
        outside = home.__globals__
        if type(outside) is dict and name in outside:
            return admitted(outside[name])
        is_usual = any(outside.get("__builtins__") is own for own in (builtins, vars(builtins)))
        if type(outside) is dict and is_usual and name in vars(builtins):
            return admitted(vars(builtins)[name])
        raise Untraceable(f"it uses the name {name}, which is not defined. Define it")
