"""A protocol as a step of a larger one, and the engine's dealing of encrypted inputs."""

import attrs
import pytest
import subprotocols as sub
from well_known import itself

import blindchi
from blindchi.backends import get_backend
from blindchi.engine import IncompatibleError, InputError, Party, Plan, StateError, StepError
from blindchi.engine.tracing import TracedParty
from blindchi.simulators import audit
from blindchi.simulators.search.replay import replay
from blindchi.spec import CAROL, FELIX, Key, call, concatenate, parameter
from blindchi.spec.ir import nodes
from blindchi.spec.protocols.textbook import TEXTBOOK

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

SHORT = get_backend("paillier", 256)
MULTIPLICATION = TEXTBOOK["secure-multiplication"]


@pytest.mark.parametrize(
    ("protocol", "carol", "felix", "outputs"),
    [
        (sub.bit_decomposition(), None, 11, (None, [1, 1, 0, 1])),
        (sub.minimum(), None, {"a": 200, "b": 31}, (None, [31])),
        (sub.minimum(), None, {"a": 7, "b": 7}, (None, [7])),
        (sub.opened_square(), 5, 7, ([144], None)),
        (sub.swapped_cube(), 6, None, ([216], None)),
        (sub.division(d=1, shift=10), None, 3, (None, [-7])),
    ],
)
def test_it_gives_what_plain_arithmetic_does(protocol, carol, felix, outputs):
    played = blindchi.play(protocol, carol, felix, backend=SHORT)
    assert (played.carol, played.felix) == outputs


def test_two_calls_share_no_draw():
    names = [draw.name for draw in sub.swapped_cube().find(nodes.Draw)]
    assert names == ["first.r", "first.s", "second.r", "second.s"]


def test_messages_in_a_row_from_one_party_go_as_one():
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 4)
    shares = call(sub.to_shares(), "shares", x=x)
    square = call(MULTIPLICATION, "square", a=x, b=x)
    protocol = sub.made("joined", [shares, square], square.output(FELIX), itself, [x])
    fields = [[field.name for field in round_.fields] for round_ in protocol.rounds]
    assert fields == [["shares.y", "square.u", "square.v"], ["square.h"]]


def test_a_call_brings_its_needs_and_its_warning():
    pk = Key(CAROL)
    x = FELIX.encrypted("x", pk, 1, 4)
    step = call(attrs.evolve(MULTIPLICATION, leaks="it tells all"), "m", a=x, b=x, bits=200)
    protocol = sub.made("caller", [step], step.output(FELIX), itself, [x])
    assert protocol.leaks == "in its call of secure-multiplication, it tells all"
    with pytest.raises(IncompatibleError, match="400 plaintext bits"):
        Plan(protocol, SHORT)


def test_a_longer_vector_cannot_share_the_masks_of_a_shorter_one():
    x = FELIX.encrypted("x", Key(CAROL), parameter("n"), 4)
    step = call(sub.lowest_bit(), "bit", x=x)
    protocol = sub.made("caller", [step], step.output(FELIX), sub.parity, [x])
    Plan(protocol, SHORT, n=1)
    with pytest.raises(StepError, match="given 2 entries, where its protocol takes 1"):
        Plan(protocol, SHORT, n=2)


@pytest.mark.heavy
def test_nothing_about_a_called_protocol_is_taken_on_trust():
    def calling(inner, scale):
        def ideal(x):
            return [x[0] * scale // 10]

        x = FELIX.encrypted("x", Key(CAROL), 1, 2**32)
        step = call(inner, "step", x=x * scale)
        protocol = sub.made("caller", [step], step.output(FELIX), ideal, [x], tolerance=1)
        return [own.rule for own in audit(protocol, methods=["static", "claims"]).findings]

    assert calling(sub.division(), 1) == []
    assert calling(sub.division(), 2**20) == ["wide enough"]
    assert calling(sub.division(spaced=True), 1) == ["uniform"]


@pytest.mark.heavy
def test_a_call_keeps_the_claims_that_the_audit_cannot_guess():
    def chosen(choice, messages):
        return [messages[choice[0]]]

    choice, messages = CAROL.input("i", 1, 3), FELIX.input("m", 3, 16)
    given = {"choice": choice, "messages": messages, "pk": Key(CAROL), "bits": 4}
    step = call(TEXTBOOK["oblivious-transfer"], "pick", **given)
    protocol = sub.made("caller", [step], step.output(CAROL), chosen, [choice, messages])
    assert audit(protocol, methods=["static", "claims"]).proof.proved


def test_the_new_operations_agree_with_python():
    def ideal(c, f):
        return [
            sum(c) - 1,
            9 - c[0],
            f[1] // 2,
            17 // (f[0] + 1),
            17 % (f[0] + 1),
            f[1] // (f[0] + 1),
        ]

    pk = Key(CAROL)
    c, f = CAROL.input("c", 3, 8), FELIX.input("f", 2, 8)
    one = sub.Back(h=pk.encrypt(c))
    divisor = f.at(0) + 1
    his = concatenate(f.at(1) // 2, 17 // divisor, 17 % divisor, f.at(1) // divisor)
    result = concatenate(one.h.sum() - 1, 9 - one.h.at(0), pk.encrypt(his))
    protocol = sub.made("all", [one], result, ideal, [c, f])
    assert blindchi.play(protocol, [3, 4, 5], [2, 7], backend=SHORT).felix == [11, 6, 3, 5, 2, 2]
    assert audit(protocol, methods=["static", "claims"]).proof.proved


def both(**his):
    plan = Plan(MULTIPLICATION, SHORT, n=1)
    return TracedParty(plan, CAROL, {}), TracedParty(plan, FELIX, his, record=True)


def test_a_party_holds_only_ciphertexts_and_its_view_replays():
    carol, felix = both(a=[6], b=[7])
    blindchi.engine.exchange(carol, felix)
    [secret] = carol.secret_keys.values()
    assert [*secret.decrypt_many(felix.output())] == [42]
    assert not any(isinstance(node, nodes.Sealed) for node in felix.values)
    assert felix.view().inputs == {}
    assert replay(felix.plan, felix.view()).output() == felix.output()


def test_a_party_waits_to_be_dealt_values_in_range():
    carol, felix = both(a=[6], b=[2**32])
    with pytest.raises(StateError, match=r"call carol.deal\(felix\) first"):
        felix.send()
    with pytest.raises(InputError, match="'b' must hold codes from 0 to 4294967295"):
        carol.deal(felix)
    with pytest.raises(InputError, match="'b' is missing"):
        Party(carol.plan, CAROL, {}).deal(Party(carol.plan, FELIX, {"a": [1]}))
