"""Protocols that have nothing to do with χ², carried by the session layer alone."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from any_protocol import ProtocolEndpoint

from blindchi._base.errors import PeerError, UsageError
from blindchi._session import file_driver
from blindchi._session.drivers import ScriptRunner, in_process, over_link
from blindchi._session.endpoint import Endpoint
from blindchi._session.journal import KeptJournal
from blindchi._session.lockstep import Run
from blindchi._session.packet import Packet
from blindchi._session.protocol_endpoint import parameters_of
from blindchi._session.state import State
from blindchi._transport import envelope, tls
from blindchi._transport.link import Link
from blindchi.backends import get_backend
from blindchi.engine import InputError, Plan
from blindchi.spec import (
    CAROL,
    FELIX,
    Carol,
    Felix,
    Fresh,
    Key,
    Message,
    Output,
    Plain,
    Protocol,
    Sent,
    combine,
    parameter,
)
from blindchi.spec.mirror import mirror

PRICES = {"prices": [3, 1, 4]}
AMOUNTS = {"amounts": [2, 7, 1]}


class Prices(Message):
    value: Sent[Fresh[Felix, Key[Felix]]]


class Masked(Message):
    value: Sent[Fresh[Carol, Key[Felix]]]


class Opened(Message):
    value: Sent[Plain[Felix]]


class Bill(Message):
    value: Sent[Plain[Carol]]


def dot(x, y):
    return [sum(a * b for a, b in zip(x, y, strict=True))]


def bill(rounds):
    """Felix sends first. The output is his after 2 rounds, hers after 3, and both's after 4."""
    n = parameter("n")
    prices = FELIX.input("prices", n, 10)
    amounts = CAROL.input("amounts", n, 10)
    key = Key(FELIX, "his")

    def output(value):
        return Output(value, ideal=dot, of=[prices, amounts])

    one = Prices(value=key.encrypt(prices))
    total = combine(one.value.times(amounts, bits=4))
    if rounds == 2:
        two = Masked(value=total.refresh())
        return Protocol(name="bill", rounds=[one, two], outputs=[output(key.decrypt(two.value))])
    mask = CAROL.uniform("mask", below=2**20)
    two = Masked(value=(total + mask).refresh())
    three = Opened(value=key.decrypt(two.value).within(0, 2**21))
    hers = three.value - mask
    if rounds == 3:
        return Protocol(name="bill", rounds=[one, two, three], outputs=[output(hers)])
    four = Bill(value=hers.within(0, 81 * n))
    outputs = [output(hers), output(four.value)]
    return Protocol(name="bill", rounds=[one, two, three, four], outputs=outputs)


def price_list():
    """One round, which is streamed."""
    prices = FELIX.input("prices", parameter("n"), 10)
    one = Opened(value=prices.within(0, 9))
    return Protocol(name="list", rounds=[one], outputs=[Output(one.value, ideal=list, of=[prices])])


def plan_for(protocol, n=3):
    return Plan(protocol, get_backend("paillier", 128), n=n)


# Each has a protocol, the inputs of the side that sends second, and both outputs, hers first.
CASES = {
    "one round": (price_list(), {}, ([3, 1, 4], None)),
    "for the first sender": (bill(2), AMOUNTS, (None, [17])),
    "for the second sender": (bill(3), AMOUNTS, ([17], None)),
    "for both": (bill(4), AMOUNTS, ([17], [17])),
}


def in_one_process(carol, felix, _):
    return in_process(carol(), felix())


def over_loopback(carol, felix, _):
    def play(endpoint, connection):
        with Link(connection, 30) as link:
            return over_link(ScriptRunner(endpoint), link)

    listener = tls.Listener("127.0.0.1", 0)
    with ThreadPoolExecutor() as pool:
        his = pool.submit(lambda: play(felix(), listener.accept()))
        try:
            return play(carol(), tls.connect(listener.invite, 30)), his.result()
        finally:
            listener.close()


def step(endpoint, folder, message, code="A" * 32):
    path = folder / f"{endpoint.role}.state"
    with file_driver.locked(path):
        new = State(role=endpoint.role, code=code, client="test")
        state = State.load(path) if path.exists() else new
        return file_driver.advance(endpoint, state, path, message)


def by_files(carol, felix, folder):
    """Every step is made twice, each time by a new endpoint."""
    code = envelope.new_code()
    results = {}
    message = None
    mover, other = felix, carol
    while len(results) < 2:
        first = step(mover(), folder, message, code)
        written = first.send and first.send.read_bytes()
        outcome = step(mover(), folder, message, code)
        assert (outcome, outcome.send and outcome.send.read_bytes()) == (first, written)
        if outcome.finished:
            results[mover] = outcome.result
        message = outcome.send
        mover, other = other, mover
    return results[carol], results[felix]


