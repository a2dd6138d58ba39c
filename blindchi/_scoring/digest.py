"""How the two sides tell that they hold the same protocol. See docs/formats.md.

This catches a file that differs by accident. It is no defence against a peer that lies.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import attrs

from blindchi._results.thresholds import Thresholds
from blindchi._scoring.signature import ScoringSignature, Sizes
from blindchi._session.identity import on_the_ideal_backend
from blindchi.backends import SeededRandomness, get_backend
from blindchi.engine import EngineError, Party, exchange
from blindchi.engine.behaviour import behaviour
from blindchi.engine.plan import quiet_plan
from blindchi.spec import CAROL, FELIX, Protocol
from blindchi.spec.fingerprint import graph_description
from blindchi.spec.protocols import PROTOCOLS

RELEASED: Mapping[str, str] = {
    # contingency
    "acf580a4f4972fed564088ab31d006d23e90e7b9d3535f9a2937c2984a58a25c": (
        "32fd7988745c48c767450ac3e89fc376167838655bb053144731a291153bebcc"
    ),
    # level
    "377e2c06f05ff423a9fc9c129294c50f2b24c4138aef7376e6ec5e9e8cc82881": (
        "88061b50c12d4d91b9a2d6b4abd38483c4d34b679776bda5f36d80f0783aa269"
    ),
    # counts
    "fd2061badc92a57cc8c0e80268d4632140d834b3f01d79f44b7421755cc0e242": (
        "cc94cabc7795ada49ed7e5826396b89714b2b34463f9facb6c7da604506d8803"
    ),
    # multiplicative
    "ec37600c55e996abbec573f860ab86c0d38d99b29a473ef7e5347b6618f48fd2": (
        "7408188d1d0e80d756222349a9022c65de44031ff61bd3270f58f2b0db7cfbcd"
    ),
    # additive
    "26cbf39116b857de3ee7f15778a67ec8fee73ca7c64114431aa3610f8080a411": (
        "7913f14245283d9c6fa41ce27fa9b6d42fc564a0fa581d0228b51023a476faff"
    ),
    # multiplicative-fixed
    "ef31e60e13bb5039eaa0b3e1302e4b93edc817d633a476f60f4671d5183992df": (
        "cfd4ecb7987901cc98d21d4a43efb44429b5b1dd229a8c872840fee68a179637"
    ),
    # additive-fixed
    "cdb126795cd453785d3ebf3be13d45e881b7d49e2d95da31905ea6d17788d23e": (
        "32b685cbe17ee1971aa74ad697dac094fbc2beacc20bb6bddb55af4a54a451af"
    ),
}
"""For each built-in protocol's fingerprint, the digest that it was first released under."""

_LABELS = [0, 0, 1, 0, 1, 1, 0]
_COLUMN = [1, 0, 1, 1, 1, 0, 1]
_THREE_CLASSES = [0, 2, 1, 0, 1, 2, 0]
_THREE_LEVELS = [2, 0, 1, 2, 1, 1, 0]
_TRIAL_BITS = (640, 2048)


@attrs.frozen
class Identity:
    """What a side says of its protocol."""

    digest: str
    fingerprint: str | None
    """None if the protocol cannot run the trials."""
    built_in: bool

    @property
    def terms(self) -> dict[str, str]:
        """A built-in protocol's digest already stands for its fingerprint."""
        if self.built_in or self.fingerprint is None:
            return {"spec digest": self.digest}
        return {"spec digest": self.digest, "fingerprint": self.fingerprint}

    def matches(self, terms: Mapping[str, Any]) -> bool:
        """Fingerprints decide. A side that gives none is built in, or is the first release."""
        if self.fingerprint and "fingerprint" in terms:
            return bool(terms["fingerprint"] == self.fingerprint)
        ours = [self.digest, RELEASED.get(self.fingerprint or "", self.digest)]
        return terms.get("spec digest") in ours


@lru_cache(maxsize=16)
def identity_of(protocol: Protocol) -> Identity:
    own = fingerprint(protocol)
    if own and protocol in PROTOCOLS.values():
        return Identity(RELEASED.get(own, own), own, built_in=True)
    digest = graph_digest(protocol)
    if own and own not in RELEASED and digest in RELEASED.values():
        digest = own  # It has a built-in protocol's graph, and does something else.
    return Identity(digest, own, built_in=False)


def fingerprint(protocol: Protocol) -> str | None:
    """A hash of the messages and the outputs of seeded trial runs."""
    signature = ScoringSignature.of(protocol)
    thresholds = Thresholds((0.2, 0.5, 0.8))
    rows = len(_LABELS)
    runs = [_trial(signature, Sizes(rows, 2, [2], thresholds), _LABELS, [_COLUMN])]
    if signature.takes_table:
        sizes = Sizes(rows, 3, [3, 2], thresholds)
        runs.append(_trial(signature, sizes, _THREE_CLASSES, [_THREE_LEVELS, _COLUMN]))
    if not any(runs):
        return None
    return hashlib.sha256(json.dumps(runs, sort_keys=True).encode()).hexdigest()


def graph_digest(protocol: Protocol) -> str:
    """The first release's digest: of the graph with its steps' names, and one run's messages."""
    state = hashlib.sha256(json.dumps(graph_description(protocol)).encode())
    signature = ScoringSignature.of(protocol)
    hers, his = _inputs(signature, _LABELS, [_COLUMN])
    parameters = signature.parameters(Sizes(len(_LABELS)))
    with suppress(EngineError):
        plan = quiet_plan(protocol, get_backend("ideal", 640), parameters)
        carol = Party(plan, CAROL, hers, randomness=SeededRandomness("c"))
        felix = Party(plan, FELIX, his, randomness=SeededRandomness("f"))
        state.update(b"".join(exchange(carol, felix)))
    return state.hexdigest()


def _trial(
    signature: ScoringSignature, sizes: Sizes, label: list[int], columns: Sequence[list[int]]
) -> dict[str, Any] | None:
    hers, his = _inputs(signature, label, columns)
    if plan := on_the_ideal_backend(signature.protocol, signature.parameters(sizes), _TRIAL_BITS):
        with suppress(EngineError):
            return behaviour(plan, {CAROL.holder: hers, FELIX.holder: his})
    return None


def _inputs(
    signature: ScoringSignature, label: list[int], columns: Sequence[list[int]]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Carol's and Felix's, to a trial's one run."""
    [hers] = signature.inputs(CAROL, [label], len(columns))
    [his] = signature.inputs(FELIX, columns, len(columns))
    return hers, his
