"""Microsoft SEAL's BFV through TenSEAL, both parties in one process, for plain counts and no χ².

Usage: peer_seal.py TABLE.npy, where row 0 holds the labels.

It is tuned: the least ring, rows packed into coefficients, seeded ciphertexts from Carol, and
products in the NTT domain. Replies are re-randomised and masked. SEAL has no call to flood them.
"""

import os
import struct
import sys
import tempfile

import numpy as np
from tenseal import sealapi as seal

DEGREE = 2048


def parts(length: int, size: int) -> int:
    return -(-length // size)


class Wire:
    """The binding saves and loads only by path, and only loading sets coefficients quickly."""

    def __init__(self, context: seal.SEALContext, folder: str, key: seal.PublicKey) -> None:
        self.context, self.path, self.plain_path = context, f"{folder}/wire", f"{folder}/plain"
        self.plain_file = os.open(self.plain_path, os.O_WRONLY | os.O_CREAT)
        key.save(self.path)
        self.traffic = os.stat(self.path).st_size  # noqa: PTH116 (pathlib would be timed too)
        magic_and_version = os.read(os.open(self.path, os.O_RDONLY), 5)

        def header(size: int) -> bytes:
            return magic_and_version + struct.pack("<3xQ", 16 + size)

        array = header(8 + 8 * DEGREE) + struct.pack("<Q", DEGREE)
        self.front = header(72 + 8 * DEGREE) + struct.pack("<32xQd", DEGREE, 1) + array

    def plaintext(self, coefficients: np.ndarray) -> seal.Plaintext:
        os.pwrite(self.plain_file, self.front + coefficients.astype("<u8").tobytes(), 0)
        plaintext = seal.Plaintext()
        plaintext.load(self.context, self.plain_path)
        return plaintext

    def carry(self, ciphertext: seal.Ciphertext) -> seal.Ciphertext:
        ciphertext.save(self.path)
        self.traffic += os.stat(self.path).st_size  # noqa: PTH116
        received = seal.Ciphertext()
        received.load(self.context, self.path)
        return received


def count(labels: np.ndarray, indicators: np.ndarray, folder: str) -> tuple[list[int], int]:
    cells, n = indicators.shape
    modulus = 1 << n.bit_length()
    parameters = seal.EncryptionParameters(seal.SCHEME_TYPE.BFV)
    parameters.set_poly_modulus_degree(DEGREE)
    parameters.set_coeff_modulus(seal.CoeffModulus.Create(DEGREE, [n.bit_length() + 20]))
    parameters.set_plain_modulus(modulus)
    context = seal.SEALContext(parameters, True, seal.SEC_LEVEL_TYPE.TC128)
    keys, public = seal.KeyGenerator(context), seal.PublicKey()
    keys.create_public_key(public)
    hers, his = seal.Encryptor(context, keys.secret_key()), seal.Encryptor(context, public)
    decryptor, evaluator = seal.Decryptor(context, keys.secret_key()), seal.Evaluator(context)
    wire, level = Wire(context, folder, public), context.first_parms_id()

    sizes = [1 << k for k in range(DEGREE.bit_length())]
    rows = min(sizes, key=lambda own: parts(n, own) + 2 * parts(cells, DEGREE // own))
    blocks, per_reply = parts(n, rows), DEGREE // rows
    packed = np.zeros((blocks, DEGREE), np.uint8)
    packed[:, :rows] = np.pad(labels, (0, blocks * rows - n)).reshape(blocks, rows)[:, ::-1]
    asked = [wire.carry(hers.encrypt_symmetric(wire.plaintext(own))) for own in packed]
    for ciphertext in asked:
        evaluator.transform_to_ntt_inplace(ciphertext)

    counts, term = [], seal.Ciphertext()
    for first in range(0, cells, per_reply):
        bits = np.zeros((per_reply, blocks * rows), np.uint8)
        bits[: cells - first, :n] = indicators[first : first + per_reply]
        mask = np.frombuffer(os.urandom(8 * DEGREE), np.uint64) % modulus
        mask[rows - 1 :: rows] = 0
        reply = seal.Ciphertext()
        his.encrypt(wire.plaintext(mask), reply)
        evaluator.transform_to_ntt_inplace(reply)
        by_block = bits.reshape(per_reply, blocks, rows).swapaxes(0, 1).reshape(blocks, DEGREE)
        for ciphertext, coefficients in zip(asked, by_block, strict=True):
            factor = wire.plaintext(coefficients)
            if not factor.is_zero():
                evaluator.transform_to_ntt_inplace(factor, level)
                evaluator.multiply_plain(ciphertext, factor, term)
                evaluator.add_inplace(reply, term)
        evaluator.transform_from_ntt_inplace(reply)
        opened = seal.Plaintext()
        decryptor.decrypt(wire.carry(reply), opened)
        length = opened.coeff_count()
        counts += [opened.data(k) if k < length else 0 for k in range(rows - 1, DEGREE, rows)]
    return counts[:cells], wire.traffic


table = np.load(sys.argv[1])
ones = np.vstack([table[1:] == level for level in range(1, table.max() + 1)])
with tempfile.TemporaryDirectory() as scratch:
    found, traffic = count(table[0], ones, scratch)
print(traffic, *found)