TRANSPORTS = [in_one_process, over_loopback, by_files]


@pytest.mark.heavy
@pytest.mark.parametrize("carry", TRANSPORTS)
@pytest.mark.parametrize("first", [FELIX, CAROL], ids=str)
@pytest.mark.parametrize("case", CASES)
def test_any_protocol_is_carried(case, first, carry, tmp_path):
    protocol, seconds_inputs, expected = CASES[case]
    inputs = {FELIX: PRICES, CAROL: seconds_inputs}
    if first is CAROL:
        protocol = mirror(protocol)
        inputs = {CAROL: PRICES, FELIX: seconds_inputs}
        expected = expected[::-1]
    plan = plan_for(protocol)
    outputs = carry(
        lambda: ProtocolEndpoint(plan, CAROL, inputs[CAROL]),
        lambda: ProtocolEndpoint(plan, FELIX, inputs[FELIX]),
        tmp_path,
    )
    assert outputs == expected


@pytest.mark.parametrize("carry", TRANSPORTS)
def test_other_parameters_are_refused(carry, tmp_path):
    with pytest.raises(UsageError, match="parameter n is 2 here and 3 there"):
        carry(
            lambda: ProtocolEndpoint(plan_for(bill(4), n=2), CAROL, {"amounts": [1, 2]}),
            lambda: ProtocolEndpoint(plan_for(bill(4)), FELIX, PRICES),
            tmp_path,
        )


def test_another_protocol_of_the_same_name_is_refused():
    with pytest.raises(UsageError, match="spec digest is"):
        in_process(
            ProtocolEndpoint(plan_for(bill(3)), CAROL, AMOUNTS),
            ProtocolEndpoint(plan_for(bill(4)), FELIX, PRICES),
        )


def test_a_bad_input_shows_before_anything_is_sent():
    with pytest.raises(InputError):
        ProtocolEndpoint(plan_for(bill(4)), CAROL, PRICES)


def test_an_input_that_changes_between_steps_can_be_put_back(tmp_path):
    plan = plan_for(bill(4))
    offer = step(ProtocolEndpoint(plan, FELIX, PRICES), tmp_path, None).send
    reply = step(ProtocolEndpoint(plan, CAROL, AMOUNTS), tmp_path, offer).send
    with pytest.raises(UsageError, match="inputs have changed"):
        step(ProtocolEndpoint(plan, FELIX, {"prices": [3, 1, 5]}), tmp_path, reply)
    assert step(ProtocolEndpoint(plan, FELIX, PRICES), tmp_path, reply).send


def test_runs_that_either_side_begins_share_packets_in_any_order():
    hers_first = plan_for(mirror(bill(2)))
    his_first = plan_for(bill(2))

    class Both(Endpoint):
        def script(self):
            carols = self.role is CAROL
            runs = [
                Run("a", hers_first, PRICES if carols else AMOUNTS),
                Run("b", his_first, AMOUNTS if carols else PRICES),
            ]
            lockstep = self.lockstep(runs, b"session", self.pool.workers())
            if carols:
                lockstep.receive((yield from self.ask(None, lockstep.due)))
            last = yield from self.exchange_rounds(lockstep, Packet())
            yield from self.tell(last.unsent)
            return [party.output() for party in lockstep.parties.values()]

    parameters = parameters_of(his_first)
    outputs = in_process(Both(CAROL, parameters), Both(FELIX, parameters))
    assert outputs == ([[17], None], [None, [17]])


def test_a_message_after_the_end_is_refused():
    runner = ScriptRunner(ProtocolEndpoint(plan_for(price_list()), CAROL, {}))
    with pytest.raises(PeerError, match="not readable"):
        runner.receive([b"junk"])
    with pytest.raises(PeerError, match="out of turn"):
        runner.receive([Packet().encode()])


def test_two_draws_cannot_share_an_entry():
    journal = KeptJournal({})
    journal.once("mask", Packet)
    with pytest.raises(RuntimeError, match="share"):
        journal.once("mask", Packet)


@pytest.mark.heavy
def test_the_session_layer_loads_nothing_of_scoring():
    code = (
        "import sys, blindchi._session.protocol_endpoint, blindchi._session.file_driver;"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120)
    assert [
        word for word in ("_scoring", "_tables", "_results") if f"blindchi.{word}" in loaded
    ] == []
