"""A protocol's graph as formulas, in the paper's notation.

Formulas are built operands first, once each, and one that grows long is given a name. So a graph
of any depth can be written out, in text of a size linear in the graph.
"""

import enum
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from blindchi._teaching.names import Names, modulus_name
from blindchi._teaching.vocabulary import OPERATIONS, meaning_of, modulus_meaning
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk, walk_by
from blindchi.spec.ir.nodes import LABELS, NOTES, Holder, Node
from blindchi.spec.ir.steps import one_entry, sum_entries

_SUPERSCRIPTS = {"2": "²", "3": "³"}
_LONGEST_FORMULA = 40
"""In nodes. A longer one gets a name and a line of its own."""

_LARGEST_SPELT_OUT = 2**16
_WORKED = (
    nodes.Compute,
    nodes.Decrypt,
    nodes.CountZeros,
    nodes.Take,
    nodes.Shuffle,
    nodes.SumsBefore,
    nodes.SumByGroup,
    nodes.Pack,
)


class Precedence(enum.IntEnum):
    REMAINDER = enum.auto()
    SUM = enum.auto()
    PRODUCT = enum.auto()
    POWER = enum.auto()
    ATOM = enum.auto()


class Formula(NamedTuple):
    text: str
    precedence: Precedence = Precedence.ATOM
    """That of its outermost operator."""


class Line(NamedTuple):
    node: Node
    name: str
    text: str
    field: nodes.Received | None = None
    """If it is sent."""
    note: str = ""
    working: Sequence[tuple[str, Node]] = ()
    """The parts of its formula whose values a reader could not get by arithmetic alone."""


class Term(NamedTuple):
    """A symbol that has no line of its own: an operation, a function or a public value."""

    name: str
    meaning: str
    node: Node | None = None
    """Of a public value."""


class Scene(NamedTuple):
    """A round, or a party's last local step."""

    party: Holder
    round: int | None
    lines: list[Line]
    work: list[Node]
    note: str
    terms: list[Term]
    """Those that no earlier scene has used."""


def title(scene: Scene) -> str:
    if scene.round is None:
        return f"{scene.party}, locally"
    return f"Round {scene.round}: {scene.party} to {scene.party.peer}"


