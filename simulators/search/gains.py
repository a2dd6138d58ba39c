"""Looking for what a party gains by sending plaintexts that no input gives.

A cheat *gains* if it tells apart some inputs of the other's that no one honest input tells apart.
It is sought on runs in the clear, and counts only once the real engine bears it out.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations, islice
from typing import Any, NamedTuple

from blindchi.backends import BackendError, SeededRandomness
from blindchi.engine import EngineError, exchange
from blindchi.simulators.clear.concrete import ConcreteRun, SeededTape, snapshot
from blindchi.simulators.clear.inputs import (
    Inputs,
    at_random,
    distinct,
    every_input,
    filled,
    how_many,
    split_columns,
)
from blindchi.simulators.clear.run import residues
from blindchi.simulators.clear.space import KEY_SEED
from blindchi.simulators.rules.decomposition import decompose
from blindchi.simulators.runs.cases import ROLES, Case, Named, ProtocolUnderTest
from blindchi.simulators.runs.toy_backends import FixedKeyBackend
from blindchi.simulators.search import cheats
from blindchi.simulators.search.cheats import Cheat, Numbers, Reading
from blindchi.simulators.search.replay import OpenView, is_only_tested
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

_SHAPES = [(3, 2, 1), (2, 2, 1), (4, 2, 1)]
_MOST_HONEST_INPUTS = 256
"""Every one must be tried."""
_OTHER_INPUTS = 16
_TAPES = 4
_TAPES_FOR_ODDS = 48
_MOST_PAIRS_TO_SAMPLE = 512
_LEAST_OVERLAP = 0.6
REAL_RUNS = 8
"""For each of the other's inputs. A reading that is only luck is then not borne out."""

Pair = tuple[int, int]
Values = dict[Reading, list[int]]
"""For each reading that no mask moves, its value on each of the other's inputs."""


class Gain(NamedTuple):
    sizes: Named
    own_inputs: Inputs
    round: int
    cheat: Cheat
    readings: Sequence[Reading]
    read: Sequence[tuple[Inputs, list[int]]]
    """Inputs of the other's, each with what the readings give."""


class Hunt:
    def __init__(self, subject: ProtocolUnderTest, cheater: Holder) -> None:
        self._subject = subject
        self._cheater = cheater
        self.tried = 0

    @property
    def has_an_answer(self) -> bool:
        """Whether the cheater ever gets anything to read, after sending."""
        first = [round_.sender for round_ in self._subject.protocol.rounds].index(self._cheater)
        parts = decompose(self._subject.protocol)
        return any(
            part.readable and part.field.holder is self._cheater and part.round > first + 1
            for part in parts
        )

    def gain(self) -> Gain | None:
        """At the sizes that are set, if they are small enough, and then at the smallest."""
        if self._subject.fixed and ((gain := self._at(self._subject.fixed)) or self.tried):
            return gain
        return next(filter(None, map(self._at, distinct([{}, self._turned_down]))), None)

    def _at(self, fixed: Mapping[str, Any]) -> Gain | None:
        subject = ProtocolUnderTest(self._subject.protocol, self._subject.backends, fixed)
        for sizes in dict.fromkeys(subject.sizes(*shape) for shape in _SHAPES):
            trial = _AtOneShape(subject, sizes, self._cheater)
            for cheat in trial.cheats() if trial.is_small else ():
                self.tried += 1
                if gain := trial.gain_from(cheat):
                    return gain
        return None

    @property
    def _turned_down(self) -> dict[str, Any]:
        declared = self._subject.scope.declared
        sizes = (own for own in declared if own.default is not None and not own.tuning)
        return {own.name: self._subject.scope.clamped(own, 3) for own in sizes}


def _are_alike(one: Sequence[Hashable], other: Sequence[Hashable]) -> bool:
    """Whether two lists of outputs, one for each tape, are mostly the same in some order."""
    overlap = (Counter(one) & Counter(other)).total()
    return one == other or (len(one) == _TAPES_FOR_ODDS and overlap >= _LEAST_OVERLAP * len(one))


