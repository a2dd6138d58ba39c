"""Random steps, as source text, and the check that each is refused or agrees with CPython."""

import ast
import copy
import functools
import linecache
import random
import re
import traceback
import warnings
import zlib
from fractions import Fraction
from typing import NamedTuple

from valuation import Valuation

from blindchi.simulators.symbolic import counts, paths
from blindchi.simulators.symbolic.interpreter.calls import Interpreter
from blindchi.simulators.symbolic.interpreter.values import Named
from blindchi.simulators.symbolic.intervals import Interval
from blindchi.simulators.symbolic.numbers import Sort, Symbol
from blindchi.simulators.symbolic.terms import Variable
from blindchi.simulators.symbolic.vectors import Maybe, Record, Rows, Segments
from blindchi.simulators.symbolic.workspace import Untraceable, Workspace

PRELUDE = """
import dataclasses, math, operator, typing
from fractions import Fraction
from functools import reduce
from itertools import accumulate, chain, combinations, count, islice, pairwise, product, repeat
@dataclasses.dataclass
class Box:
    size: int
    items: list
    def held(self): return self.items
class Pair(typing.NamedTuple):
    size: int
    items: list
    def held(self): return self.items
def same(value): return value
def digest(items): return sum(place * item for place, item in enumerate(items, 2)) + len(items)
def push(items, item): items.append(item); return item
def bump(items, by=1): items[0] += by; return items
def either(test, first, second):
    if test: return first
    return second
def find(items, wanted):
    for place, item in enumerate(items):
        if item == wanted: return place
def scaled(items, by): return (item * by for item in items)
def adder(amount): return lambda value: value + amount
"""

NAMES = {
    "I": "x y z s t a b i",  # Integers and truth values.
    "N": "ratio",  # Any number.
    "O": "maybe",  # An integer or None.
    "L": "xs p q",  # Short lists.
    "M": "grid",  # Lists or tuples of those.
    "P": "box",  # Records that hold one.
    "G": "g h",  # Iterators over a few integers.
    "F": "f",  # Functions of an integer.
    "R": "u v e",  # Vectors of n rows.
    "W": "w kept",  # Vectors of any number of rows.
    "Q": "table",  # Vectors of those.
    "H": "lazy",  # Iterators over rows.
}
KINDS = {name: kind for kind, names in NAMES.items() for name in names.split()}
LEAVES = {"I": "2", "N": "Fraction(1, 2)", "O": "None", "L": "[x, 1, y]", "M": "[[x, 2], [y, z]]"}
LEAVES |= {"P": "Box(y, [x, 3])", "G": "iter([y, 3, x])", "F": "abs", "H": "iter(u)", "Q": "[u, v]"}
LEAVES |= {"B": "z", "C": "z", "K": "0", "S": "pass", "A": "total += a"}

