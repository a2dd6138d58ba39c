"""Checks of the ristretto255 kernel against libsodium and against Python's own integers."""

import random
from itertools import product

import numpy as np
import pytest
from gmpy2 import mpz

from blindchi.backends.arithmetic import ristretto
from blindchi.backends.arithmetic.ristretto import _portable, kernel
from blindchi.backends.arithmetic.ristretto.elements import GENERATOR, IDENTITY, ORDER
from blindchi.backends.arithmetic.ristretto.kernel import KernelElements
from blindchi.backends.arithmetic.ristretto.sodium import SodiumElements

P = 2**255 - 19
WIDTHS = [26, 25] * 5

# Appendix A.2 of RFC 9496, by de Valence, Grigg, Hamburg, Lovecruft, Tankersley and Valsorda.
BAD_ENCODINGS = [
    *(n.to_bytes(32, "little") for n in (2**256 - 256, P + 18, P + 6, P, 1, 2**255 - 255, P - 1)),
    bytes.fromhex("ed57ffd8c914fb201471d1c3d245ce3c746fcbe63a3679d51b6a516ebebe0e20"),
    bytes.fromhex("c34c4e1826e5d403b78e246e88aa051c36ccf0aafebffe137d148a2bf9104562"),
    bytes.fromhex("c940e5a4404157cfb1628b108db051a8d439e1a421394ec4ebccb9ec92a8ac78"),
    bytes.fromhex("47cfc5497c53dc8e61c91d17fd626ffb1c49e2bca94eed052281b510b1117a24"),
    bytes.fromhex("f1c6165d33367351b0da8f6e4511010c68174a03b6581212c71c0e1d026c3c72"),
    bytes.fromhex("87260f7a2f12495118360f02c26a470f450dadf34a413d21042b43b9d93e1309"),
    bytes.fromhex("26948d35ca62e643e26a83177332e6b6afeb9d08e4268b650f1f5bbd8d81d371"),
    bytes.fromhex("4eac077a713c57b4f4397629a4145982c661f48044dd3f96427d40b147d9742f"),
    bytes.fromhex("de6a7b00deadc788eb6b6c8d20c0ae96c2f2019078fa604fee5b87d6e989ad7b"),
    bytes.fromhex("bcab477be20861e01e4a0e295284146a510150d9817763caf1a6f4b422d67042"),
    bytes.fromhex("2a292df7e32cababbd9de088d1d1abec9fc0440f637ed2fba145094dc14bea08"),
    bytes.fromhex("f4a9e534fc0d216c44b218fa0c42d99635a0127ee2e53c712f70609649fdff22"),
    bytes.fromhex("8268436f8c4126196cf64b3c7ddbda90746a378625f9813dd9b8457077256731"),
    bytes.fromhex("2810e5cbc2cc4d4eece54f61c6f69758e289aa7ab440b3cbeaa21995c2f4232b"),
    bytes.fromhex("3eb858e78f5a7254d8c9731174a94f76755fd3941c0ac93735c07ba14579630e"),
    bytes.fromhex("a45fdc55c76448c049a1ab33f17023edfb2be3581e9c7aade8a6125215e04220"),
    bytes.fromhex("d483fe813c6ba647ebbfd3ec41adca1c6130c2beeee9d9bf065c8d151c5f396e"),
    bytes.fromhex("8a2e1d30050198c65a54483123960ccc38aef6848e1ec8f5f780e8523769ba32"),
    bytes.fromhex("32888462f8b486c68ad7dd9610be5192bbeaf3b443951ac1a8118419d9fa097b"),
    bytes.fromhex("227142501b9d4355ccba290404bde41575b037693cef1f438c47f8fbf35d1165"),
    bytes.fromhex("5c37cc491da847cfeb9281d407efc41e15144c876e0170b499a96a22ed31e01e"),
    bytes.fromhex("445425117cb8c90edcbc7c1cc0e74f747f2c1efa5630a967c64f287792a48a4b"),
    GENERATOR[:-1] + bytes([GENERATOR[-1] | 0x80]),
]


def alike(work):
    assert work(KernelElements).encode() == work(SodiumElements).encode()


def check_bad_encodings(kind, most):
    for bad, length in product(BAD_ENCODINGS, range(1, most + 1)):
        assert kind.are_encoded(GENERATOR * length)
        for lane in range(length):
            data = GENERATOR * lane + bad + GENERATOR * (length - lane - 1)
            assert not kind.are_encoded(data)
            with pytest.raises(ValueError, match="not an element"):
                kind.decode(data).times(1)


def check_decoding(data):
    """On any bytes. It serves the fuzzer too."""
    if ristretto.obstacle() is None:
        assert KernelElements.are_encoded(data) == SodiumElements.are_encoded(data)
        if KernelElements.are_encoded(data):
            assert KernelElements.decode(data).encode() == data


