"""A whole protocol, and the checks that need all of it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import attrs

from blindchi.spec._lesson import Lesson
from blindchi.spec._messages import Message
from blindchi.spec._mistakes import listed, text, with_explained_init
from blindchi.spec._outputs import Hint, Output
from blindchi.spec._rounds import Call, Called, rounds_of
from blindchi.spec._values import Value
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_keyed, walk
from blindchi.spec.ir.nodes import SITES, Holder, Needs, Node, Round
from blindchi.spec.ir.sites import SpecError

N = TypeVar("N", bound=Node)
T = TypeVar("T")

_NO_LESSON = Lesson()


@with_explained_init
@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False, init=False)
class Protocol:
    """Rounds, outputs and needs. Inputs, parameters and keys are found from those.

    Building one checks that it is well-formed, not that it is secure.
    """

    name: str
    summary: str = ""
    gives: str = ""
    """What the output tells its holder, in words that the other party is shown."""
    rounds: tuple[Round, ...]
    outputs: tuple[Output, ...]
    needs: tuple[Needs, ...] = ()
    claims: tuple[Node, ...] = ()
    """Claims about values that no message or output uses."""
    hints: tuple[Hint, ...] = ()
    leaks: str = ""
    """A known leak, of which every use warns."""
    lesson: Lesson = _NO_LESSON
    graph: tuple[Node, ...] = attrs.field(init=False)
    """Every node, operands first."""

    def __init__(
        self,
        *,
        name: str,
        summary: str = "",
        gives: str = "",
        rounds: Iterable[Message | Round | Call],
        outputs: Iterable[Output],
        needs: Iterable[Needs] = (),
        claims: Iterable[Value | Node] = (),
        hints: Iterable[Hint] = (),
        leaks: str = "",
        lesson: Lesson = _NO_LESSON,
    ) -> None:
        steps = listed("rounds", rounds)
        calls = [step for step in steps if isinstance(step, Called)]
        own_needs = _all(Needs, "needs", needs, "key.needs(plaintext_bits=...)")
        own_hints = _all(Hint, "hints", hints, "Hint(statement, at=..., of=[...])")
        _once("statement of needs for", [own.key.name for own in own_needs], "Join them")
        _once("call named", [call.name for call in calls], "Give each a name of its own")
        self.__attrs_init__(
            name=text("a protocol's name", name),
            summary=text("a summary", summary),
            gives=gives,
            rounds=rounds_of(steps),
            outputs=_all(Output, "outputs", outputs, "Output(value, ideal=..., of=[...])"),
            needs=_joined(own_needs, [own for call in calls for own in call.needs]),
            claims=(*_claims(claims), *(own for call in calls for own in call.claims)),
            hints=(*own_hints, *(own for call in calls for own in call.hints)),
            leaks=leaks or "; ".join(call.leaks for call in calls if call.leaks),
            lesson=lesson,
        )

    @graph.default
    def _graph(self) -> tuple[Node, ...]:
        roots: list[Node] = [field for round_ in self.rounds for field in round_.fields]
        for output in self.outputs:
            roots += [output.value, *output.arguments, output.tolerance]
        roots += [size for needs in self.needs for size in needs.sizes]
        used = walk([*roots, *self.claims])
        encodings = (node for node in used if isinstance(node, nodes.Encodes))
        stated = [argument for node in encodings for argument in nodes.claimed_arguments(node)]
        return tuple(walk([*used, *stated]))

    def __attrs_post_init__(self) -> None:
        if not self.rounds or not self.outputs:
            raise SpecError("a protocol needs at least one round and one output: list them")
        if not isinstance(self.lesson, Lesson):
            raise SpecError(f"lesson takes a Lesson, not {type(self.lesson).__name__}")
        reuse = "Declare it once and use that, or give each a name of its own"
        _once("parameter", [node.name for node in self.find(nodes.Parameter)], reuse)
        _once("input", [node.name for node in self.find(nodes.Input)], reuse)
        _once("key", [key.name for key in self.keys], f'{reuse}, as in Key(FELIX, "his")')
        holders = [str(output.value.holder) for output in self.outputs]
        _once("output for", holders, "Join them with concatenate, or in a step")
        _once("draw of an ideal function named", [coin.name for coin in self.coins], reuse)
        self._check_order()
        self._check_shapes()
        self._check_proofs()

    def __repr__(self) -> str:
        return f"<protocol {self.name}, {len(self.rounds)} rounds>"

    def find(self, kind: type[N] | tuple[type[N], ...]) -> list[N]:
        """The nodes of one kind."""
        if kind not in self._found:
            self._found[kind] = [node for node in self.graph if isinstance(node, kind)]
        return list(self._found[kind])

    @cached_property
    def _found(self) -> dict[object, list[Any]]:
        return {}

    @cached_property
    def keys(self) -> list[nodes.KeyPair]:
        """The key pairs, in the order of first use."""
        used = [*map(_key_of, self.graph), *(needs.key for needs in self.needs)]
        return [key for key in dict.fromkeys(used) if key is not None]

    @cached_property
    def zero_test_keys(self) -> list[nodes.KeyPair]:
        """The keys under which plaintexts are tested for zero, and none is decrypted."""
        tested = {node.source.key for node in self.find(nodes.CountZeros)}
        decrypted = {node.source.key for node in self.find(nodes.Decrypt)}
        return [key for key in self.keys if key in tested - decrypted]

    @cached_property
    def coins(self) -> list[nodes.Draw]:
        """The draws that an ideal function takes."""
        taken = (node for output in self.outputs for node in output.arguments)
        return [node for node in dict.fromkeys(taken) if isinstance(node, nodes.Draw)]

    @cached_property
    def roots(self) -> list[Node]:
        """What a run evaluates: each field as it is received, and then each output."""
        fields = [field for round_ in self.rounds for field in round_.fields]
        return [*fields, *(output.value for output in self.outputs)]

    def users(self, node: Node) -> list[Node]:
        """The nodes that have this one as an operand."""
        return list(self._users[node])

    @cached_property
    def _users(self) -> defaultdict[Node, list[Node]]:
        users = defaultdict[Node, list[Node]](list)
        for user in self.graph:
            for operand in dict.fromkeys(user.operands):
                users[operand].append(user)
        return users

    def output_of(self, holder: Holder) -> Output | None:
        """That party's output, if it has one."""
        return next((output for output in self.outputs if output.value.holder is holder), None)

    def readable_output_of(self, holder: Holder) -> Output | None:
        """The same, unless it is encrypted. Only this tells the party anything."""
        output = self.output_of(holder)
        return output if output and output.value.key is None else None

    @cached_property
    def is_dealt(self) -> bool:
        """Whether it has encrypted inputs. A dealer hands those over, and all public keys."""
        return bool(self.find(nodes.Sealed))

    def _check_order(self) -> None:
        """Check that each party has all it uses by the time it uses it."""
        arrived: set[Node] = set()
        spoken: list[Holder] = []

        def check(when: str, party: Holder, roots: Iterable[Node]) -> None:
            for node in walk(roots, local=True):
                if isinstance(node, nodes.Received) and node not in arrived:
                    raise SpecError(
                        f"{when} uses {node.name!r}, which no earlier round carries. List its "
                        "message, or its call, in rounds=[...] in the order of sending"
                    )
                key = None if isinstance(node, nodes.PlaintextBits) else _key_of(node)
                if key is not None and key.owner not in (party, *spoken) and not self.is_dealt:
                    raise SpecError(
                        f"{when} uses {key.name} before {key.owner} has sent it. Let {key.owner} "
                        f"send first, or declare ciphertexts that {party} starts with by "
                        f"{str(party).upper()}.encrypted",
                        at=SITES.get(node),
                    )

        for number, round_ in enumerate(self.rounds, 1):
            if spoken[-1:] == [round_.sender]:
                raise SpecError(f"{round_.sender} sends twice in a row: join the two messages")
            if round_.fields[0] in arrived:
                raise SpecError(f"round {number} repeats an earlier round's message: list it once")
            check(f"round {number}", round_.sender, [field.source for field in round_.fields])
            arrived.update(round_.fields)
            spoken.append(round_.sender)
        for output in self.outputs:
            check(f"{output.value.holder}'s output", output.value.holder, [output.value])
        for claim in self.claims:
            check("a claim", claim.holder, [claim])

    def _check_proofs(self) -> None:
        for node in self.find(nodes.Proved):
            if [type(user) for user in self.users(node)] != [nodes.Received]:
                raise SpecError(
                    "a proof goes with its ciphertexts, so send what .proved gives as it is, in "
                    "one field, and do nothing else with it",
                    at=SITES.get(node),
                )

    def _check_shapes(self) -> None:
        """Check that sizes are known before any key is made."""
        shapes = [node.length for node in self.graph if node.length is not None]
        shapes += [size for needs in self.needs for size in needs.sizes]
        shapes += [output.tolerance for output in self.outputs]
        shapes += [node.parts for node in self.find(nodes.Proved)]
        for node in self.find(nodes.Input):
            shapes += [node.rows, node.levels]
        for field in self.find(nodes.Received):
            if field.key is None and isinstance(field.source, nodes.Within):
                shapes += [field.source.low, field.source.high]
        if is_keyed(*shapes):
            raise SpecError("a size depends on a key's modulus: use its plaintext_bits")