# Under each feature, a line has a kind, and templates for it between semicolons. A kind with ? is
# seldom chosen, as it is mostly refused. Beside the kinds of NAMES, B is a test, C a test with few
# outcomes, K an index, E a pair of lists, S a statement, J a jump, and A a statement for each row.
# In a template, {I a} is any integer in which a may be used, and {@L} is the name of a list.
GRAMMAR = r"""
arithmetic
 I ({I} + {I}) ; ({I} - {I}) ; ({I} * {I}) ; ({I} % 3) ; ({I} // 2) ; (-{I}) ; {L}[{K}] ; 0 ; 1
 I? ({I} // {I}) ; ({I} % {I}) ; ({I} << y) ; ({I} >> {I}) ; ({I} & 3) ; (y ^ {I}) ; (~{I})
 B ({I} < {I}) ; ({I} == {I}) ; ({I} != 1) ; ({I} <= {I} < {I}) ; {I}
 C z ; (y > 1) ; (x < 0) ; ({@I} == 1) ; {B}
 K 0 ; -1 ; 1 ; z ; -z ; ({@I} % 2)
 L [{I}, {I}] ; [{I}, {I}, {I}] ; ({L} + {L}) ; {L}[::-1] ; {L}[:2] ; [{I a} for a in {L}]
 L? {L}[{K}:] ; ([{I}] * y) ; [a for a in {L} if {C a}] ; [] ; [*{G}, {I}]
 S s = {I} ; t = {I} ; p = {L} ; q = {L} ; {@I} += {I} ; x = {I} ; s, t = {I}, {I} ; s, *q = {L}
bools
 I {B} ; ({B} & {B}) ; ({B} | (y > 1)) ; ((x < 1) ^ {B}) ; True
 B (not {B}) ; bool({I}) ; ({I} in {L}) ; ({L} == {L}) ; ({L} < {L}) ; ({I} not in (1, {I}))
fractions
 N Fraction({I}, 3) ; Fraction({I}, {I}) ; ({N} + {I}) ; ({N} * {N}) ; ({N} / 2) ; abs({N})
 N ({N} if {B} else {I}) ; max({N}, {I}) ; ({N} % 2) ; sum([{N}, {I}]) ; ({N} ** 2) ; ({N} and {I})
 I int({N}) ; round({N}) ; math.ceil({N}) ; {N}.denominator ; ({N} // 1) ; ({N} < {N})
 S ratio = {N} ; ratio = {N}\nratio -= {N}
choices
 I ({I} if {B} else {I}) ; ({I} and {I}) ; ({I} or {I})
 B ({B} and {B}) ; ({B} or {B})
 L ({L} if {C} else {L}) ; ({L} or {L})
 G? ({G} if {C} else {G})
 R? ({R} if {C} else {R})
 S if {C}:\n {S} ; if {C}:\n {S}\nelse:\n {S} ; {C} and push({@L}, {I})
walrus
 I (s := {I}) ; ((t := {I}) + t)
 L [(s := {I a}) for a in {L}] ; (q := {L})
 G ((s := a + {I}) for a in {L})
 S s = 0\nt = {B} and (s := {I}) ; s = 0\nt = any((s := a) > {I} for a in {L})
 S? s = 0\ne = [(s := s + a) for a in {R}] ; s = 0\ne = [(s := a) + s for a in {R}]
none
 O ({I} if {B} else None) ; find({L}, {I}) ; either({B}, {O}, {O}) ; next({G}, None) ; [{O}][0]
 I ({O} or {I}) ; ({O} is None) ; (0 if (maybe := {O}) is None else maybe)
 I? ({O} == {I}) ; max({L}, key={O} and None) ; len({L}[:{O}]) ; ([{O}] == [{O}])
 S maybe = {O} ; maybe = {O}\nif maybe is not None:\n x = maybe
 S table = [[{O a}] for a in {W}]
errors
 S assert {B} ; if {C} and {B}:\n raise ValueError("no") ; t = {I} // {I}
 I? {L}[{I}] ; {L}.index({I}) ; pow({I}, -1, 5) ; sum(a for a, b in zip({L}, {L}, strict=True))
 A? assert {B}
aliases
 L {M}[{K}] ; same({L}) ; either({C}, {L}, {L}) ; max({M}, key=sum)
 M [{L}, {L}] ; ({L}, {L}) ; ([{L}] * 2) ; [{L a} for a in range(2)] ; list({M}) ; sorted({M})
 S p = q = {L}\np[{K}] = {I} ; q = {L}\np = q\nq += {L} ; grid = {M} ; p, q = {L}, {L}
 S p = [{I}, {I}]\ngrid = [p, {L}]\ngrid[{K}][0] += {I} ; q = [{I}]\nfor p in (q, q):\n {S p}
 S p = [{I}]\nq = [{I}]\n(p if {C} else q).append({I})
 S def two(a):\n p = [a]\n return {E}\nc, q = two({I})\nc and bump(c)
 E (p, p) ; ((None, [2]) if {C} else (p, p) if {C} else (None, [1]))
records
 P Box({I}, {L}) ; Pair({I}, items={L})
 I {P}.size ; {"k": {I}, 1: {I}}["k"]
 L {P}.items ; {P}.held() ; {0: {L}, 1: {L}}[z]
 S box = {P}
 S? p = [{I}]\nbox = Box(1, p)\np[0] = {I} ; {P}.items.append({I})
changes
 S p = [{I}, {I}]\np.append({I}) ; q = list({L})\nq.sort() ; p = {L}.copy()\np.insert({K}, {I})
 S p = [{I}, {I}]\np[0], p[{K}] = p.pop(), {I} ; q = [{I}]\nq.extend({G})\nq.reverse()
 S {@L}[{K}] = {I} ; {@L}[{K}] -= {I}
 S? {@L}.extend({L}) ; TABLE[0] += 1 ; {@R}.append({I}) ; {@R}[0] = {I} ; {@L} *= 2
 S? kept = tuple({W})\nkept += {L}[:{K}]
 I? {@L}.pop()
helpers
 I helper({L}, {I}) ; helper(y={I}, x={I}, p=[{I}, 1]) ; digest({L}) ; push([{I}], {I})
 I? push({@L}, {I})
 L bump([{I}, {I}], by={I}) ; TABLE
 S p = [{I}, {I}]\nt = push(p, {I}) if {C} else {I} ; q = [{I}, {I}]\np = bump(q)
 S q = [{I}]\ns = helper(q, {I}, q=q) ; p = [1]\nt = all(push(p, a) for a in {L})
 S? p = [0]\ne = [bump(p)[0] + a for a in {R}]
closures
 F (lambda a: {I a}) ; adder({I}) ; (lambda a, b={I}: {I a b}) ; [lambda a: a + i for i in {L}][0]
 I {F}({I})
 S f = {F} ; def f(a):\n {S a}\n return {I a} ; t = {I}\nf = lambda a: a * t\nt = {I}
 S def f(a):\n if {C a}:\n  return {I a}\n return {I a} ; s = [lambda: a for a in {L}][0]()
defaults
 S def f(a, p=[0]):\n p[0] += a\n return p[0]\ns = {I}\nt = f({I}) if {C} else f(1)
 S q = [{I}]\ndef f(a, *, p=q):\n return push(p, a) + len(p)\nq = {L}\nt = f({I})
iterators
 G iter({L}) ; ({I a} for a in {L}) ; map({F}, {G}) ; islice({G}, 2) ; accumulate({G})
 G (a + b for a, b in zip({G}, {G})) ; chain({G}, {L}) ; reversed({L}) ; scaled({G}, {I})
 G? filter({F}, {G}) ; (a for a in {G} if {C a}) ; islice(count(y), 3) ; repeat({I}, 2)
 G? map(lambda a: next({@G}), {L}) ; (a * b for a, b in pairwise({G}))
 I next({G}, {I}) ; sum({G}) ; any({G}) ; all({B a} for a in {G}) ; max({G}, default={I})
 I? next({G}) ; ({I} in {G})
 L [*{G}, 1, 2]
 S g = {G} ; h = {G} ; g = {G}\ns = next(g, 0)\nt = sum(g) + sum(g)
 S h = {G}\ns = next(h, 5) if {C} else {I} ; g = {G}\nh = map(max, g, [{I}])\nt = sum(h) + sum(h)
laziness
 S t = {I}\ng = (a + t for a in {L})\nt = {I} ; p = [{I}, {I}]\nh = map({F}, p)\np[1] = {I}
 S t = {I}\nlazy = (a * t for a in {R})\nt = {I} ; lazy = {H}\n{S}
 H iter({W}) ; ({I a} for a in {W}) ; map({F}, {H}) ; (a for a in {H} if {B a}) ; scaled({W}, {I})
 I sum({H}) ; any({H})
 W list({H})
 S? lazy = {H}\ns = sum(lazy)\nt = sum(lazy) ; lazy = iter({R})\nkept = list(map(max, lazy, lazy))
yields
 S def make(p):\n for a in p:\n  yield {I a p}\n  {S a p}\ng = make({L})
 S def make():\n yield {I}\n {S}\n yield from {G}\nh = make()\ns = next(h)
 S g = {G}\ndef rest():\n yield from g\ns = next(rest(), {I})
 S def make(a):\n yield a\n if {C a}:\n  return\n yield {I a}\nt = sum(make({I}))
loops
 S for a in {L}:\n {S a} ; for i, a in enumerate({G}):\n {S i a} ; for i in range(y):\n {S i}
 S for a in {G}:\n if {C a}:\n  {J}\n {S a}\nelse:\n {S}
 J break ; break ; continue
 J? return {I}
while
 S k = y\nwhile k > 0:\n k -= 1\n {S}
 S k = 0\nwhile (k := k + 1) < 3:\n if {C}:\n  {J}\n {S}\nelse:\n {S}
nested loops
 S for p in {M}:\n for a in p:\n  {S a p} ; s = 0\nfor a in {L}:\n for b in {L}:\n  s += {I a b}
 L [{I a b} for a in {L} for b in (1, {I a})]
 I sum({I a b} for a in {L} for b in {L}) ; sum(sum({I a b} for a in {R}) for b in {L})
 I sum(sum(a * b for a in {R}) for b in w) ; sum(sum(p) for p in {Q})
 I? sum(sum({I a b} for a in {W}) for b in {W}) ; sum(max(a + b for a in {R}) for b in {W})
 Q [[{I a b} for a in {R}] for b in w] ; [[{I a b} for a in {L}] for b in {W}] ; [{W a} for a in u]
 Q [[{I a b} for a in {R}] for b in {L}] ; [[b + {I} for b in p] for p in {Q}]
 R? [sum(a * b for a in {R}) for b in {R}] ; [max(a - b for a in {R}) for b in {R}]
 S? t = sum(sum(a * b + {I a b} for a in {R}) for b in {R}) ; e = [sum([a] * len(u)) for a in {R}]
 S? total = 0\nfor a in {R}:\n for b in {R}:\n  total += a * b\ns = total
 S table = {Q} ; joined = [{I a b} for b in {L} for a in {W}]\nt = sum(joined) + len(joined)
triangular
 I sum({I i b} for i in range(3) for b in range(i)) ; sum(sum(range(a)) for a in u)
 L [sum({L}[:i]) for i in range(3)]
 R? [sum({I i b} for b in range(i)) for i in range(len(u))] ; [sum(u[:i]) for i in range(len(u))]
 R? [sum(1 for b in range(i + 1)) for i, a in enumerate({R})] ; list(accumulate({R}))
rows
 R [{I a} for a in {R}] ; [{I a b} for a, b in zip({R}, {R})] ; ([{I}] * len(u)) ; list({R})
 R list(map({F}, {R})) ; list(map(operator.mul, {R}, {R}))
 W {R} ; [a for a in {W} if {B a}] ; [{I a} for a in {W} if {B a}] ; tuple({W})
 W? [a + b for a, b in zip({W}, {W})] ; [1 for i in range(len({W}))] ; ([{I}] * (len(u) - 1))
 I sum({W}) ; len({W}) ; max({R}) ; min({R}) ; ({I} in {W}) ; all({B a} for a in {W}) ; (not {W})
 S e = {R} ; kept = {W}
indexed rows
 R [{R}[i] + {I i} for i in range(len(u))] ; [{I i a} for i, a in enumerate({R}, {I})]
 R [a * v[i] for i, a in enumerate({R})]
 R? [u[i - 1] for i in range(len(u))] ; [w[i] for i in range(len(u))] ; [v[a] for a in u]
 I {R}[{K}]
 I? {W}[{I}] ; {R}[len(u) - 1]
row loops
 S total = {I} + 0\nfor a in {W}:\n {A a}\n total += {I a}\ns = total
 S out = []\nfor a, b in zip({R}, {R}):\n t = {I a b}\n out.append({I a b t})\ne = out\nt = 0
 S total = 0\nout = []\nfor a in {H}:\n {A a}\n if {B a}:\n  out.append(a)\nkept, t = out, total
 S total = 0\nfor i in range(len(u)):\n a = {R}[i]\n {A i a}\nelse:\n s = total\na = i = 1
 S? s = 0\nfor a in {R}:\n s = max(s, a) ; a = 7\nfor a in {R}:\n pass ; for a in {W}:\n {S a}
 A total -= {I} ; if {B}:\n total += {I} ; if {B}:\n continue ; for b in {L}:\n total += {I b}
 A? {S} ; total += total ; if {B}:\n break ; for b in {W}:\n total += a * b
library
 I abs({I}) ; min({I}, {I}) ; max({L}) ; sum({L}, 1) ; math.prod({L}) ; len({L}) ; {L}.count({I})
 I divmod({I}, 3)[z] ; pow({I}, 2, 5) ; {I}.bit_length() ; reduce(operator.sub, {L}) ; int({B})
 I? math.gcd(y, 6) ; math.comb(3, y) ; min({L}, key={F}) ; operator.index({I}) ; round({I})
 L sorted([{I}, {I}], reverse=z) ; sum({M}, []) ; list(accumulate({L}, max, initial={I}))
 L [a - b for a, b in product({L}, (1, y))] ; [a * b for a, b in combinations([1, *{L}], 2)]
 M list(map(list, zip({L}, {L})))
"""
SHOWN = {
    "L": ["{}", "digest({})", "digest({})"],
    "M": ["{}", "[*map(digest, {})][-1]"],
    "P": ["{}", "digest({}.items)"],
    "G": ["digest(list({}))", "next({}, None)"],
    "F": ["{}(y)"],
    "W": ["{}", "sum({})"],
    "H": ["list({})"],
}
"""How a step's result shows a variable, where that is not by its name alone."""

