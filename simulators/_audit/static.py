"""The paper's lemma as rules on a protocol's graph, with the conditions it leaves unsaid.

If every rule holds, and every claim is true, the derived simulators are right. Replace the fields
one at a time from the last: each is either hidden by the sender's key, or is a new encryption of a
value that the output and an unused mask determine.
"""

from collections.abc import Iterator
from fractions import Fraction

from blindchi.engine import IncompatibleError, Plan
from blindchi.simulators._audit.report import Finding, Section, power_of_two
from blindchi.simulators.cases import ProtocolUnderTest, public_value
from blindchi.simulators.decomposition import Decomposition, decompose
from blindchi.simulators.witness import Witness
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import count_paths, fresh_sources, walk
from blindchi.spec.ir.nodes import Node

SECURITY = 40
_SIZES = [(1, 1, 1), (2, 2, 1), (12, 3, 2), (1000, 3, 20), (1000, 256, 1), (50_000_000, 2, 100)]


class RuleViolation(Exception):
    """A rule's name, and how it is broken."""


def check_statically(subject: ProtocolUnderTest) -> Section:
    findings: dict[tuple[nodes.Received, str], Finding] = {}
    worst, rows, others = Fraction(0), 0, 0
    for sizes, parameters in ((s, p) for s in _SIZES for p in subject.uneven(subject.sizes(*s))):
        try:
            plan = subject.plan(parameters)
        except IncompatibleError:
            continue
        distance, rows, others = Fraction(0), sizes[0], max(others, sizes[1])
        for anatomy in decompose(subject.protocol):
            faults = list(_stale(plan, anatomy))
            try:
                distance += (own := mask_distance(plan, anatomy))
                if own and distance > Fraction(1, 2**SECURITY):
                    reach, distance = power_of_two(min(distance, Fraction(1))), distance - own
                    detail = f"with this mask the distance may reach {reach}, above 2^-{SECURITY}"
                    raise RuleViolation("wide enough", detail)
            except RuleViolation as fault:
                faults.append(fault)
            for rule, detail in (fault.args for fault in faults):
                at = Witness(parameters=dict(parameters), inputs={})
                finding = Finding(
                    method="static",
                    party=str(anatomy.field.holder),
                    round=anatomy.round,
                    field=anatomy.field.name,
                    rule=rule,
                    detail=detail,
                    witness=at if rule == "wide enough" else None,
                )
                findings.setdefault((anatomy.field, rule), finding)
        worst = max(worst, distance)
    coverage = (
        f"Checked every field at up to {rows:,} rows, with other sizes up to {others}, taking the "
        "spec's claims as true."
    )
    if not findings:
        coverage += f" The masks leave a statistical distance of at most {power_of_two(worst)}."
    return Section(
        method="static",
        findings=tuple(findings.values()),
        coverage=(coverage,),
        bound=None if findings else float(worst),
    )


def mask_distance(plan: Plan, anatomy: Decomposition) -> Fraction:
    """How far a field's plaintexts can be from the simulator's. Raises Broken if unbounded."""
    count = plan.length(anatomy.field)
    own = plan.protocol.output_of(anatomy.field.holder)
    if anatomy.is_output and own and public_value(plan, own.tolerance):
        raise RuleViolation(
            "masked", "it is the output only within a tolerance, which can hide a secret"
        )
    if not anatomy.readable or anatomy.is_output or count == 0:
        return Fraction(0)
    _check_unused(plan, anatomy)
    errors = [t.node.error for t in anatomy.outputs if isinstance(t.node, nodes.Encodes)]
    error = sum(public_value(plan, node) for node in errors)
    if not anatomy.secrets and not error:
        return Fraction(0)
    if not anatomy.masks:
        raise _unmasked(anatomy)
    distances, faults = [], []
    for _, mask in anatomy.masks:
        try:
            _check_used_once(plan, anatomy, mask)
            if anatomy.factor is not None:
                _check_unit(plan, anatomy, mask)
                _check_zeros(plan, anatomy)
                return Fraction(0)
            distances.append(count * _additive_distance(plan, anatomy, mask, error))
        except RuleViolation as fault:
            faults.append(fault)
    if not distances:
        raise faults[0]
    return min(distances)


def _unmasked(anatomy: Decomposition) -> RuleViolation:
    if anatomy.draws:
        return RuleViolation("uniform", "its mask is computed from a draw, so it may be biased")
    if anatomy.field.key is None:
        return RuleViolation("encrypted", "it is sent in the clear, with no mask")
    if not anatomy.secrets:
        return RuleViolation(
            "masked", "its claimed error depends on secrets, and no noise drowns it"
        )
    return RuleViolation("masked", "it has no mask, and no claim that it encodes the output")


