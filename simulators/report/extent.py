"""A scope in words, with the numbers at which its sizes end."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple

import attrs

from blindchi.engine.division import taken_as_units
from blindchi.engine.sizes import demands
from blindchi.simulators._errors import AuditError
from blindchi.simulators.clear import trial_sizes
from blindchi.simulators.clear.concrete import OutOfScope
from blindchi.simulators.clear.scope import CORNERS, LENGTH_BITS, LONGEST, Scope, Shape, fits
from blindchi.simulators.clear.witness import brief
from blindchi.simulators.prover.proving import upper_bound
from blindchi.simulators.rules.hazards import chance_of_failure, hazards_of, in_words
from blindchi.simulators.rules.width import SECURITY, power_of_two
from blindchi.simulators.symbolic.vectors import all_hold, any_holds, negated
from blindchi.spec.ir.nodes import Parameter

_EXACT_BITS = 20
"""An end with more bits is rounded down to a power of two."""
_MOST_STEPS = 64
"""Taken one at a time, past the end that intervals give."""
_MOST_ENTRIES = 4_000
_LONGEST_LIST = 99
"""In characters. A longer one would be broken within a number."""


class Refusal(NamedTuple):
    """A value of one parameter for which the engine makes no plan."""

    value: int
    is_for_room: bool
    is_final: bool
    """Whether it refused each larger value that was tried too."""

    def __str__(self) -> str:
        return "the key has no room for" if self.is_for_room else "a public step refuses"


@attrs.frozen(slots=False)
class Extent:
    scope: Scope
    is_sought: bool = True
    """Whether to look for the ends, which runs the spec's steps."""

    def __str__(self) -> str:
        scope = self.scope
        promises = [out.promise.__name__ for out in scope.protocol.outputs if out.promise]
        inputs = f"inputs that keep the promise {' and '.join(promises)}" if promises else "inputs"
        sizes = "; ".join(map(self._in_words, scope.declared))
        clauses = [f"all {inputs}", sizes and f"with {sizes}", *self._exceptions()]
        return ", ".join(filter(None, clauses))

    def _in_words(self, parameter: Parameter) -> str:
        name = parameter.name
        if name in self.scope.fixed:
            return f"{name} = {_written(self.scope.fixed[name])}"
        subject = name
        if parameter.many:
            subject += " any one number" if name in self.scope.single else " any list of numbers"
        return f"{subject} from {parameter.least} {self._end(parameter)}"

    def _end(self, parameter: Parameter) -> str:
        if refusal := self._sole_end:
            return f"to {refusal.value - 1} ({refusal} {refusal.value})"
        if (most := self.scope.most(parameter)) is not None:
            return f"to {_number(most)}"
        if self._unwrapped is None:
            return "until an input, an output or a decrypted value wraps"
        if (end := self._unwrapped.most(parameter)) is None:
            return "up"
        return f"to {_number(end)} (beyond that, values may wrap)"

    def _exceptions(self) -> Iterator[str]:
        """Sizes within those ranges that the engine refuses."""
        if self._sole_end:
            return
        refusals = self._refusals.items()
        for_room = [_example(*pair) for pair in refusals if pair[1].is_for_room]
        by_a_step = [_example(*pair) for pair in refusals if not pair[1].is_for_room]
        if for_room or self._may_lack_room:
            yield f"as far as the key has room{self._aside(for_room)}"
        if by_a_step:
            yield f"less the sizes that a public step refuses{self._aside(by_a_step)}"

    def _aside(self, examples: list[str]) -> str:
        others = "with the other sizes small, " if len(self.scope.free) > 1 else ""
        return f" ({others}{', and '.join(examples)})" if examples else ""

    @property
    def _sole_end(self) -> Refusal | None:
        """With one number free, a refusal can end the scope."""
        if len(self.scope.free) != 1 or not self._refusals:
            return None
        [(parameter, refusal)] = self._refusals.items()
        is_first = self._unwrapped is not None and not parameter.many
        return refusal if refusal.is_final and is_first else None

    @cached_property
    def _may_lack_room(self) -> bool:
        def lacks_room(run: Any) -> Any:
            return any_holds(own.is_unmet for own in demands(run.protocol, run.offers, run.value))

        if not (self.scope.free and self.scope.protocol.needs):
            return False
        return not self.is_sought or upper_bound(self._unwrapped or self.scope, lacks_room) != 0

    @cached_property
    def _refusals(self) -> Mapping[Parameter, Refusal]:
        runs = trial_sizes.small_runs(self.scope) if self.is_sought else []
        if not runs:
            return {}
        scope = self._unwrapped or self.scope
        found = {p: _first_refusal(scope, runs[0].parameters, p) for p in self.scope.free}
        return {parameter: refusal for parameter, refusal in found.items() if refusal}

    @cached_property
    def _unwrapped(self) -> Scope | None:
        """A part of the scope in which no size is left out for wrapping, if one can be shown."""
        if not self.scope.watched:
            return self.scope
        return _largest_unwrapped(self.scope) if self.is_sought else None


