"""Everything a party can work out from its view, as named integers for distinguishers to test.

Definition 1 lets a distinguisher know both inputs and both outputs. So it may also take the peer's
input as a guess, redo the peer's work, and see whether the ciphertexts match.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import combinations
from operator import add, eq, sub
from typing import Any, NamedTuple, TypeVar

import gmpy2

from blindchi.simulators.clear.concrete import ConcreteRun
from blindchi.simulators.clear.run import residues
from blindchi.simulators.rules.decomposition import Decomposition, decompose
from blindchi.simulators.rules.spaced import Spaced
from blindchi.simulators.rules.sums import is_noise
from blindchi.simulators.search.replay import OpenView, is_only_tested
from blindchi.simulators.symbolic.vectors import centred, each, flattened, inverse
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder, Node

T = TypeVar("T")

_ENTRIES = 6
_PAIRED = 10
_SLOTS = 6
_OWN_MASKS = 3
_TRIED = (0, 1, -1, 2, -2)
_UNTRIED = 3


class Place(NamedTuple):
    round: int | None
    field: str | None
    layer: str

    @classmethod
    def of(cls, part: Decomposition, layer: str) -> "Place":
        return cls(part.round, part.field.name, layer)


class Observable(NamedTuple):
    place: Place
    what: str
    kind: str = "number"
    """A "fact" is 0 or 1. Of "bits", each bit is tested too."""


Readings = dict[Observable, int]
Reading = tuple[Observable, int]

OUTPUT = Place(None, None, "output")


class Opened(NamedTuple):
    """Some plaintexts that a distinguisher has."""

    place: Place
    name: str
    values: Sequence[int]
    modulus: int = 0
    """0 if there is none to be known."""
    slots: int = 1
    width: int = 1
    period: int = 0
    """A number that its mask is a multiple of, if one is known."""


def plaintexts_in(view: OpenView) -> list[Opened]:
    def least_modulus(key: nodes.KeyPair) -> int:
        return (1 << view.plan.backend(key).offers.plaintext_bits) + 1

    size = partial(view.plan.value, modulus=least_modulus)
    opened = []
    for part in (part for part in view.fields if part.readable):
        field = _opened(part, _visible(view, part.field), view.modulus(part.field), size)
        opened += [field, *_unmasked(part, field, view.own)]
    return opened


def plaintexts_in_the_clear(run: ConcreteRun, holder: Holder, last_round: int) -> list[Opened]:
    """What `plaintexts_in` would give for a real run with the same inputs, draws and modulus."""
    opened = []
    for part in decompose(run.protocol):
        if part.field.holder is not holder or not part.readable or part.round > last_round:
            continue
        if run.first_failure([part.field]):
            break
        values = residues(run, part.field)
        modulus = 0
        if key := part.field.key:
            offers = run.spaces[key].offers
            modulus = run.modulus(key) if offers.public_modulus else 0
            if is_only_tested(run.protocol, key, offers):
                values = [_if_tried(centred(value, run.modulus(key))) for value in values]
        field = _opened(part, values, modulus, run.value)
        opened += [field, *_unmasked(part, field, run.value)]
    return opened


def beside_the_view(view: OpenView, peers_output: Any) -> list[Opened]:
    """Where outputs are random, the party's coins must fit the other's output as real ones do."""
    coins = [coin for coin in view.plan.protocol.coins if coin in view.values]
    if not view.plan.protocol.coins:
        return []
    numbers = [entry for entry in flattened(peers_output) if isinstance(entry, int)]
    named = [(f"the draw {coin.name}", view.values[coin]) for coin in coins]
    named.append((f"{view.holder.peer}'s output", numbers))
    moduli = [0, *filter(None, (key.modulus for key in view.public_keys.values()))]
    return [Opened(OUTPUT, name, values, moduli[-1]) for name, values in named]


def plaintext_readings(opened: Iterable[Opened]) -> Iterator[Reading]:
    numbers: list[Opened] = []
    for vector in opened:
        for entry in _entries(vector):
            yield from _of_one(entry)
            numbers.append(entry)
            for digit in _digits(entry):
                yield Observable(digit.place, digit.name), digit.values[0]
                numbers.append(digit)
        if len(vector.values) > 1:
            yield from _of_a_vector(vector)
    for first, second in combinations(_ends(numbers, _PAIRED), 2):
        if first.modulus == second.modulus:
            yield from _of_a_pair(first, second)


def ciphertext_readings(view: OpenView, guess: Mapping[str, Any]) -> Iterator[Reading]:
    redone = view.redo(guess)
    seen: set[bytes] = set()
    leftovers: set[bytes] = set()
    for part in view.fields:
        field = part.field
        if field.key is None:
            continue
        place = Place.of(part, "ciphertext")
        if packed := view.plan.packed(field):
            yield from _of_bytes(place, "the ciphertext", _ends(view.values[field], _ENTRIES), seen)
            if part.readable:
                examine = partial(packed.examine, view.secret_keys[field.key])
                guessed = examine(redone[field]) if field in redone else {}
                yield from _of_an_answer(place, examine(view.values[field]), guessed)
            continue
        key = view.public_keys[field.key]
        ours = view.randomisers(part, _ends(view.values[field], _ENTRIES))
        if field in redone:
            theirs = view.randomisers(part, _ends(redone[field], _ENTRIES))
            pairs = list(zip(ours, theirs, strict=True))
            matches = sum(key.encode(a) == key.encode(b) for a, b in pairs)
            rests = [key.encode(key.add(a, key.negate(b))) for a, b in pairs]
            reproduced = "redoing the peer's work on the guess reproduces it"
            yield Observable(place, reproduced, "fact"), matches == len(pairs)
            yield Observable(place, "the number of entries that the guess reproduces"), matches
            left_over = "randomness left over from the guess repeats"
            yield Observable(place, left_over, "fact"), _repeat(rests, leftovers)
        subject = "the randomiser" if part.readable else "the ciphertext"
        yield from _of_bytes(place, subject, [*map(key.encode, ours)], seen)


def _of_bytes(
    place: Place, subject: str, encoded: Sequence[bytes], seen: set[bytes]
) -> Iterator[Reading]:
    yield Observable(place, f"{subject} repeats another", "fact"), _repeat(encoded, seen)
    for k, data in enumerate(encoded):
        yield Observable(place, f"{subject} of entry {k}"), int.from_bytes(data)
        yield Observable(place, f"the last byte of {subject} of entry {k}", "bits"), data[-1]


def _of_an_answer(
    place: Place, parts: Mapping[str, Sequence[int]], guessed: Mapping[str, Sequence[int]]
) -> Iterator[Reading]:
    """All that the key's owner can read in a packed answer, such as its noise."""
    for name, values in parts.items():
        if not values:
            continue
        sizes = [*map(abs, values)]
        yield Observable(place, f"the largest size in {name}"), max(sizes)
        yield Observable(place, f"the mean size in {name}"), sum(sizes) // len(sizes)
        yield Observable(place, f"the number of zeros in {name}"), sizes.count(0)
        for entry in _entries(Opened(place, name, values)):
            yield from _of_one(entry)
        if name in guessed:
            # Rounding may differ in a few places.
            matches = sum(map(eq, values, guessed[name]))
            what = f"redoing the peer's work on the guess reproduces most of {name}"
            yield Observable(place, what, "fact"), 2 * matches > len(values)


