"""Chunks, executors, and messages that flow."""

import copy
import gc
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from gmpy2 import mpz
from harness import parties, plan_of
from scipy.stats.contingency import crosstab

from blindchi.engine import Party, StateError, TruncatedMessageError, WorkerError, exchange, wire
from blindchi.engine.parallel import chunking
from blindchi.engine.streaming import ByteStream
from blindchi.spec import CAROL, FELIX

RNG = np.random.default_rng(0)
C, F = RNG.integers(0, 3, 300), RNG.integers(0, 2, (23, 300))
TABLES = [crosstab(f, C).count.tolist() for f in F]


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    for name, value in [("_SUM_ROWS", 64), ("_SUM_BATCHES", 2), ("_USUAL_BYTES", 4)]:
        monkeypatch.setattr(chunking, name, value)
    monkeypatch.setattr(wire, "PIECE", 500)


def counts_plan(backend="paillier"):
    return plan_of("counts", backend, n=300, classes=3, levels=[2] * 23)


class Copies(Executor):
    """Runs a copy of each task, as another process would, and keeps the task."""

    def __init__(self):
        self.tasks = []

    def submit(self, task):
        self.tasks.append(task)
        (future := Future()).set_result(copy.deepcopy(task)())
        return future


def test_tiles_sum_to_the_tables_and_threads_change_no_byte():
    with ThreadPoolExecutor(3) as pool:
        pairs = [parties(counts_plan(), {"c": C}, {"f": F}, executor=e) for e in (None, pool)]
        alone, spread = (exchange(*pair) for pair in pairs)
        assert alone == spread
        assert pairs[0][0].output() == pairs[1][0].output() == TABLES


@pytest.mark.parametrize("options", [{}, {"record": True}])
def test_copies_of_equal_chunks_never_repeat_randomness(options):
    carol = Party(counts_plan(), CAROL, {"c": [0] * 300}, executor=(copies := Copies()), **options)
    body = carol.send()[-600 * 32 :]
    assert len({body[k : k + 32] for k in range(0, len(body), 32)}) == 600
    assert len(copies.tasks) == (0 if options else 75)
    assert len({task.nonce for task in copies.tasks}) == len(copies.tasks)
    assert all("work" not in repr(task).replace("_workers", "") for task in copies.tasks)


def test_a_backend_that_has_not_opted_in_stays_in_the_process():
    exchange(*parties(counts_plan("ideal"), {"c": C}, {"f": F}, executor=(copies := Copies())))
    assert copies.tasks == []


def test_a_workers_error_is_named_and_not_quoted():
    class Failing(Executor):
        def submit(self, task):
            (future := Future()).set_exception(TimeoutError("the secret is 12345"))
            return future

    with pytest.raises(WorkerError, match="TimeoutError") as caught:
        Party(counts_plan(), CAROL, {"c": C}, executor=Failing()).send()
    assert "12345" not in str(caught.value)


def test_a_flow_is_summed_while_it_is_made_and_neither_side_keeps_it():
    steps = []
    carol, felix = parties(counts_plan(), {"c": C}, {"f": F}, progress=steps.append)
    felix.receive_stream(carol.send_stream())
    order = [(step.role, step.activity) for step in steps if step.done]
    assert order[order.index((FELIX, "summing")) :].count((CAROL, "encrypting")) > 500
    for party in (carol, felix):
        held = gc.get_referents(*party._evaluator.values.values())
        assert sum(isinstance(value, mpz) for value in held) < 50
    whole = exchange(*parties(counts_plan(), {"c": C}, {"f": F}))
    assert felix.send() == whole[1]
    carol.receive(whole[1])
    assert carol.output() == TABLES


def test_a_flow_that_stops_short_ends_both_sides():
    carol, felix = parties(counts_plan(), {"c": C}, {"f": F})
    flow = carol.send_stream()
    with pytest.raises(TruncatedMessageError):
        felix.receive_stream(ByteStream(len(flow), [next(iter(flow)) for _ in range(9)]))
    for step in (felix.send, lambda: carol.receive(b"")):
        with pytest.raises(StateError, match="earlier error"):
            step()