HOLE = re.compile(r"\{(@?)([A-Z])((?: \w+)*)\}")
SORTS = {bool: Sort.TRUTH, int: Sort.INTEGER, Fraction: Sort.RATIONAL}
IN_A_ROW = "in a row"
BUDGET = 20_000
POINTS = 8


class Rule(NamedTuple):
    feature: str
    template: str
    weight: float
    is_over_rows: bool


def _rules():
    rules = {}
    for line in GRAMMAR.strip().splitlines():
        if not line.startswith(" "):
            feature = line
            continue
        kind, templates = line.split(maxsplit=1)
        for template in templates.replace(r"\n", "\n").split(" ; "):
            is_over_rows = bool(re.search(r"\{[RWHQ]\}|\bu\b", template))
            rule = Rule(feature, template, 0.2 if "?" in kind else 1, is_over_rows)
            rules.setdefault(kind[0], []).append(rule)
    return rules


RULES = _rules()
FEATURES = sorted({rule.feature for rules in RULES.values() for rule in rules})


class Writer:
    """Writes one step. It favours a few features, so that they meet each other often."""

    def __init__(self, rng, favoured):
        self.rng = rng
        self.favoured = favoured or rng.sample(FEATURES, 3)
        self.features = set()

    def step(self):
        inside = {"p", "q", "x", "y", "z", "u", "v", "w"}
        helper = f"{self.write('S', inside, 1)}\nreturn {self.write('I', inside, 1)}"
        helper = f"u, v, w, z = [0, 1], [y, 2], [x], y % 2\n{helper}".replace("helper(", "find(")
        self.features.clear()
        scope = {"x", "y", "z", "xs", "u", "v", "w"}
        given = set(scope)
        depths = self.rng.choices([1, 2, 3], [3, 4, 1], k=self.rng.randint(1, 4))
        body = [self.write("S", scope, depth) for depth in depths]
        names = ["x", *sorted(scope - given)]
        shown = [self.rng.choice(SHOWN.get(KINDS[name], ["{}"])).format(name) for name in names]
        body.append(f"return [{', '.join(shown)}]")
        step = "def step(x, y, z, xs, u, v, w):\n" + _indented("\n".join(body), 1)
        if "helper(" in step:
            step = f"def helper(p, x, y=1, q=[4, 5]):\n{_indented(helper, 1)}\n{step}"
        return f"TABLE = [3, 1, 2]\n{step}\n"

    def write(self, kind, scope, depth):
        """Something of this kind. A statement adds the names that it assigns to the scope."""
        if kind not in "SAJE" and (depth < 0 or self.rng.random() < 0.4 / (1 + depth)):
            return self.name(kind, scope)
        if depth < 0 and kind in LEAVES:
            return LEAVES[kind]
        [rule] = self.rng.choices(RULES[kind], [self.weight(own, scope) for own in RULES[kind]])
        self.features.add(rule.feature)
        lines = rule.template.split("\n")
        return "\n".join(self.line(line, scope, depth - 1, rule.is_over_rows) for line in lines)

    def weight(self, rule, scope):
        is_nested = rule.is_over_rows and IN_A_ROW in scope
        return rule.weight * (6 if rule.feature in self.favoured else 1) * (0.2 if is_nested else 1)

    def line(self, template, scope, depth, is_over_rows):
        level = len(template) - len(template.lstrip())

        def filled(hole):
            is_name, kind, more = hole.groups()
            own = scope.union(more.split(), [IN_A_ROW] if more and is_over_rows else [])
            if is_name:
                return self.name(kind, own)
            return self.write(kind, own, depth)

        text = HOLE.sub(filled, template.lstrip())
        if not level and (targets := re.match(r"([\w, *]+ = )+|def \w+", text)):
            scope.update(KINDS.keys() & re.findall(r"\w+", targets[0]))
        return _indented(text, level)

    def name(self, kind, scope):
        """One that the step assigned, more often than an argument."""
        names = [name for name in NAMES.get(kind, "").split() if name in scope]
        if "xs" in names and self.rng.random() < 0.8:  # A step may not change that one.
            names.remove("xs")
        weights = [1 if name in ("x", "y", "z", "xs", "w") else 3 for name in names]
        return self.rng.choices(names, weights)[0] if names else LEAVES[kind]


