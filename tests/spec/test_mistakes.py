"""What a newcomer gets wrong. Each mistake raises SpecError, with its line and the fix."""

import inspect
import re
import sys
from types import ModuleType

import pytest
from harness import ROOT

import blindchi
from blindchi import spec
from blindchi.spec import CAROL, SpecError, gadgets

PRELUDE = """\
import numpy as np
from blindchi.spec import *
from blindchi.spec.gadgets import blind
from blindchi.spec.protocols.textbook import TEXTBOOK

class Rows(Message):
    rows: Sent[Fresh[Carol, Key[Carol]]]
def same(x):
    return x
def message(annotation, value):
    return type("M", (Message,), {"__annotations__": {"v": annotation}})(v=value)

n = parameter("n")
c, f = CAROL.input("c", n), FELIX.input("f", n)
pk = Key(CAROL)
one = Rows(rows=pk.encrypt(c))
D, x = one.rows, FELIX.encrypted("x", pk, 1)
out = Output(c, ideal=same, of=[c])
times = TEXTBOOK["secure-multiplication"]
"""

MISTAKES = {
    "D - [0, 1, 2]": "ROLE.compute(function).vector(length)",
    "[0, 1, 2] - D": "ROLE.compute(function).vector(length)",
    "np.arange(3) * D": "ROLE.compute(function).vector(length)",
    "f + (1, 2)": "ROLE.compute(function).vector(length)",
    "D - None": "Use a whole number",
    "D + one": "a message's field",
    "D * D": "secure-multiplication",
    "D ** f": "E(a)^k is a * k",
    "D / 2": "key.inverse(divisor)",
    "D // 2": "approximate-division",
    "D % pk.modulus": "mod N already",
    "f % D": "mod N already",
    "D < 3": "one can only add",
    "D == 0": "key.count_zeros",
    "D[0]": ".at(index)",
    "len(D)": "the size that it was declared with",
    "sum(D)": ".sum()",
    "[own for own in f]": ".at(index)",
    "D.decrypt()": "key.decrypt(ciphertexts)",
    "D.refesh()": "Write refresh",
    "D.refresh(pk)": "Write refresh()",
    "D.follows(same)": "Put it on key.decrypt",
    "D.times(f)": "Write times(scalars, *, bits, per=None)",
    "D.shuffle()": "Write shuffle(run)",
    "x.at(1)": "Count from 0",
    "f.refresh()": "key.encrypt(value)",
    "f / 2": "Use //",
    "f >> 1": "Use // 2**k",
    "f ^ f": "(a + b) % 2",
    "f & 1": "ROLE.compute(function, value)",
    "f < f": "ROLE.compute(function, value)",
    "D * (f == f)": "ROLE.compute",
    "abs(f)": "ROLE.compute(function, value)",
    "f if f else f": "move the choice into a function",
    "f.within(0)": "Write within(low, high)",
    "f.follows(same, n)": "which is 2 arguments",
    "FELIX.compute(same, f) + 1": ".vector(length)",
    "FELIX.compute(same, f).within(0, 1)": ".vector(length)",
    "FELIX.compute(same, f, f)": "which is 2 arguments",
    "FELIX.compute(same(f))": "do not call it",
    "FELIX.input('a', 2) + FELIX.input('b', 3)": "Make them equally long",
    "range(n)": "build the protocol in a function",
    "n / 2": "derive",
    "n < 3": "derive",
    "1 << n": "derive",
    "n.bit_length()": "derive(int.bit_length, n)",
    "derive(same)": "which is 0 arguments",
    "parameter(3)": "put it in quotes",
    "parameter('k', 2)": "Write parameter(name, *, least=1",
    "parameter('k', least='2')": "least=1",
    "parameter('k', most=4, default=5)": "from its least to its most",
    "CAROL.input('a')": "Write input(name, rows, levels=2",
    "CAROL.input(n, 2)": "a name",
    "CAROL.input('a', 1, 0)": "Make it 1 or more",
    "CAROL.input('a', 1, 1e6)": "Use a whole number",
    "CAROL.table('a', n, 2)": 'parameters("levels")',
    "CAROL.encrypted('a', pk, 1)": "Give Key(FELIX)",
    "FELIX.encrypted('a', 1, 2)": "Give Key(CAROL)",
    "FELIX.uniform('r')": "Write uniform(name, below",
    "FELIX.uniform('r', 8, 3)": "count=1",
    "FELIX.uniform('r', below=0)": "Make it 1 or more",
    "FELIX.random('r', 8)": "uniform",
    "Key()": "Write Key(owner, name='pk')",
    "Key('pk')": "Key(CAROL)",
    "pk.n": "modulus",
    "pk.encrypt(0)": "Add a public number to a ciphertext",
    "pk.decrypt(D)": "Send the ciphertexts to Carol",
    "pk.needs(64)": "Write needs(*, plaintext_bits",
    "one.row": "Write rows",
    "one.rows + c": "Send it in a Message",
    "Rows(pk.encrypt(c))": "Write Rows(rows=...)",
    "Rows(rows=pk.encrypt(c) * 2)": "Call .refresh()",
    "Rows(rows=c)": "key.encrypt",
    "Fresh[Carol]": "Fresh[Carol, Key[Carol]]",
    "Plain[Carol, Key[Carol]]": "Plain[Felix]",
    "concatenate([D, D])": "concatenate(*vectors)",
    "concatenate(D, f)": "plaintexts or ciphertexts",
    "blind(D)": "Write blind(x, r",
    "Output(c, same, [c])": "Write Output(value, *, ideal, of",
    "Output(c, ideal=same, of=c)": "of=[...]",
    "Output(c, ideal=same, of=[c, f])": "which is 2 arguments",
    "Output(D, ideal=same, of=[D])": "as they were declared",
    "Output([D, D], ideal=same, of=[c])": "concatenate",
    "Output(pk.encrypt(c), ideal=same, of=[c])": "key.decrypt",
    "Output(c, ideal=same, of=[c], tolerance=0.5)": "Use a whole number",
    "Protocol(rounds=[one], outputs=[out])": "Write Protocol(*, name",
    "Protocol(name='p', rounds=one, outputs=[out])": "rounds=[...]",
    "Protocol(name='p', rounds=[Rows], outputs=[out])": "Name(field=value)",
    "Protocol(name='p', rounds=[one], outputs=out)": "outputs=[...]",
    "Protocol(name='p', rounds=[one], outputs=[c])": "Output(value",
    "Protocol(name='p', rounds=[one], outputs=[out, out])": "concatenate",
    "Protocol(name='p', rounds=[one], outputs=[out], needs=[64])": "key.needs",
    "Lesson(title='t')": "Write Lesson(*, problem",
    "call('secure-multiplication', 'm', a=x, b=x)": "TEXTBOOK[",
    "call(times, a=x, b=x)": "Write call(protocol, name",
    "call(times, 'm', a=x, b=x) + 1": ".output(ROLE)",
    "one * 2": "its fields: rows",
    "call(times, 'm', a=x)": "b=...",
    "call(times, 'm', a=x, b=x, bit=3)": "Write bits",
    "call(times, 'm', a=x, b=x, bits=0)": "from 1 to 512",
    "call(times, 'm', a=x, b=f)": "key.encrypt",
    "call(times, 'm', a=x, b=x).output(CAROL)": "Ask for Felix's",
}

