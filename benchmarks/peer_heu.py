"""The peer: SecretFlow's HEU, from memory, giving the label holder plain counts and no χ².

Runs in its own environment. Usage: peer_heu.py TABLE.npy SCHEME, where row 0 holds the labels.
"""

import sys

import numpy as np
from heu import numpy as heu
from heu import phe

labels, *columns = np.load(sys.argv[1]).astype(np.int64)
kit = heu.setup(phe.parse_schema_type(sys.argv[2]), 2048)
encrypted = kit.encryptor().encrypt(kit.array(labels, phe.BigintEncoderParams()))
for column in columns:
    total = kit.evaluator().select_sum(encrypted, column.nonzero()[0].tolist())
    if kit.decryptor().phe.decrypt_raw(total) != column @ labels:
        sys.exit("HEU gave a wrong count")