def _indented(text, level):
    return "\n".join("    " * level + line for line in text.split("\n"))


class Step(NamedTuple):
    source: str
    features: set[str]


def random_steps(seed, favoured=()):
    """They never end."""
    rng = random.Random(seed)
    while True:
        writer = Writer(rng, favoured)
        source = writer.step()
        if _compiled(source):  # Python does not allow := everywhere.
            yield Step(source, writer.features)


def _compiled(source, file="<step>"):
    try:
        with warnings.catch_warnings(action="ignore"):
            return compile(source, file, "exec")
    except SyntaxError:
        return None


class Point(Valuation):
    def definition(self, atom):
        """A count's is a whole table of other counts, which takes long."""
        return () if isinstance(atom, counts.Count) else atom.definition()

    def meets(self, truths):
        return all(map(self.holds, truths))

    def entries(self, vector, row):
        """Each with the row in which it stands."""
        if isinstance(vector, Segments):
            return [entry for part in vector.parts for entry in self.entries(part, row)]
        rows = self.rows(vector.rows, row)
        return [(vector.entry, own) for own in rows if self(vector.weight, own)]

    def agrees(self, ours, real, row):
        """In value, in structure and in type."""
        if isinstance(ours, Symbol):
            has_sort = type(real) in SORTS and SORTS[type(real)] in ours.sort
            return has_sort and self.term(ours.term, row) == real
        if isinstance(ours, Maybe):
            return self.agrees(ours.value if self(ours.present, row) else None, real, row)
        if isinstance(ours, Named):
            return self.agrees(ours.record, real, row)
        if isinstance(ours, Record):
            return type(real) is ours.kind and all(
                self.agrees(field, getattr(real, name), row) for name, field in ours.fields.items()
            )
        if isinstance(ours, Rows | Segments):
            kinds, entries = (list, tuple), self.entries(ours, row)
        elif isinstance(ours, list | tuple):
            kinds, entries = (type(ours),), [(entry, row) for entry in ours]
        else:
            return type(ours) is type(real) and ours == real
        if type(real) not in kinds or len(real) != len(entries):
            return False
        return all(self.agrees(a, b, own) for (a, own), b in zip(entries, real, strict=True))