class Notation:
    """Plain text.

    A party's value gets a line of its own if it is drawn, has a label, is used twice or is long.
    A public value gets one only if it is long, and if it has a label it is known by that alone.
    """

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._uses = Counter(operand for node in protocol.graph for operand in node.operands)
        self._done: set[Node] = set()
        self._formulas: dict[Node, Formula] = {}
        self._sizes: dict[Node, int] = {}
        self._working: dict[Node, list[Node]] = {}
        self._written: set[str] = set()
        self.names = Names(protocol)
        self._terms: dict[tuple[str, str], Term] = {}

    def name(self, text: str) -> str:
        return text

    def power(self, base: str, exponent: str) -> str:
        if exponent in _SUPERSCRIPTS:
            return base + _SUPERSCRIPTS[exponent]
        return f"{base}^{exponent}" if exponent.isalnum() else f"{base}^({exponent})"

    def scenes(self) -> list[Scene]:
        """Each round, then each output. Call it once."""
        scenes = []
        for number, round_ in enumerate(self._protocol.rounds, 1):
            sent = [(self.names[field], field.source, field) for field in round_.fields]
            scenes.append(self._scene(round_.sender, number, sent, round_.note))
            self._done.update(round_.fields)
        for output in self._protocol.outputs:
            holder = output.value.holder
            result = self.names.of_output(holder), output.value, None
            scenes.append(self._scene(holder, None, [result], ""))
        return scenes

    def _scene(
        self,
        party: Holder,
        round_: int | None,
        results: Sequence[tuple[str, Node, nodes.Received | None]],
        note: str,
    ) -> Scene:
        roots = [node for _, node, _ in results]
        needed = walk(roots, self._done)
        work = [node for node in needed if node.holder is not Holder.PUBLIC]
        self._done.update(needed)
        known = len(self._terms)
        lines = []
        for node in walk_by(_shown_operands, roots, self._formulas):
            if line := self._introduce(node):
                lines.append(line)
        for name, node, field in results:
            text = f"{self.name(name)} = {self._show(node)}"
            lines.append(Line(node, name, text, field, working=self._working_of(node)))
        return Scene(party, round_, lines, work, note, [*self._terms.values()][known:])

    def _working_of(self, node: Node) -> list[tuple[str, Node]]:
        whole = _unwrapped(node)
        parts = (part for part in self._working.get(node, []) if part is not whole)
        return [(self._show(part), part) for part in parts]

    def _term(self, name: str, meaning: str, node: Node | None = None) -> str:
        self._terms.setdefault((name, meaning), Term(name, meaning, node))
        return name

    def _operation(self, name: str) -> str:
        return self._term(name, OPERATIONS.get(name, ""))

    def _public(self, name: str, node: Node, meaning: str = "A public size.") -> Formula:
        return Formula(self.name(self._term(name, NOTES.get(node, meaning), node)))

    # Naming.

    def _introduce(self, node: Node) -> Line | None:
        """Settle how a node is written from here on. If by a name, give its definition."""
        if isinstance(node, nodes.Draw):
            drawn = f"{self._operation('←')} {self._distribution(node)}"
            return self._define(node, self.names[node], drawn)
        formula = self._formulas[node] = self._formula(node)
        self._sizes[node] = 1 + sum(self._sizes[operand] for operand in _shown_operands(node))
        parts = [part for own in _shown_operands(node) for part in self._working.get(own, [])]
        self._working[node] = parts + [node] * _is_worked(node)
        if not self._deserves_name(node):
            return None
        name = self.names[node] if node in self.names else self.names.numbered("x")
        if node.key:
            self._operation("[x]")
            name = f"[{name}]"
        return self._define(node, name, f"= {formula.text}")

    def _deserves_name(self, node: Node) -> bool:
        has_a_name = isinstance(node, nodes.Input | nodes.Dealt | nodes.Received)
        if has_a_name or isinstance(node, nodes.Products) or _is_one_entry(node):
            return False
        is_long = self._sizes[node] > _LONGEST_FORMULA
        if node.holder is Holder.PUBLIC:
            return is_long
        if node in LABELS:
            return True
        is_alias = self._formulas[node].text in self._written
        return (is_long or self._uses[node] > 1) and not is_alias

    def _define(self, node: Node, name: str, definition: str) -> Line:
        written = self.name(name)
        working = self._working_of(node)
        self._formulas[node] = Formula(written)
        self._sizes[node] = 1
        self._working[node] = []
        self._written.add(written)
        return Line(node, name, f"{written} {definition}", None, NOTES.get(node, ""), working)

    # Formulas. Each is made of those of the node's `_shown_operands`, which are already settled.

    def _distribution(self, draw: nodes.Draw) -> str:
        if isinstance(draw, nodes.Gaussian):
            return self._call("gaussian", [draw.variance]).text
        support = draw.support
        law = {"uniform": "below", "units": "units"}.get(support.law, draw.tag.lower())
        below = self._call(law, [support.below]).text
        if support.slots is nodes.ONE:
            return below
        slots = self._call("slots", [support.slots, support.width]).text
        return f"{below}, {slots}"

    def _formula(self, node: Node) -> Formula:
        if _is_labelled_size(node):
            return self._public(self.names[node], node)
        match node:
            case nodes.Constant(value) if value > _LARGEST_SPELT_OUT and value.bit_count() == 1:
                return self._raised("2", str(value.bit_length() - 1))
            case nodes.Constant(value):
                precedence = Precedence.ATOM if value >= 0 else Precedence.PRODUCT
                return Formula(str(value).replace("-", "−"), precedence)
            case nodes.Parameter() | nodes.Input() | nodes.Received():
                return Formula(self.name(self.names[node]))
            case nodes.Dealt(source):
                self._operation("[x]")
                return Formula(self.name(f"[{source.name}]"))
            case nodes.Attribute():
                return self._public(node.name, node)
            case nodes.Modulus(key):
                meaning = modulus_meaning(self._protocol, key)
                return self._public(modulus_name(self._protocol, key), node, meaning)
            case nodes.PlaintextBits():
                return self._public(
                    "plaintext_bits", node, "How many binary digits fit in a plaintext."
                )
            case nodes.Claim(source):
                return self._formulas[source]
            case nodes.Arithmetic():
                return self._arithmetic(node)
            case nodes.Compute():
                return self._computation(node)
        return self._homomorphic(node)

    def _arithmetic(self, node: nodes.Arithmetic) -> Formula:
        match node:
            case nodes.Arithmetic("-", nodes.Constant(0), right):
                return Formula(f"−{self._factor(right)}", Precedence.PRODUCT)
            case nodes.Arithmetic("-", left, right):
                return self._sum(left, "−", right)
            case nodes.Arithmetic("+", left, right):
                return self._sum(left, "+", right)
            case nodes.Arithmetic("*", left, right):
                factors = sorted((left, right), key=_coefficients_first)
                return Formula("·".join(map(self._factor, factors)), Precedence.PRODUCT)
            case nodes.Arithmetic("//" | "%", left, right):
                word = self.name(self._operation("mod" if node.symbol == "%" else "div"))
                text = f"{self._atom(left)} {word} {self._atom(right)}"
                return Formula(text, Precedence.REMAINDER)
            case nodes.Arithmetic("**", left, right):
                return self._raised(self._atom(left), self._show(right))
        return self._call("inv", [node.left])

    def _raised(self, base: str, exponent: str) -> Formula:
        text = self.power(base, exponent)
        if "^" in text:
            self._operation("^")
        return Formula(text, Precedence.POWER)

    def _computation(self, node: nodes.Compute) -> Formula:
        if is_a_cast(node):
            return self._formulas[node.arguments[0]]
        if node.function is sum_entries:
            return Formula(f"{self._operation('Σ')}{self._atom(node.arguments[0])}")
        return self._call(node.function.__name__, _shown_operands(node), meaning_of(node.function))

    def _homomorphic(self, node: Node) -> Formula:
        match node:
            case nodes.Add(left, nodes.Scale(right, nodes.Constant(-1))):
                return self._sum(left, self._operation("⊖"), right)
            case nodes.Add(left, right):
                return self._sum(left, self._operation("⊕"), right)
            case nodes.Scale(source, scalar):
                return Formula(self._scaled(source, scalar), Precedence.PRODUCT)
            case nodes.Products(source, scalars):
                return Formula(f"{self._operation('⨁')}({self._scaled(source, scalars)})")
            case nodes.Combine(parts):
                if len(parts) == 1:
                    return self._formulas[parts[0]]
                plus = f" {self._operation('⊕')} "
                return Formula(plus.join(map(self._show, parts)), Precedence.SUM)
            case nodes.Sum(source):
                return Formula(f"{self._operation('⨁')}{self._atom(source)}")
            case nodes.Take() if _is_one_entry(node):
                function = "Entry"
            case nodes.Proved():
                function = "EncAndProve"
            case nodes.Encrypt() if node.key and node.key is not self._protocol.keys[0]:
                meaning = f"As Enc, but under {node.key.owner}'s key {node.key.name}."
                return self._call(f"Enc_{node.key.name}", _shown_operands(node), meaning)
            case nodes.Encrypt():
                function = "Enc"
            case nodes.Decrypt():
                function = "Dec"
            case nodes.Refresh():
                function = "Refresh"
            case _:
                function = type(node).__name__
        return self._call(function, _shown_operands(node))

    def _sum(self, left: Node, operator: str, right: Node) -> Formula:
        return Formula(
            f"{self._show(left, Precedence.SUM)} {operator} {self._factor(right)}", Precedence.SUM
        )

    def _scaled(self, ciphertext: Node, scalar: Node) -> str:
        return f"{self._factor(scalar)} {self._operation('⊗')} {self._atom(ciphertext)}"

    def _call(self, function: str, arguments: Iterable[Node], meaning: str = "") -> Formula:
        self._term(function, meaning or OPERATIONS.get(function, ""))
        return Formula(f"{self.name(function)}({', '.join(map(self._show, arguments))})")

    def _factor(self, node: Node) -> str:
        return self._show(node, Precedence.PRODUCT)

    def _atom(self, node: Node) -> str:
        return self._show(node, Precedence.ATOM)

    def _show(self, node: Node, least: Precedence = Precedence.REMAINDER) -> str:
        """In brackets, if it binds more loosely than `least`."""
        formula = self._formulas[node]
        return formula.text if formula.precedence >= least else f"({formula.text})"


