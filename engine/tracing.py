"""A party that tools can look inside. An ordinary `Party` shows none of its secrets."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

from blindchi.backends import PublicKey, SecretKey
from blindchi.engine._party import Party
from blindchi.spec.ir.nodes import KeyPair, Node


class TracedParty(Party):
    @property
    def values(self) -> Mapping[Node, Any]:
        """Every value that it has been given or has computed."""
        return MappingProxyType(self._evaluator.values)

    @property
    def public_keys(self) -> Mapping[KeyPair, PublicKey[Any]]:
        return MappingProxyType(self._evaluator.public_keys)

    @property
    def secret_keys(self) -> Mapping[KeyPair, SecretKey[Any]]:
        return MappingProxyType(self._evaluator.secret_keys)

    @property
    def transcript_hash(self) -> bytes:
        """What the next message's header must carry."""
        return self._transcript_hash

    def make_keys(self) -> None:
        """Ahead of its first message. They come first on its tape either way."""
        self._evaluator.make_keys()

    def take_dealt(self, dealt: bytes) -> None:
        """In place of `deal`, from a view or a simulator."""
        if self.plan.protocol.is_dealt:
            self._take_dealt(dealt)

    def evaluate(self, node: Node) -> Any:
        """Compute a value ahead of its turn."""
        return self._evaluator.value(node)

    def watch(self, observer: Callable[[Node], None]) -> None:
        """Hear of each node just before it is evaluated."""
        self._evaluator.before_step = observer

    def override(self, node: Node, value: Any) -> None:
        """Cheat: use this value for a node, in place of what the protocol would give."""
        self._evaluator.values[node] = value