class _AtOneShape:
    def __init__(self, subject: ProtocolUnderTest, sizes: Named, cheater: Holder) -> None:
        self._subject = subject
        self._sizes = sizes
        self._cheater = cheater
        self._public = subject.public_run(sizes)
        self._parts = decompose(subject.protocol)

    @property
    def is_small(self) -> bool:
        if not self._subject.scope.is_plannable(self._public):
            return False
        own, _ = split_columns(self._public, self._cheater)
        return how_many(own) <= _MOST_HONEST_INPUTS and len(self._others) > 1

    def cheats(self) -> Iterator[Cheat]:
        for field in (part.field for part in self._parts if part.field.holder is not self._cheater):
            length = self._public.length(field)
            if not (length and self._answers(field)):
                continue
            if field.key:
                yield from cheats.under_a_key(field, length, self._numbers(field.key))
            else:
                allowed = self._subject.plan(self._sizes).plaintext_range(field)
                yield from cheats.in_a_range(field, length, allowed)

    def gain_from(self, cheat: Cheat) -> Gain | None:
        values = self._steady_readings(cheat)
        if not self._beats_honesty(values, list(values)):
            return None
        needed = list(values)
        for reading in reversed(values):  # The plainest are kept.
            fewer = [own for own in needed if own is not reading]
            needed = fewer if self._beats_honesty(values, fewer) else needed
        shown = self._witnesses(values, needed)
        read = [(self._others[k], [values[own][k] for own in needed]) for k in shown]
        if not all(self._is_borne_out(cheat, needed, *line) for line in read):
            return None
        sizes = (*self._sizes, *self._subject.fixed.items())
        return Gain(sizes, self._honest[0], self._round_of(cheat.field), cheat, needed, read)

    # Inputs, and what honest ones tell.

    @cached_property
    def _honest(self) -> list[Inputs]:
        own, _ = split_columns(self._public, self._cheater)
        return list(every_input(own, _MOST_HONEST_INPUTS))

    @cached_property
    def _others(self) -> list[Inputs]:
        """All of them, or else some that differ from the first in one place, and some at random."""
        _, columns = split_columns(self._public, self._cheater)
        if how_many(columns) <= _OTHER_INPUTS:
            return list(every_input(columns, _OTHER_INPUTS))
        bits = [column._replace(levels=min(2, column.levels)) for column in columns]
        made_up = (filled(columns, at_random(seed)) for seed in range(_OTHER_INPUTS // 4))
        return distinct([*islice(every_input(bits, _OTHER_INPUTS), _OTHER_INPUTS), *made_up])

    @cached_property
    def _confused(self) -> list[set[Pair]]:
        """For each honest input, the pairs of the other's that it cannot tell apart."""
        tapes = _TAPES if self._subject.protocol.coins else 1
        if tapes > 1 and len(self._honest) * len(self._others) <= _MOST_PAIRS_TO_SAMPLE:
            tapes = _TAPES_FOR_ODDS
        found = []
        for own in self._honest:
            outputs = {}
            for place, other in enumerate(self._others):
                runs = [self._public.on(own | other, SeededTape(seed)) for seed in range(tapes)]
                if runs[0].keeps_its_promises():  # If not, honesty may show anything.
                    outputs[place] = [snapshot(run.learned(self._cheater)) for run in runs]
            pairs = combinations(outputs, 2)
            found.append({(a, b) for a, b in pairs if _are_alike(outputs[a], outputs[b])})
        return found

    def _beats_honesty(self, values: Values, readings: Sequence[Reading]) -> bool:
        told_apart = self._told_apart(values, readings)
        return bool(told_apart) and all(pairs & told_apart for pairs in self._confused)

    def _told_apart(self, values: Values, readings: Sequence[Reading]) -> set[Pair]:
        pairs = combinations(range(len(self._others)), 2)
        return {
            (a, b) for a, b in pairs if any(values[own][a] != values[own][b] for own in readings)
        }

    def _witnesses(self, values: Values, readings: Sequence[Reading]) -> list[int]:
        """A few inputs, among which each honest one confuses two that the cheat does not."""
        told_apart = self._told_apart(values, readings)
        left = [sorted(pairs & told_apart) for pairs in self._confused]
        chosen: set[int] = set()
        while left:
            [(pair, _)] = Counter(pair for pairs in left for pair in pairs).most_common(1)
            chosen.update(pair)
            left = [pairs for pairs in left if not any(map(chosen.issuperset, pairs))]
        return sorted(chosen)

    # Runs in the clear.

    def _steady_readings(self, cheat: Cheat) -> Values:
        values: Values = {}
        for field in self._answers(cheat.field):
            numbers = self._numbers(field.key) if field.key else None
            length = self._public.length(field)
            values |= {own: [] for own in cheats.readings(field, length, numbers, cheat.shift)}
        for other in self._others:
            runs = [self._in_the_clear(cheat, other, seed) for seed in range(_TAPES)]
            fields = {reading.field for reading in values}
            opened = {field: [self._opened(run, field) for run in runs] for field in fields}
            for reading in list(values):
                seen = {None if own is None else reading.read(own) for own in opened[reading.field]}
                if len(seen) == 1 and (value := seen.pop()) is not None:
                    values[reading].append(value)
                else:
                    del values[reading]
        return {reading: own for reading, own in values.items() if len(set(own)) > 1}

    def _in_the_clear(self, cheat: Cheat, other: Inputs, seed: int) -> ConcreteRun:
        run = self._public.on(self._honest[0] | other, SeededTape(f"{other}/{seed}"))
        run.values[cheat.field.source] = cheat.plaintexts
        return run

    def _opened(self, run: ConcreteRun, field: nodes.Received) -> list[int] | None:
        """None if it never comes, or cannot be decrypted."""
        if run.first_failure([field]):
            return None
        plaintexts: list[int] = residues(run, field)
        if field.key is None:
            return plaintexts
        offers = run.spaces[field.key].offers
        if is_only_tested(run.protocol, field.key, offers):
            return [int(value != 0) for value in plaintexts]
        is_out_of_reach = offers.decrypt_bits and any(x >> offers.decrypt_bits for x in plaintexts)
        return None if is_out_of_reach else plaintexts

    # Real runs.

    @cached_property
    def _on_known_keys(self) -> ProtocolUnderTest:
        """Those whose moduli the runs in the clear have."""
        backends = self._subject.backends.items()
        return self._subject.on({name: FixedKeyBackend(own, KEY_SEED) for name, own in backends})

    def _is_borne_out(
        self, cheat: Cheat, readings: Sequence[Reading], other: Inputs, expected: list[int]
    ) -> bool:
        case = Case.split(self._subject.protocol, self._sizes, self._honest[0] | other)
        seeds = (f"{other}/cheat/{number}" for number in range(REAL_RUNS))
        return all(self._really_read(cheat, readings, case, seed) == expected for seed in seeds)

    def _really_read(
        self, cheat: Cheat, readings: Sequence[Reading], case: Case, seed: str
    ) -> list[int] | None:
        parties = self._on_known_keys.parties(case, seed)
        [cheater] = (party for party in parties if party.role is ROLES[self._cheater])
        source = cheat.field.source
        is_made_by_the_scheme = isinstance(source, nodes.Proved) or source in cheater.plan.own_ways
        if isinstance(source, nodes.Encrypt) and is_made_by_the_scheme:
            cheater.override(source.source, cheat.plaintexts)
        elif source.key:
            key = self._secret_key(source.key).public
            cheater.override(source, [*key.encrypt_many(cheat.plaintexts, SeededRandomness(seed))])
        else:
            cheater.override(source, cheat.plaintexts)
        with suppress(EngineError, BackendError, NotImplementedError):
            exchange(*parties)
        view = OpenView(cheater)
        with suppress(BackendError):
            if all(reading.field in view.values for reading in readings):
                return [reading.read(view.plaintexts(reading.field)) for reading in readings]
        return None

    def _secret_key(self, key: nodes.KeyPair) -> Any:
        return self._on_known_keys.backends[key.name].generate(SeededRandomness(KEY_SEED))

    def _numbers(self, key: nodes.KeyPair) -> Numbers:
        space = self._public.spaces[key]
        primes = self._secret_key(key).factors if key.owner is self._cheater else ()
        return Numbers(space.modulus, space.offers.decrypt_bits or space.bits, primes)

    def _answers(self, field: nodes.Received) -> list[nodes.Received]:
        """The later fields that the cheater can read."""
        later = (part for part in self._parts if part.round > self._round_of(field))
        return [
            part.field for part in later if part.readable and part.field.holder is self._cheater
        ]

    def _round_of(self, field: nodes.Received) -> int:
        return next(part.round for part in self._parts if part.field is field)
