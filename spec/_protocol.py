"""A whole protocol, and the checks that need all of it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

import attrs

from blindchi.spec._lesson import Lesson
from blindchi.spec._messages import Message, round_of
from blindchi.spec._values import Local, Public, Value, named, public, text
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_keyed, unclaimed, walk
from blindchi.spec.ir.nodes import Holder, Needs, Node, Round, SpecError

N = TypeVar("N", bound=Node)
T = TypeVar("T")


@attrs.frozen(eq=False, init=False)
class Output:
    """What a party ends with, and the ideal function: what a trusted third party would give it.

    The ideal function's arguments may be either party's inputs, and public values. A draw among
    them makes it randomised: the third party draws it, once for both outputs.

    With a `tolerance`, each number in the output may differ from the ideal one by that much. A
    `promise` takes the same arguments, and says of which inputs anything is claimed. The `note`
    says in words what the party gets.
    """

    value: Node
    function: Callable[..., Any]
    arguments: tuple[Node, ...]
    tolerance: Node
    promise: Callable[..., bool] | None
    note: str

    def __init__(
        self,
        value: Local[Any, T],
        *,
        ideal: Callable[..., T],
        of: Iterable[Local[Any, Any] | Public[Any]],
        tolerance: Public[Fraction] | int = 0,
        promise: Callable[..., bool] | None = None,
        note: str = "",
    ) -> None:
        if not isinstance(value, Local):
            raise SpecError("an output must be a plaintext that one party holds")
        arguments = tuple(map(_ideal_argument, of))
        if promise is not None:
            named(promise)
            if is_keyed(*arguments) or any(node.draws for node in arguments):
                raise SpecError("a promise is about inputs, so its output takes no draw or modulus")
        self.__attrs_init__(
            value.node, named(ideal), arguments, public(tolerance), promise, text("a note", note)
        )


def _ideal_argument(value: object) -> Node:
    if isinstance(value, Value):
        node = unclaimed(value.node)
        if isinstance(node, nodes.Input | nodes.Draw) or node.holder is Holder.PUBLIC:
            return node
    raise SpecError("an ideal function takes only inputs, draws and public values")


@attrs.frozen(eq=False, init=False)
class Hint:
    """A fact about integers that may help the prover. It is proved before it is used.

    `at` takes the values `of`, which may be either party's, and lists the arguments at which to
    use the `statement`.
    """

    statement: Callable[..., bool]
    instances: Callable[..., Iterable[tuple[Any, ...]]]
    arguments: tuple[Node, ...]

    def __init__(
        self,
        statement: Callable[..., bool],
        *,
        at: Callable[..., Iterable[tuple[Any, ...]]],
        of: Iterable[Local[Any, Any] | Public[Any]],
    ) -> None:
        values = list(of)
        if not all(isinstance(value, Local | Public) for value in values):
            raise SpecError("a hint takes only plaintexts of the protocol")
        self.__attrs_init__(named(statement), named(at), tuple(value.node for value in values))


def _claims(claims: Iterable[Value | Node]) -> tuple[Node, ...]:
    found = [claim.node if isinstance(claim, Value) else claim for claim in claims]
    if not all(isinstance(node, nodes.Claim) for node in found):
        raise SpecError("claims takes what .follows, .reveals, .encodes or .within gives")
    return tuple(found)


def _hints(hints: Iterable[Hint]) -> tuple[Hint, ...]:
    found = tuple(hints)
    if not all(isinstance(hint, Hint) for hint in found):
        raise SpecError("hints takes only Hint(statement, at=..., of=[...])")
    return found


def _rounds(messages: Iterable[Message | Round]) -> tuple[Round, ...]:
    return tuple(map(round_of, messages))


def _outputs(outputs: Iterable[Output]) -> tuple[Output, ...]:
    return tuple(outputs)


def _needs(needs: Iterable[Needs]) -> tuple[Needs, ...]:
    return tuple(needs)


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class Protocol:
    """Rounds, outputs and needs. Inputs, parameters and keys are found from those.

    Building one checks that it is well-formed, not that it is secure.
    """

    name: str
    summary: str = ""
    gives: str = ""
    """What the output tells its holder, in words that the other party is shown."""
    rounds: tuple[Round, ...] = attrs.field(converter=_rounds)
    outputs: tuple[Output, ...] = attrs.field(converter=_outputs)
    needs: tuple[Needs, ...] = attrs.field(converter=_needs, default=())
    claims: tuple[Node, ...] = attrs.field(converter=_claims, default=())
    """Claims about values that no message or output uses."""
    hints: tuple[Hint, ...] = attrs.field(converter=_hints, default=())
    leaks: str = ""
    """A known leak, of which every use warns."""
    lesson: Lesson = attrs.field(factory=Lesson)
    graph: tuple[Node, ...] = attrs.field(init=False)
    """Every node, operands first."""

    @graph.default
    def _graph(self) -> tuple[Node, ...]:
        roots: list[Node] = [field for round_ in self.rounds for field in round_.fields]
        for output in self.outputs:
            roots += [output.value, *output.arguments, output.tolerance]
        roots += [size for needs in self.needs for size in needs.sizes]
        used = walk([*roots, *self.claims])
        stated = [node.argument for node in used if isinstance(node, nodes.Encodes)]
        return tuple(walk([*used, *stated]))

    def __attrs_post_init__(self) -> None:
        if not self.rounds or not self.outputs:
            raise SpecError("a protocol needs at least one round and one output")
        if not isinstance(self.lesson, Lesson):
            raise SpecError(f"lesson takes a Lesson, not {type(self.lesson).__name__}")
        _once("parameter", [node.name for node in self.find(nodes.Parameter)])
        _once("input", [node.name for node in self.find(nodes.Input)])
        _once("key", [key.name for key in self.keys])
        _once("statement of needs for", [needs.key.name for needs in self.needs])
        _once("output for", [str(output.value.holder) for output in self.outputs])
        _once("draw of an ideal function named", [coin.name for coin in self.coins])
        self._check_order()
        self._check_shapes()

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

    def _check_order(self) -> None:
        """Check that each party has all it uses by the time it uses it."""
        arrived: set[Node] = set()
        spoken: list[Holder] = []

        def check(when: str, party: Holder, roots: Iterable[Node]) -> None:
            for node in walk(roots, local=True):
                if isinstance(node, nodes.Received) and node not in arrived:
                    raise SpecError(f"{when} uses {node.name!r}, which no earlier round carries")
                key = None if isinstance(node, nodes.PlaintextBits) else _key_of(node)
                if key is not None and key.owner not in (party, *spoken):
                    raise SpecError(f"{when} uses {key.name} before {key.owner} has sent it")

        for number, round_ in enumerate(self.rounds, 1):
            if spoken[-1:] == [round_.sender]:
                raise SpecError(f"{round_.sender} sends twice in a row: join the two messages")
            if round_.fields[0] in arrived:
                raise SpecError(f"round {number} repeats an earlier round's message")
            check(f"round {number}", round_.sender, [field.source for field in round_.fields])
            arrived.update(round_.fields)
            spoken.append(round_.sender)
        for output in self.outputs:
            check(f"{output.value.holder}'s output", output.value.holder, [output.value])
        for claim in self.claims:
            check("a claim", claim.holder, [claim])

    def _check_shapes(self) -> None:
        """Check that sizes are known before any key is made."""
        shapes = [node.length for node in self.graph if node.length is not None]
        shapes += [size for needs in self.needs for size in needs.sizes]
        shapes += [output.tolerance for output in self.outputs]
        for node in self.find(nodes.Input):
            shapes += [node.rows, node.levels]
        for field in self.find(nodes.Received):
            if field.key is None and isinstance(field.source, nodes.Within):
                shapes += [field.source.low, field.source.high]
        if is_keyed(*shapes):
            raise SpecError("a size depends on a key's modulus: use its plaintext_bits")


def _key_of(node: Node) -> nodes.KeyPair | None:
    return node.of if isinstance(node, nodes.Modulus | nodes.PlaintextBits) else node.key


def _once(kind: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise SpecError(f"there is more than one {kind} {name!r}")