def _check_unused(plan: Plan, anatomy: Decomposition) -> None:
    for earlier in decompose(plan.protocol):
        if earlier is anatomy:
            return
        used = walk([earlier.field.source])
        for draw in anatomy.draws:
            if draw in used:
                where = f"{earlier.field.name!r} of round {earlier.round}"
                raise RuleViolation(
                    "used once", f"the draw {draw.name!r} was already used in {where}"
                )


def _check_used_once(plan: Plan, anatomy: Decomposition, mask: Node) -> None:
    if count_paths([anatomy.field.source])[mask] > 1:
        raise RuleViolation("used once", "its mask also enters the value that it masks")
    if not _covers(plan, mask, anatomy.field):
        raise RuleViolation("used once", "one mask serves all its entries")


def _check_unit(plan: Plan, anatomy: Decomposition, mask: Node) -> None:
    claim, key = anatomy.secrets[0].node, anatomy.field.key
    if not isinstance(claim, nodes.Within) or key is None:
        raise RuleViolation(
            "unit", "a multiplicative mask hides only a unit, and this value has no bounds"
        )
    low, high, slots = (public_value(plan, n) for n in (claim.low, claim.high, claim.slots))
    if low <= 0 <= high and anatomy.zeros is None:
        raise RuleViolation(
            "unit", "a multiplicative mask hides only a unit, and this value can be 0"
        )
    if slots > 1 or max(-low, high) ** 3 >> plan.backend(key).offers.plaintext_bits:
        raise RuleViolation("unit", "the masked value may be as large as a factor of the modulus")
    if not isinstance(mask, nodes.Unit) or not _is_modulus(mask.modulus, key):
        raise RuleViolation(
            "unit", "a multiplicative mask must be drawn from the units mod the modulus"
        )


def _check_zeros(plan: Plan, anatomy: Decomposition) -> None:
    """Under unit masks only the zeros show. A claim gives how many, and a shuffle where."""
    if anatomy.zeros is None:
        return
    earlier = [a.field for a in decompose(plan.protocol) if a.round < anatomy.round]
    for node in walk([anatomy.zeros.argument], local=True):
        if (node.draws or isinstance(node, nodes.Received)) and node not in earlier:
            raise RuleViolation(
                "shuffled", "its claim about zeros needs a draw, or this or a later round"
            )
    run, shuffle = public_value(plan, anatomy.run), anatomy.shuffle
    if run == 1:
        return
    if shuffle is None or public_value(plan, shuffle.run) != run:
        raise RuleViolation("shuffled", "the runs whose zeros are counted are not each shuffled")
    if count_paths(_sent_with(plan, anatomy.field))[shuffle] > 1 or not _covers(
        plan, shuffle, anatomy.field
    ):
        raise RuleViolation("used once", "its shuffle serves something else too")


def _additive_distance(plan: Plan, anatomy: Decomposition, mask: Node, error: int) -> Fraction:
    """Shifting a uniform draw below B by at most d moves its distribution by d / B."""
    if not isinstance(mask, nodes.Uniform):
        raise RuleViolation(
            "uniform", "an additive mask must be uniform, and this one avoids non-units"
        )
    below, slots, width = (public_value(plan, n) for n in (mask.below, mask.slots, mask.width))
    if slots == 1 and _is_modulus(mask.below, anatomy.field.key):
        return Fraction(0)
    if slots < 1:
        raise RuleViolation("masked", "its mask has no slots")
    shift = error
    for _, claim in anatomy.secrets:
        if not isinstance(claim, nodes.Within):
            raise RuleViolation(
                "wide enough", "the masked value has no bounds: claim them with .within"
            )
        own = [public_value(plan, n) for n in (claim.low, claim.high, claim.slots, claim.width)]
        if own[2] > slots or (own[2] > 1 and own[3] != width):
            raise RuleViolation("masked", "a slot of the value has no slot of the mask over it")
        shift += (own[1] - own[0]) * own[2]
    return Fraction(shift, below)


def _stale(plan: Plan, anatomy: Decomposition) -> Iterator[RuleViolation]:
    """A ciphertext needs randomness of its own, whoever holds the key."""
    field = anatomy.field
    if field.key is None or plan.length(field) == 0:
        return
    sources, paths = fresh_sources(field.source), count_paths(_sent_with(plan, field))
    if not sources:
        yield RuleViolation("refreshed", "it is not refreshed, so it shows how it was computed")
    elif not any(paths[source] == 1 and _covers(plan, source, field) for source in sources):
        yield RuleViolation("refreshed", "it shares its randomness with another ciphertext")


def _sent_with(plan: Plan, field: nodes.Received) -> list[Node]:
    """All that this field's sender sends."""
    return [a.field.source for a in decompose(plan.protocol) if a.field.holder is field.holder]


def _covers(plan: Plan, node: Node, field: nodes.Received) -> bool:
    return node.length is not None and plan.value(node.length) >= plan.length(field)


def _is_modulus(node: Node, key: nodes.KeyPair | None) -> bool:
    return isinstance(node, nodes.Modulus) and node.of is key