def _key_of(node: Node) -> nodes.KeyPair | None:
    return node.of if isinstance(node, nodes.Modulus | nodes.PlaintextBits) else node.key


def _once(kind: str, names: list[str], fix: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise SpecError(f"there is more than one {kind} {name!r}. {fix}")


def _all(kind: type[T], name: str, values: Iterable[T], example: str) -> tuple[T, ...]:
    found = tuple(listed(name, values))
    if not all(isinstance(value, kind) for value in found):
        raise SpecError(f"{name} takes only {example}")
    return found


def _claims(claims: Iterable[Value | Node]) -> Iterator[Node]:
    for claim in listed("claims", claims):
        node = claim.node if isinstance(claim, Value) else claim
        if not isinstance(node, nodes.Claim):
            raise SpecError("claims takes what .follows, .reveals, .encodes or .within gives")
        yield node


def _joined(own: Iterable[Needs], called: Iterable[Needs]) -> tuple[Needs, ...]:
    """One for each key, with room for all."""
    by_key = {needs.key: needs for needs in own}
    for needs in called:
        earlier = by_key.setdefault(needs.key, needs)
        if earlier is not needs:
            bits = nodes.Compute(max, (earlier.plaintext_bits, needs.plaintext_bits))
            by_key[needs.key] = attrs.evolve(earlier, plaintext_bits=bits)
    return tuple(by_key.values())
