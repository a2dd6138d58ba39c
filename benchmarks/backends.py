"""Operations a second for each backend at its default key size, as a Markdown table."""

import time
from collections.abc import Callable

from blindchi.backends import SystemRandomness, backend_names, get_backend

SECONDS = 1.0
BATCH = 200


def rate(operation: Callable[[], object], each: int = 1) -> str:
    start, count = time.process_time(), 0
    while (spent := time.process_time() - start) < SECONDS:
        operation()
        count += each
    return f"{float(f'{count / spent:.2g}'):,.0f}"


def row(name: str) -> list[str]:
    backend, rng = get_backend(name), SystemRandomness()
    secret = backend.generate(rng)
    key = secret.public
    ciphertext = key.encrypt(50_000, rng)
    list(secret.encrypt_many([1] * BATCH, rng))
    secret.decrypt(ciphertext)
    batch = [ciphertext] * BATCH
    return [
        f"`{name}`",
        rate(lambda: list(secret.encrypt_many([1] * BATCH, rng)), BATCH),
        rate(lambda: list(key.add_many([(ciphertext, ciphertext)] * BATCH)), BATCH),
        rate(lambda: list(key.scale_many([(ciphertext, 2**30 - 1)] * BATCH)), BATCH),
        rate(lambda: list(key.refresh_many(batch, rng)), BATCH),
        rate(lambda: list(secret.decrypt_many([ciphertext] * 8)), 8),
        str(backend.ciphertext_size),
    ]


if __name__ == "__main__":
    print(
        "| Backend | Encrypt | Add | Scale | Refresh | Decrypt | Bytes |\n|---" + "|--:" * 6 + "|"
    )
    for name in backend_names():
        if name != "ideal" and not get_backend(name).offers.packing:
            print(f"| {' | '.join(row(name))} |", flush=True)
