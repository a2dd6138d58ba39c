"""Which classes of node the engine can evaluate."""

from blindchi.engine.evaluator import evaluate
from blindchi.engine.plaintext import evaluate_plain
from blindchi.spec.ir.nodes import Node


def has_rule(kind):
    tables = evaluate, evaluate_plain
    return any(table.dispatch(kind) is not table.dispatch(Node) for table in tables)
