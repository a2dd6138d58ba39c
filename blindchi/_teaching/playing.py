"""`play`: any protocol on given inputs, with both sides here or one on each end of a link."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import attrs

from blindchi._base import arguments
from blindchi._base.errors import UsageError, notify, translated
from blindchi._base.loading import backend_of, checked_sizes, family_of
from blindchi._session.hosting import Host, visit
from blindchi._teaching import sizes
from blindchi._teaching.student import Setup, Student
from blindchi._teaching.transcript import Parties, Play, record
from blindchi.backends import Backend
from blindchi.engine import Plan, exchange
from blindchi.engine.tracing import TracedParty
from blindchi.simulators.runs.cases import agrees, in_place_of_the_default
from blindchi.simulators.runs.referee import refereed
from blindchi.spec import CAROL, FELIX, Protocol, Role
from blindchi.spec.ir.nodes import Holder

_TIMEOUT = 30


def play(
    protocol: str | Protocol,
    carol: object = None,
    felix: object = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    backend: str | Backend[Any] = "paillier",
    key_bits: int | None = None,
    invite: str | None = None,
    timeout: float = _TIMEOUT,
    insecure: bool = False,
) -> Play:
    """Run a protocol. Each party's inputs go by name, or as they are if it has only one.

    Sizes that do not follow from the inputs go in `parameters`. With an `invite` from `host`, only
    Carol is played here. Encrypted inputs and outputs are given and shown as their plaintexts.
    """
    if invite is None:
        with translated(remote=False):
            given = {Holder.CAROL: carol, Holder.FELIX: felix}
            return _both_sides(_setup(protocol, given, parameters, backend, key_bits))
    if felix is not None:
        raise UsageError("with an invite you play Carol alone, so leave out Felix's inputs.")
    with translated(remote=True):
        setup = _setup(protocol, {Holder.CAROL: carol}, parameters, backend, key_bits)
        student = _student(CAROL, setup, insecure)
        invite = arguments.text("invite", invite)
        return _played(visit(student, invite, arguments.timeout("timeout", timeout)))


@translated(remote=True)
def host(
    protocol: str | Protocol,
    felix: object = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    backend: str | Backend[Any] = "paillier",
    key_bits: int | None = None,
    listen: str = "127.0.0.1:0",
    advertise: str | None = None,
    timeout: float = _TIMEOUT,
    insecure: bool = False,
) -> Host[Play]:
    """Listen for Carol, to play Felix. Give her the `invite`, and `wait` for the `Play`."""
    setup = _setup(protocol, {Holder.FELIX: felix}, parameters, backend, key_bits)
    listen = arguments.text("listen", listen)
    advertise = arguments.optional(arguments.text)("advertise", advertise)
    student = _student(FELIX, setup, insecure)
    return Host(student, listen, advertise, arguments.timeout("timeout", timeout))


def _setup(
    protocol: object,
    given: Mapping[Holder, object],
    parameters: object,
    backend: object,
    key_bits: object,
) -> Setup:
    family = family_of(protocol)
    if len(given) == 1:
        family = attrs.evolve(family, make=partial(_for_a_link, family.make))
    built = sizes.built_for(family, given, checked_sizes(parameters))
    sizes.note_likely_bits(built.protocol, built.inputs)
    scheme = in_place_of_the_default(built.protocol, backend_of(backend, key_bits))
    known = sizes.from_lengths(built.protocol, built.inputs, built.parameters)
    return Setup(built.protocol, built.arguments, scheme, built.inputs, known)


def _for_a_link(make: Callable[..., object], /, **arguments: int) -> object:
    protocol = make(**arguments)
    if isinstance(protocol, Protocol) and protocol.is_dealt:
        raise UsageError(
            f"{protocol.name} cannot be played over a link, as it has encrypted inputs. Neither "
            "party may know their plaintexts, and a link has no third party to deal them. Play "
            "both sides on one machine, or call it from a protocol whose inputs are plaintexts."
        )
    return protocol


def _both_sides(setup: Setup) -> Play:
    setup = attrs.evolve(setup, sizes=sizes.from_values(setup.protocol, setup.inputs, setup.sizes))
    plan = setup.plan()
    if plan.protocol.keys and setup.backend.weakness:
        notify(setup.backend.weakness)
    parties = {
        role.holder: TracedParty(plan, role, setup.inputs_of(role)) for role in (CAROL, FELIX)
    }
    exchange(*parties.values())
    for party in parties.values():
        party.output()  # The last step may draw.
    ideal = _ideal_outputs(plan, parties, setup)
    outputs = refereed(parties.values(), ideal)
    played = record(plan, parties, setup.arguments, outputs)
    for role in (role for role in ideal if not agrees(plan, role, outputs[role], ideal[role])):
        is_encrypted = str(role).lower() in played.encrypted
        if is_encrypted and None in outputs[role]:
            notify(
                f"{role}'s output is too large for this backend to decrypt, so it was not checked"
            )
            continue
        notify(
            f"{role}'s output is not the ideal function's. A value may have wrapped around on "
            "this backend, or the inputs break a promise. `blindchi audit` looks into it"
        )
    return played


def _ideal_outputs(plan: Plan, parties: Parties, setup: Setup) -> dict[Role, Any]:
    """It is empty if they cannot be had."""
    protocol = plan.protocol
    keys = {key.name: parties[key.owner].public_keys[key] for key in protocol.keys}
    moduli = {name: key.modulus for name, key in keys.items() if key.modulus}
    inputs = setup.inputs_of(CAROL), setup.inputs_of(FELIX)
    try:
        draws = {coin.name: parties[coin.holder].evaluate(coin) for coin in protocol.coins}
        return plan.ideal(*inputs, draws=draws, moduli=moduli)
    except Exception as error:  # The ideal function is the user's own code.
        notify(
            f"the outputs could not be checked, as the ideal function fails with "
            f"{type(error).__name__}. `blindchi audit` looks into it"
        )
        return {}


def _student(role: Role, setup: Setup, insecure: object) -> Student:
    protocol = setup.protocol
    dangers = [
        setup.backend.weakness if protocol.keys else "",
        protocol.leaks and f"{protocol.name} leaks",
    ]
    for danger in filter(None, dangers):
        if not arguments.flag("insecure", insecure):
            raise UsageError(f"{danger}. To go ahead, both sides must pass --insecure.")
    return Student(role, setup)


def _played(result: Play | None) -> Play:
    if result is None:
        raise RuntimeError("a side always ends with a play or an error")
    return result
