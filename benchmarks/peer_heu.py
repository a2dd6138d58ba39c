"""SecretFlow's HEU, giving the label holder plain counts and no χ².

Usage: peer_heu.py TABLE.npy SCHEME, where row 0 holds the labels.
"""

import sys

import numpy as np
from heu import numpy as heu
from heu import phe

table = np.load(sys.argv[1])
labels = table[0].astype(np.int64)
kit = heu.setup(phe.parse_schema_type(sys.argv[2]), 2048)
encrypted = kit.encryptor().encrypt(kit.array(labels, phe.BigintEncoderParams()))
for column in table[1:]:
    for level in range(1, column.max() + 1):
        rows = np.flatnonzero(column == level)
        total = kit.evaluator().select_sum(encrypted, rows.tolist())
        if kit.decryptor().phe.decrypt_raw(total) != labels[rows].sum():
            sys.exit("HEU gave a wrong count")
