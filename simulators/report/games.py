"""The hybrid argument for each party, written out. docs/proofs.md proves its steps sound."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from blindchi.backends import Packing
from blindchi.engine.division import taken_as_units
from blindchi.simulators.clear.concrete import ConcreteRun
from blindchi.simulators.clear.scope import Scope
from blindchi.simulators.clear.trial_sizes import small_runs
from blindchi.simulators.clear.witness import brief
from blindchi.simulators.prover.proving import upper_bound
from blindchi.simulators.prover.settling import PARTIES, largest_distance, width_for
from blindchi.simulators.prover.statuses import Entry, Status
from blindchi.simulators.report.document import Block, Document
from blindchi.simulators.report.findings import PREMISES, Proof
from blindchi.simulators.report.obligations import result_of
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.decomposition import Decomposition, decompose
from blindchi.simulators.rules.hazards import hazards_of, in_words
from blindchi.simulators.rules.obligation import Rule
from blindchi.simulators.rules.width import (
    SECURITY,
    cost_of_floods,
    cost_of_units,
    flooded,
    power_of_two,
)
from blindchi.spec.ir.nodes import Dealt, Holder, Proved, Received

_EXAMPLE_SIZES = [(1000, 3, 2), (16, 2, 1), (2, 2, 1), (1, 1, 1)]

_PREMISES = [
    "Both parties follow the protocol, at sizes that the engine accepts. Their keys and draws are "
    "independent.",
    "Each scheme decrypts correctly, and is CPA-secure: Adv_CPA bounds the advantage against one "
    "ciphertext.",
    "Adding a new encryption to any ciphertext gives one that is within δ of a new encryption, "
    "even for the key's owner. For Paillier and ElGamal, δ = 0.",
    "The engine does what the graph says, and the lemmas and the solvers are right.",
]


class Game(NamedTuple):
    change: str
    cost: str
    gist: str
    entries: Sequence[Entry] = ()


def argument_for(scope: Scope, entries: Sequence[Entry], proof: Proof) -> Document:
    protocol = scope.protocol
    runs = (scope.run(scope.shape(*sizes)) for sizes in _EXAMPLE_SIZES)
    example = next((run for run in runs if scope.is_plannable(run)), None)
    example = example or small_runs(scope)[0]
    status = "Every obligation below is proved."
    claim = "each party's view can be simulated"
    if not proof.proved:
        claim = "the argument for its security, as far as it goes"
        status = (
            "THIS IS NOT A PROOF: the audit has a finding, or an obligation below is not proved."
        )
    blocks = [
        Block("title", f"{protocol.name}: {claim}"),
        Block("paragraph", status),
        Block("paragraph", f"{proof.scope}.", "Scope:"),
        *(Block("paragraph", caution) for caution in proof.cautions),
        PREMISES,
        *(Block("item", premise) for premise in _PREMISES),
    ]
    for key, space in scope.spaces.items():
        kind = "public" if space.offers.public_modulus else "secret"
        text = (
            f"The plaintext modulus of `{key.name}` is {kind}, "
            f"is at least 2^{space.bits}, and has no prime factor below 2^{space.factor_bits}."
        )
        if space.is_binary:
            text = f"The plaintext modulus of `{key.name}` is 2^{space.bits}, for every key."
        if packing := space.offers.packing:
            text = (
                f"Under `{key.name}`, each operation on vectors gives what its steps would on "
                f"{space.bits}-bit plaintexts, and its answers meet the backend's bound on noise. "
                f"The privacy of both parties rests on {packing.assumption}: "
                f"Adv_{packing.assumption} bounds the advantage against one secret of it."
            )
        blocks.append(Block("item", text))
    blocks.append(Block("heading", "Accuracy, and the spec's claims"))
    blocks += _items(entry for entry in entries if entry.obligation.party is None)
    for party in PARTIES:
        own = [entry for entry in entries if entry.obligation.party is party]
        blocks += _Hybrid(scope, example, party, own).blocks()
    return Document(tuple(blocks))


@attrs.frozen
class _Hybrid:
    scope: Scope
    example: ConcreteRun
    """The sizes for which figures are given."""
    party: Holder
    entries: Sequence[Entry]

    def blocks(self) -> Iterator[Block]:
        party = self.party
        yield Block("heading", f"Privacy: {party}'s view")
        yield Block(
            "paragraph",
            f"A real run. Its result is {party}'s view, and both ideal outputs.",
            "Game 0.",
            f"Start from a real run, and look at all that {party} sees in it.",
        )
        for number, game in enumerate(self._games(), 1):
            yield Block(
                "paragraph", f"{game.change} Cost: {game.cost}.", f"Game {number}.", game.gist
            )
            yield from _items(game.entries)
        last = f"The last game uses only {party}'s input and output, so it is the simulator."
        is_dealt = self.scope.protocol.is_dealt
        secrets = "any secret plaintext" if is_dealt else f"{party.peer}'s input"
        gist = (
            f"Nothing of {secrets} is left. {party} could have made this up alone, so "
            "the real run told no more than the output."
        )
        yield Block("paragraph", f"{last} {self._bound()}", "Bound.", gist)
        yield from _items(self._under(Rule.WIDE_ENOUGH))

    def _games(self) -> Iterator[Game]:
        protocol = self.scope.protocol
        party, peer = self.party, self.party.peer
        q, m = self._letters
        if draws := [getattr(draw, "name", "") for draw in taken_as_units(protocol)]:
            yield Game(
                f"Draw {_names(draws)} from the units mod N, as almost all residues are.",
                power_of_two(Fraction(cost_of_units(self.example))),
                f"Let {_names(draws)} be numbers that can be divided by. Nearly all are.",
            )
        if hazards := hazards_of(protocol, self.scope.spaces):
            events = in_words(hazards)
            yield Game(
                f"Give up the runs in which {events}.",
                "φ",
                f"Set aside the runs in which {events}. They are so rare that no test meets one.",
            )
        if proved := self._proved:
            yield Game(
                f"Make the proofs of {_fields(proved)} with no secret, by choosing what the hash "
                "gives.",
                "ζ",
                f"Forge {peer}'s proofs, as one can who picks the random challenges that they "
                "answer. They look just the same, which is what zero knowledge means.",
            )
        if any(node.needs_secret_key and node.holder is peer for node in protocol.graph):
            yield Game(
                f"Compute in the clear each plaintext that {peer} decrypts, so that the game no "
                f"longer uses {peer}'s secret key.",
                "0",
                f"Wherever {peer} would decrypt, just hand over the right number. {party} sees no "
                f"change, and {peer}'s secret key is no longer needed.",
                self._under(Rule.WRAP),
            )
        if answers := self._flooded:
            names = _names(field.name for field in answers)
            yield Game(
                f"In each answer of {names}, leave out all the noise but the flood, which is far "
                "wider.",
                power_of_two(cost_of_floods(self.example, party)),
                f"Take out the small errors that {peer}'s work left in the ciphertexts. A much "
                "larger random one lies over each, so the change almost never shows.",
            )
            yield Game(
                f"Draw the rest of each answer of {names} anew, as it was re-randomised.",
                self._assumed,
                f"Replace what is left of {peer}'s work with random numbers. To notice would be "
                "to break the lattice problem.",
                [e for e in self._under(Rule.REFRESHED) if self._is_flooded(e.obligation.context)],
            )
        if encrypted := [p for p in self._received if p.field.key and p.field not in answers]:
            yield Game(
                f"Send each ciphertext of {_fields(encrypted)} as a new encryption.",
                f"{m}·δ",
                f"Encrypt afresh each number that {party} is sent. Every ciphertext had new "
                "randomness in it anyway, so they look the same.",
                [
                    e
                    for e in self._under(Rule.REFRESHED)
                    if not self._is_flooded(e.obligation.context)
                ],
            )
        hidden = [part for part in self._received if not part.readable]
        if hidden:
            reason = hidden[0].reason
            replacements = " or ".join(dict.fromkeys(own.reason.replacement() for own in hidden))
            yield Game(
                f"In {_fields(hidden)}, encrypt {replacements}: {reason.justification()}.",
                f"{q}·Adv_CPA",
                reason.gist(),
            )
        if proved := self._proved:
            yield Game(
                f"Make the proofs of {_fields(proved)} from the key and the zeros, and no longer "
                "by choosing what the hash gives.",
                "ζ",
                "The junk is all 0s, which are bits too. So make real proofs for it.",
            )
        if dealt := _names(node.source.name for node in self._dealt):
            yield Game(
                f"In {dealt}, encrypt zeros: those inputs are under {peer}'s key, and the scheme "
                "is CPA-secure.",
                f"part of {q}·Adv_CPA" if hidden else f"{q}·Adv_CPA",
                f"Let {dealt} hold zeros. {party} lacks the key, so to notice would be to break "
                "the encryption.",
            )
        for part in reversed([part for part in self._received if part.readable]):
            own = [e for e in self.entries if e.obligation.context is part.context]
            yield Game(
                f"Make the plaintext of {part.context} from {part.reason.replacement()}: "
                f"{part.reason.justification() if part.is_justified else 'no rule allows this'}.",
                self._cost_of(part),
                part.reason.gist(),
                [entry for entry in own if entry.obligation.rule != Rule.REFRESHED],
            )
        if coins := [coin.name for coin in protocol.coins if coin.holder is party]:
            change = f"Work out {party}'s draws {_names(coins)} from the output."
            gist = f"Read {party}'s own draws {_names(coins)} off the output, which holds them."
            yield Game(change, "0", gist, self._under(Rule.COINS))

    def _cost_of(self, part: Decomposition) -> str:
        if not part.is_justified:
            return "unbounded"
        if not part.reason.is_inexact:
            return "0"
        distance = upper_bound(self.scope.at(self.example.parameters), part.reason.distance)
        return (
            "part of ε"
            if distance is None
            else f"{power_of_two(min(distance, Fraction(1)))}{self._at}"
        )

    def _bound(self) -> str:
        if any(entry.status is Status.REFUTED for entry in self.entries):
            return "An obligation is refuted, so no bound follows."
        q, m = self._letters
        is_exact = not self._under(Rule.WIDE_ENOUGH)
        has_hazards = bool(hazards_of(self.scope.protocol, self.scope.spaces))
        bound = f"{q}·Adv_CPA + ε + {m}·δ{' + φ' * has_hazards}{' + 2ζ' * bool(self._proved)}"
        sentences = [
            f"Real and simulated views differ by at most {bound}, where {m} counts "
            f"the ciphertexts that {self.party} gets, "
            f"and {q} those under {self.party.peer}'s keys.",
            f"{'ε = 0' if is_exact else f'ε ≤ 2^-{SECURITY}'} throughout the scope.",
        ]
        if has_hazards:
            sentences.append("φ is the chance of failure, which the scope states.")
        if self._proved:
            sentences.append(
                "The hash is taken for a random oracle. ζ is the chance that it was already asked "
                "what a forged proof needs: below 2^-252 for each proof and each query."
            )
        if figures := ", ".join(self._figures(is_exact=is_exact)):
            sentences.append(f"The figures{self._at} are {figures}.")
        if self._flooded:
            sentences.append(
                f"Flooded answers are not among the {m}. They add {self._assumed}, where A counts "
                "their ciphertexts, and their floods are part of ε."
            )
        return " ".join(sentences)

    def _figures(self, *, is_exact: bool) -> Iterator[str]:
        """How many ciphertexts a packed scheme sends is its own affair."""
        if not any(space.offers.packing for space in self.scope.spaces.values()):
            encrypted = (part for part in self._received if part.field.key)
            lengths = {part: self.example.length(part.field) for part in encrypted}
            dealt = sum(map(self.example.length, self._dealt))
            hidden = dealt + sum(length for part, length in lengths.items() if not part.readable)
            q, m = self._letters
            yield f"{q} = {hidden:,}, {m} = {dealt + sum(lengths.values()):,}"
        width = width_for(self.scope.protocol, self.party)
        distance = largest_distance(self.scope, self.example.parameters, width)
        if not is_exact and distance is not None:
            yield f"ε ≤ {power_of_two(distance)}"

    @property
    def _flooded(self) -> dict[Received, Packing]:
        return flooded(self.scope.protocol, self.scope.spaces, self.party)

    def _is_flooded(self, context: FieldInContext | None) -> bool:
        return context is not None and context.field in self._flooded

    @property
    def _assumed(self) -> str:
        names = dict.fromkeys(packing.assumption for packing in self._flooded.values())
        return " + ".join(f"A·Adv_{name}" for name in names)

    @property
    def _letters(self) -> tuple[str, str]:
        """For the two counts of ciphertexts. The spec may use the usual ones itself."""
        is_taken = any(parameter.name in ("q", "m") for parameter in self.scope.declared)
        return ("Q", "M") if is_taken else ("q", "m")

    @property
    def _received(self) -> list[Decomposition]:
        return [part for part in decompose(self.scope.protocol) if part.field.holder is self.party]

    @property
    def _proved(self) -> list[Decomposition]:
        return [part for part in self._received if isinstance(part.field.source, Proved)]

    @property
    def _dealt(self) -> list[Dealt]:
        return [node for node in self.scope.protocol.find(Dealt) if node.holder is self.party]

    @property
    def _at(self) -> str:
        values = self.example.parameters
        sizes = ", ".join(f"{p.name} = {brief(values[p.name])}" for p in self.scope.free)
        return f" at {sizes}" if sizes else ""

    def _under(self, rule: Rule) -> list[Entry]:
        return [entry for entry in self.entries if entry.obligation.rule == rule]


def _items(entries: Iterable[Entry]) -> list[Block]:
    blocks = []
    for settled in (result_of("", entry) for entry in entries):
        status = f"proved by {settled.by}" if settled.by else settled.status.upper()
        subject = f"`{settled.field}`: " if settled.rule == Rule.REFRESHED else ""
        line = f" ({settled.line})" if settled.line and settled.party is None else ""
        obstacle = f". Not proved because {settled.obstacle}" if settled.obstacle else ""
        blocks.append(
            Block("item", f"{subject}{settled.statement}{line}{obstacle}.", f"[{status}]")
        )
    return blocks


def _fields(parts: Iterable[Decomposition]) -> str:
    return _names(part.field.name for part in parts)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