class Inputs:
    """A step's arguments, as symbols."""

    def __init__(self, rng):
        self.rng = rng
        longest = rng.choice([70, 10**5, 10**5])  # An index with few values is made of counts.
        self.n, self.m = (Variable(name, Interval(rng.randint(0, 1), longest)) for name in "nm")
        ranges = [(-3, 4), (0, 3), (0, 1), (0, 2), (-1, 2), (0, 1)]
        self.numbers = [Variable("a number", Interval(*ends)) for ends in ranges]
        most = rng.choice([2, 2, 5000])  # Sums of a wide entry are not made of counts.
        columns = [(0, 1, self.n), (-1, most, self.n), (0, 2, self.m)]
        self.columns = [
            counts.RowVariable("an entry", Interval(low, high), length.term)
            for low, high, length in columns
        ]

    def symbols(self):
        x, y, z, *xs = (Symbol(number.term) for number in self.numbers)
        return [x, y, z, xs, *(Rows(own.rows, Symbol(own.term)) for own in self.columns)]

    def drawn(self):
        """A value for each variable, and the arguments that they make."""
        given = {own: self._small(own) for own in (self.n, self.m, *self.numbers)}
        for column in self.columns:
            given[column] = [self._small(column) for _ in range(given[column.rows.atom])]
        x, y, z, *xs = (given[number] for number in self.numbers)
        return given, [x, y, z, xs, *(list(given[column]) for column in self.columns)]

    def _small(self, variable):
        return self.rng.randint(variable.bounds.low, min(variable.bounds.high, 6))


