"""A frozen class whose annotations are its fields, and whose instances compare by identity.

attrs would compile methods for each of the many nodes, at every start. These are shared.
"""

import inspect
from typing import Any, ClassVar, dataclass_transform, get_origin

import attrs


@dataclass_transform(eq_default=False, frozen_default=True)
class Record:
    field_names: ClassVar[tuple[str, ...]] = ()
    """Those of its bases come first."""
    _positional: ClassVar[tuple[str, ...]] = ()
    _defaults: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls, *, kw_only: bool = False) -> None:
        hints: dict[str, object] = inspect.get_annotations(cls)
        own = tuple(name for name, hint in hints.items() if get_origin(hint) is not ClassVar)
        cls.field_names += own
        cls._defaults = cls._defaults | {name: vars(cls)[name] for name in own if name in vars(cls)}
        if not kw_only:
            cls._positional += own
        setattr(cls, "__match_args__", cls._positional)  # noqa: B010 (mypy works out its own)

    def __init__(self, *values: object, **named: object) -> None:
        given = dict(zip(self._positional, values, strict=False), **named)
        fields = self._defaults | given
        if len(given) < len(values) + len(named) or fields.keys() != set(self.field_names):
            raise TypeError(f"{type(self).__name__} takes each of {self.field_names} once")
        vars(self).update(fields)
        self.__post_init__()

    def __post_init__(self) -> None:
        """For a subclass."""

    def __setattr__(self, name: str, value: object) -> None:
        raise attrs.exceptions.FrozenInstanceError

    def __delattr__(self, name: str) -> None:
        raise attrs.exceptions.FrozenInstanceError


def fields_of(record: Record) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.field_names}