def _shown_operands(node: Node) -> Sequence[Node]:
    """The operands that a node's formula mentions. Lengths, bounds and layouts are left out."""
    match node:
        case _ if _is_labelled_size(node):
            return []
        case nodes.Take(source, nodes.Compute(_, index)) if _is_one_entry(node):
            return [source, *index]
        case nodes.Input() | nodes.Dealt() | nodes.Received() | nodes.Attribute():
            return []
        case nodes.Gaussian():
            return [node.variance]
        case nodes.Draw():
            return [node.support.below, node.support.slots, node.support.width]
        case nodes.Claim(source) | nodes.Arithmetic("inverse" | "broadcast", source):
            return [source]
        case (
            nodes.Arithmetic(_, left, right)
            | nodes.Add(left, right)
            | nodes.Scale(left, right)
            | nodes.Products(left, right)
        ):
            return [left, right]
        case nodes.Compute(_, arguments):
            own = [
                argument
                for argument in arguments
                if argument.holder is node.holder or _is_labelled_size(argument)
            ]
            return own or arguments
    return [operand for operand in node.operands if operand.holder is not Holder.PUBLIC]


def is_a_cast(node: Node) -> bool:
    """Whether `.vector` made it."""
    return isinstance(node, nodes.Compute) and node.function is list


def _is_worked(node: Node) -> bool:
    is_private = node.holder is not Holder.PUBLIC
    return is_private and isinstance(node, _WORKED) and not is_a_cast(node)


def _unwrapped(node: Node) -> Node:
    """The step that gave its plaintexts."""
    while True:
        match node:
            case nodes.Claim(source) | nodes.Encrypt(source) | nodes.Refresh(source):
                node = source
            case nodes.Compute(_, [source, *_]) if is_a_cast(node):
                node = source
            case _:
                return node


def _is_labelled_size(node: Node) -> bool:
    return node.holder is Holder.PUBLIC and node in LABELS


def _is_one_entry(node: Node) -> bool:
    """Whether `.at` made it, and it has no label."""
    match node:
        case nodes.Take(_, nodes.Compute(function)):
            return function is one_entry and node not in LABELS
    return False


def _coefficients_first(node: Node) -> tuple[bool, bool]:
    """Sorts constants, then other public values, then a party's own."""
    return node.holder is not Holder.PUBLIC, not isinstance(node, nodes.Constant)