class Outcome(NamedTuple):
    is_followed: bool
    values: int = 0
    """At how many points its value was compared."""
    errors: int = 0
    """At how many it had to raise an error, and did."""
    disagreement: str = ""


def _loaded(text, file, names):
    module = dict(names)
    linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
    exec(_compiled(text, file), module)  # noqa: S102
    return module


@functools.cache
def _prelude():
    return _loaded(PRELUDE, "<prelude>.py", {"__name__": __name__})


def check(source, seed=0):
    """The seed chooses the bounds of the inputs, and the points."""
    file = f"<step {zlib.crc32(source.encode())}>.py"
    module = _loaded(source, file, _prelude())
    try:
        with Workspace(BUDGET).entered() as workspace:
            return _compared(module, Inputs(random.Random(seed)), workspace)
    except Exception:
        return Outcome(True, disagreement=traceback.format_exc(limit=-4))
    finally:
        del linecache.cache[file]


def _compared(module, inputs, workspace):
    try:
        with paths.tracing() as trace:
            result = Interpreter({}).run(module["step"], *inputs.symbols())
    except Untraceable:
        return Outcome(False)
    workspace.budget = 10**9
    outside = [module.get("TABLE"), module.get("helper", check).__defaults__]
    values = errors = 0
    for _ in range(POINTS):
        given, arguments = inputs.drawn()
        point = Point(given)
        if not point.meets(trace.requirements):
            continue
        before = copy.deepcopy([arguments, outside])
        try:
            real = module["step"](*arguments)
        except Exception as error:
            real = error
        must_raise = not point.meets(trace.refusals)
        if [arguments, outside] != before:
            fault = "changes an argument or a global"
        elif isinstance(real, Exception) if must_raise else point.agrees(result, real, {}):
            values, errors = values + (not must_raise), errors + must_raise
            continue
        else:
            fault = f"gives {real!r}, and the trace {'an error' if must_raise else 'differs'}"
        return Outcome(True, values, errors, f"On {before[0]}, CPython {fault}.")
    return Outcome(True, values, errors)


def shrunk(source, seed=0):
    """A step that disagrees, without the statements that it can do without."""
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.stmt) and node.col_offset:
            shorter = "".join(lines[: node.lineno - 1] + lines[node.end_lineno :])
            if _compiled(shorter) and check(shorter, seed).disagreement:
                return shrunk(shorter, seed)
    return source