def readings_with_a_broken_key(view: OpenView, unwrapped: ConcreteRun) -> Iterator[Reading]:
    """A plaintext that wrapped differs from its unwrapped value by a multiple of the modulus."""
    multiples = [
        expected - seen
        for part in view.fields
        if part.readable and not unwrapped.first_failure([part.field])
        for expected, seen in zip(
            unwrapped.value(part.field)[:_ENTRIES], view.plaintexts(part.field), strict=False
        )
    ]
    for part in view.fields:
        if part.field.key is None or part.readable:
            continue
        secrets = map(view.public_keys[part.field.key].secret_from, filter(None, multiples))
        if secret := next(filter(None, secrets), None):
            place = Place.of(part, "ciphertext")
            for k, entry in enumerate(view.values[part.field][:_ENTRIES]):
                what = f"entry {k} decrypts to 0 under a key worked out from a wrapped plaintext"
                yield Observable(place, what, "fact"), secret.is_zero(entry)


def _visible(view: OpenView, field: nodes.Received) -> list[int]:
    """One who has only a zero test can still try each of a few values."""
    key = field.key
    if key is None or not is_only_tested(view.plan.protocol, key, view.plan.backend(key).offers):
        return view.plaintexts(field)
    public, secret = view.public_keys[key], view.secret_keys[key]
    return [
        next((v for v in _TRIED if secret.is_zero(public.add_plain(entry, -v))), _UNTRIED)
        for entry in view.values[field]
    ]


def _if_tried(value: int) -> int:
    return value if value in _TRIED else _UNTRIED