FIELDS = {
    "message(int, c)": "must be annotated",
    "message(Fresh[Carol, Key[Carol]], D)": "must be annotated",
    "message(Sent[Fresh[Key[Carol], Carol]], D)": "The sender comes first",
    "message(Sent[Cipher[Felix, Key[Felix]]], D)": "Write Key[Carol]",
    "message(Sent[Cipher[Felix, pk]], D)": "Write Key[Carol]",
    "message('Sent[Missing]', D)": "Import it",
}


@pytest.mark.parametrize(("line", "fix"), (MISTAKES | FIELDS).items())
def test_it_is_named_with_its_line_and_the_fix(line, fix, monkeypatch):
    module = ModuleType("mine")
    monkeypatch.setitem(sys.modules, "mine", module)
    with pytest.raises(SpecError) as caught:
        exec(compile(PRELUDE + line, "mine.py", "exec"), vars(module))  # noqa: S102
    number = 11 if line in FIELDS else PRELUDE.count("\n") + 1
    assert str(caught.value).startswith(f"mine.py, line {number}: ")
    assert fix in str(caught.value)


def test_values_still_serve_as_keys_and_members():
    a, b = CAROL.input("a", 1), CAROL.input("b", 1)
    assert b in [a, None, b]
    assert a not in [b]
    assert a != b
    assert {a: 1, b: 2}[b] == 2
    assert not hasattr(a, "other")


def test_a_public_step_that_fails_has_its_line(tmp_path):
    spec = tmp_path / "mine.py"
    ending = (
        "def size(n):\n    return n // 0\n"
        "r = CAROL.uniform('r', derive(size, n))\n"
        "protocol = Protocol(name='p', rounds=[Rows(rows=pk.encrypt(r))], outputs=[out])"
    )
    spec.write_text(PRELUDE + ending)
    line = PRELUDE.count("\n") + 3
    for use in (blindchi.explain, blindchi.audit):
        with pytest.raises(blindchi.UsageError, match=rf"size failed: .* \(mine.py, line {line}\)"):
            use(f"{spec}:protocol")


def test_the_manual_gives_every_operations_signature():
    manual = (ROOT / "docs" / "language.md").read_text()
    kinds = [spec.Role, spec.Key, spec.Local, spec.Plain, spec.Cipher, spec.Output, spec.Protocol]
    functions = [getattr(module, name) for module in (spec, gadgets) for name in module.__all__]
    functions += [member for kind in kinds for member in vars(kind).values()]
    explained = [
        own for own in functions if inspect.isfunction(own) and hasattr(own, "__wrapped__")
    ]
    assert len(explained) > 35
    for function in explained:
        title = function.__qualname__.removesuffix(".__init__").rpartition(".")[2]
        names = [name for name in inspect.signature(function).parameters if name != "self"]
        pattern = r"[^`]*".join([rf"\b{title}\(", *names])
        assert re.search(pattern, manual), f"{title}{inspect.signature(function)}"