def check_batch(length):
    rng = random.Random(length)
    digests = rng.randbytes(64 * length)
    points = SodiumElements.from_hashes(digests).encode()
    others = (IDENTITY + points[:32] + SodiumElements.from_hashes(digests[::-1]).encode())[
        : 32 * length
    ]
    scalars = [rng.randrange(-ORDER, 2 * ORDER) for _ in range(length)]
    short = [rng.randrange(1 - 2**19, 2**19) for _ in range(length)]
    counts = [1, 0, 3, 1, 2]
    groups = np.array([[rng.randrange(k + 1) for _ in range(length)] for k in counts], np.uint8)
    alike(lambda kind: kind.from_hashes(digests))
    alike(lambda kind: kind.from_hashes(digests).times(ORDER // 3))
    alike(lambda kind: kind.decode(points).times(scalars))
    alike(lambda kind: kind.decode(points) + kind.decode(others))
    alike(lambda kind: kind.decode(points) - kind.decode(others))
    alike(lambda kind: kind.multiples(GENERATOR, scalars))
    alike(lambda kind: kind.multiples(points[:32] or IDENTITY, scalars))
    alike(lambda kind: kind.decode(others).dot(scalars, 254))
    alike(lambda kind: kind.decode(others).dot(short, 19))
    alike(lambda kind: kind.decode(others).running_sums())
    alike(lambda kind: kind.decode(others).sum_by_group(GENERATOR, groups, counts))


def check_scalars():
    """Each digit in every place, the ends of the range, and the ends of each number of bits."""
    scalars = [int(digit * 63, 16) for digit in "0123456789abcdef"]
    scalars += [int(pair * 31, 16) for pair in ("78", "87", "80", "7f")]
    scalars += [1, 8, 2**252 - 1, 2**252, ORDER - 1, ORDER, -1]
    alike(lambda kind: kind.multiples(GENERATOR, scalars))
    alike(lambda kind: kind.decode(GENERATOR * len(scalars)).times(scalars))
    for bits, sign in product([*range(10), *range(62, 66), *range(246, 256)], (1, -1)):
        scalar = sign * (2**bits - 1)
        alike(lambda kind, k=scalar, bits=bits: kind.decode(GENERATOR).dot([k], bits))
    edges = [n.to_bytes(32, "little") for n in (0, 1, P - 1, P, P + 1, 2**255 - 1, 2**256 - 1)]
    alike(lambda kind: kind.from_hashes(b"".join(map(b"".join, product(edges, repeat=2)))))


def check_limbs():
    """The formulas are polynomials, so they can be checked on limbs that no point would have."""
    rng = random.Random(0)

    def limb(width, pattern):
        largest = (1 << width) * 101 // 100
        return {"full": largest, "none": 0}.get(pattern, rng.choice([0, largest, (1 << width) - 1]))

    patterns = [*product(["full", "none"], repeat=4), *[["mixed"] * 4] * 24]
    points = np.array(
        [[limb(w, own) for own in four for w in WIDTHS] for four in patterns], np.uint32
    )
    exact = [*map(_exact, points)]
    for shift, sign in product(range(len(points)), (1, -1)):
        sums = kernel._sum(points, np.roll(points, -shift, axis=0), negated=sign < 0)
        for k, found in enumerate(sums):
            x, y, z, t = exact[(k + shift) % len(points)]
            assert _exact(found) == exact[k].plus(_portable._Point(sign * x, y, z, sign * t))
        assert (sums.reshape(-1, 10) <= [(1 << w) * 101 // 100 for w in WIDTHS]).all()
    assert KernelElements(points).encode() == b"".join(map(_portable._encode, exact))
    sixteen = np.empty_like(points)
    kernel.module().multiply(sixteen, points, (16).to_bytes(32, "little") * len(points), 1, 2)
    assert [*map(_exact, sixteen)] == [*map(_times_16, exact)]


def _exact(limbs):
    places = np.cumsum([0, *WIDTHS[:-1]]).tolist()
    numbers = (
        sum(own << at for own, at in zip(part, places, strict=True))
        for part in limbs.reshape(4, 10).tolist()
    )
    return _portable._Point(*(mpz(number % P) for number in numbers))


def _times_16(point):
    """By the kernel's own route, as off the curve no other gives the same."""
    identity = _portable._Point(0, 1, 1, 0)
    x, y, z, t = identity.plus(point)
    for _ in range(4):
        h, g = x * x + y * y, x * x - y * y
        e, f = h - (x + y) ** 2, 2 * z * z + g
        x, y, z, t = e * f % P, g * h % P, f * g % P, e * h % P
    return _portable._Point(x, y, z, t).plus(identity)


def check_refusals():
    module = kernel.module()
    two, table = np.zeros((2, 40), np.uint32), np.zeros((64, 40, 8), np.uint32)
    unaligned = memoryview(bytearray(400))[1:321]
    places = np.array([1, 0], np.uint64)
    calls = {
        module.decode: [two, bytes(64)],
        module.encode: [bytearray(64), two],
        module.from_hashes: [two, bytes(128)],
        module.add: [two, places, two.copy(), False],
        module.multiply: [two, two.copy(), bytes(64), 1, 64],
        module.fixed_multiples: [two, table, bytes(64)],
    }
    for function, good in calls.items():
        function(*good)
        for place, argument in enumerate(good):
            if isinstance(argument, bool):
                continue
            if isinstance(argument, int):
                wrong = [0, -1, 65]
            else:
                data = bytes(argument)
                wrong = [bytearray(data[:-8]), bytearray(data + bytes(8)), bytearray()]
                wrong += [unaligned] * (np.shape(argument) == (2, 40))
                wrong += [places + 1, places - 1] * (argument is places)
            for bad in wrong:
                with pytest.raises(ValueError, match="is wrong"):
                    function(*good[:place], bad, *good[place + 1 :])


def check_all(module):
    kernel.module = lambda: module
    check_bad_encodings(KernelElements, most=2)
    for length in (*range(6), 67):
        check_batch(length)
    check_limbs()
    check_refusals()