def _opened(
    part: Decomposition, values: Sequence[int], modulus: int, size: Callable[[Node], Any]
) -> Opened:
    terms = part.reason.terms
    packed: list[nodes.Within | nodes.Support] = [
        *(node for node in terms if isinstance(node, nodes.Within)),
        *(node.support for node in terms if isinstance(node, nodes.Draw)),
    ]
    slots, width = max(((size(term.slots), size(term.width)) for term in packed), default=(1, 1))
    period = size(part.reason.q) if isinstance(part.reason, Spaced) else 0
    place = Place.of(part, "plaintext")
    return Opened(place, part.field.name, values, modulus, slots, width, period)


def _unmasked(part: Decomposition, field: Opened, own: Callable[[Node], Any]) -> Iterator[Opened]:
    """What comes back to a party may be hidden by nothing but that party's own mask."""
    for name, mask in _own_masks(part):
        values = own(mask)
        if len(values) in (1, len(field.values)):
            for sign, combine in [("−", sub), ("+", add)]:
                totals = each(_signed, each(combine, field.values, values), field.modulus)
                yield Opened(field.place, f"({field.name} {sign} {name})", totals)


@lru_cache(maxsize=64)
def _own_masks(part: Decomposition) -> list[tuple[str, Node]]:
    """The receiver's draws behind a field that no rule covers, and their quotients."""
    if part.is_justified:
        return []
    context = part.context
    draws = [own for own in context.protocol.find(nodes.Draw) if own.holder is context.receiver]
    masks: list[tuple[str, Node]] = []
    for draw in (draw for draw in draws if context.paths[draw] and draw in context.known):
        masks.append((draw.name, draw))
        for user in context.protocol.users(draw):
            is_quotient = isinstance(user, nodes.Arithmetic) and user.symbol == "//"
            if is_quotient and is_noise(context.protocol, user):
                masks.append((f"the quotient of {draw.name}", user))
    return masks[:_OWN_MASKS]


def _entries(vector: Opened) -> list[Opened]:
    if len(vector.values) == 1:
        return [vector]
    chosen = _ends(range(len(vector.values)), _ENTRIES)
    return [vector._replace(name=f"{vector.name}[{k}]", values=[vector.values[k]]) for k in chosen]


def _digits(entry: Opened) -> Iterator[Opened]:
    for slot in _ends(range(entry.slots), _SLOTS) if entry.slots > 1 else ():
        digit = entry.values[0] >> slot * entry.width & (1 << entry.width) - 1
        yield Opened(entry.place, f"slot {slot} of {entry.name}", [digit])


def _of_one(entry: Opened) -> Iterator[Reading]:
    [value] = entry.values
    yield Observable(entry.place, entry.name, "bits"), value
    yield Observable(entry.place, f"{entry.name} mod 3"), value % 3
    if entry.period > 1:
        yield Observable(entry.place, f"{entry.name} mod {entry.period}"), value % entry.period
    if entry.modulus % 2:
        symbol = gmpy2.jacobi(value, entry.modulus)
        yield Observable(entry.place, f"the Jacobi symbol of {entry.name}"), symbol


def _of_a_vector(vector: Opened) -> Iterator[Reading]:
    place, values = vector.place, vector.values
    zeros = [k for k, value in enumerate(values) if value == 0]
    sizes = [abs(_signed(value, vector.modulus)) for value in values if value]
    yield Observable(place, f"the number of zeros in {vector.name}"), len(zeros)
    first_zero = min(zeros, default=len(values))
    yield Observable(place, f"the place of the first zero in {vector.name}"), first_zero
    yield Observable(place, f"the least of {vector.name} but for zeros"), min(sizes, default=0)
    yield Observable(place, f"the number of distinct entries in {vector.name}"), len(set(values))


def _of_a_pair(first: Opened, second: Opened) -> Iterator[Reading]:
    [x], [y] = first.values, second.values
    place, modulus = second.place, second.modulus
    yield Observable(place, f"{second.name} − {first.name}"), _signed(y - x, modulus)
    yield Observable(place, f"{second.name} + {first.name}"), _signed(y + x, modulus)
    if modulus:
        yield Observable(place, f"{second.name} / {first.name}"), y * inverse(x, modulus) % modulus


def _ends(items: Sequence[T], most: int) -> Sequence[T]:
    return items if len(items) <= most else [*items[: most - 2], *items[-2:]]


def _repeat(items: Sequence[bytes], earlier: set[bytes]) -> bool:
    expected = len(earlier) + len(items)
    earlier.update(items)
    return len(earlier) < expected


def _signed(value: int, modulus: int) -> int:
    return int(centred(value, modulus)) if modulus else value