def failing_tapes(scope: Scope, *, is_proved: bool) -> str | None:
    """What a proof says of hazards, and of the draws that it takes to be units."""
    hazards = hazards_of(scope.protocol, scope.spaces)
    events = [in_words(hazards)] if hazards else []
    if units := [getattr(draw, "name", "") for draw in taken_as_units(scope.protocol)]:
        events.append(f"{' or '.join(f'`{name}`' for name in units)} has no inverse mod N")
    if not events:
        return None
    ceiling = Fraction(1, 1 << SECURITY) if is_proved else None  # An obligation says so.
    bounds = (upper_bound(scope, chance_of_failure), ceiling)
    chance = min((bound for bound in bounds if bound is not None), default=1)
    verb = "holds" if is_proved else "is claimed"
    amount = f"a share of at most {power_of_two(chance)} of the" if chance < 1 else "some"
    return (
        f"Accuracy {verb} except on {amount} tapes: those on which {', or '.join(events)}. "
        "That share is the chance of failure"
    )


def _largest_unwrapped(scope: Scope) -> Scope | None:
    """The parameters that have no most grow together, so each may be anywhere in its range.

    Values need not grow with the sizes, so no run at one size can vouch for a smaller one.
    Intervals cover them all.
    """
    unbounded = [parameter for parameter in scope.free if scope.most(parameter) is None]

    def cut(parameters: Iterable[Parameter], end: int) -> Scope:
        return scope.cut({own.name: max(end, own.least) for own in parameters})

    def is_unwrapped(parameters: Iterable[Parameter], end: int) -> bool:
        return upper_bound(cut(parameters, end), partial(_wraps, scope)) == 0

    # The scope keeps the least sizes whether or not they wrap.
    least = min(parameter.least for parameter in unbounded)
    if is_unwrapped([], least):
        return scope
    most_bits = max(space.bits for space in scope.spaces.values())
    end = _last(partial(is_unwrapped, unbounded), least, most_bits)
    if len(scope.free) == 1 and not unbounded[0].many:
        return cut(unbounded, _stepped(scope, unbounded[0], end))
    if end == least:
        return None
    ending = set(unbounded)
    for parameter in unbounded:
        if is_unwrapped(ending - {parameter}, end):
            ending.remove(parameter)
    return cut(ending, end)


def _wraps(scope: Scope, run: Any) -> Any:
    corners = [run.corner(high) for high in CORNERS]
    return negated(all_hold(fits(corner, item) for corner in corners for item in scope.watched))


def _last(holds: Callable[[int], bool], start: int, most_bits: int) -> int:
    """A large number of which it holds, as it does of `start`."""
    low, high = 0, 1
    while high <= most_bits and holds(max(start, 1 << high)):
        low, high = high, 2 * high
    bits = _bisected(lambda bits: holds(max(start, 1 << bits)), low, high)
    if bits >= _EXACT_BITS:
        return max(start, 1 << bits)
    return _bisected(holds, start, 2 << bits)


def _bisected(holds: Callable[[int], bool], low: int, high: int) -> int:
    """`low`, or a number below `high` of which it was seen to hold."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _stepped(scope: Scope, parameter: Parameter, end: int) -> int:
    """Intervals can be too wide. With one number free, runs can go on from where they stop."""
    if end >= 1 << _EXACT_BITS:
        return end
    values = range(end + 1, end + 1 + _MOST_STEPS)
    shapes = ({**scope.fixed, parameter.name: value} for value in values)
    with suppress(AuditError):  # An ideal function that fails is for the tests to report.
        for run in trial_sizes.climb(scope, shapes, _MOST_ENTRIES):
            if run.parameters[parameter.name] != end + 1:
                break
            end += 1
    return end


def _first_refusal(scope: Scope, base: Shape, parameter: Parameter) -> Refusal | None:
    """As this parameter alone changes from `base`, which the engine accepts."""

    def shape(value: int) -> Shape:
        entries = (value,) * len(base[parameter.name]) if parameter.many else value
        return {**base, parameter.name: entries}

    def is_accepted(value: int) -> bool:
        return scope.is_plannable(scope.run(shape(value)))

    accepted: dict[int, bool] = {}
    rungs = trial_sizes.ladder(scope.protocol)
    for value in sorted({scope.clamped(parameter, rung) for rung in rungs}):
        start = time.process_time()
        run = scope.run(shape(value))
        accepted[value] = scope.is_plannable(run)
        if trial_sizes.is_heavy(run, start):
            break
    refused = [value for value, is_taken in accepted.items() if not is_taken]
    if not refused:
        return None
    first = refused[0]
    earlier = [value for value in accepted if value < first]
    is_final = bool(earlier) and len(earlier) + len(refused) == len(accepted)
    if is_final:
        first = _bisected(is_accepted, earlier[-1], first) + 1
    return Refusal(first, _lacks_room(scope, shape(first)), is_final)


def _lacks_room(scope: Scope, shape: Shape) -> bool:
    run = scope.run(shape)
    try:
        return any(own.is_unmet for own in demands(scope.protocol, run.offers, run.value))
    except OutOfScope:
        return False


def _example(parameter: Parameter, refusal: Refusal) -> str:
    if refusal.is_final:
        return f"{parameter.name} ends at {_number(refusal.value - 1)}"
    return f"{parameter.name} cannot be {_number(refusal.value)}"


def _number(value: int) -> str:
    return f"2^{LENGTH_BITS}" if value == LONGEST else brief(value)


def _written(value: int | tuple[int, ...]) -> str:
    if isinstance(value, int):
        return str(value)
    text = ",".join(map(str, value))
    return text if len(text) <= _LONGEST_LIST else f"the {len(value):,} numbers given"
