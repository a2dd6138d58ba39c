"""SecretFlow's SPU running Cheetah, both parties in one process, for plain counts and no χ².

Usage: peer_spu.py TABLE.npy, where row 0 holds the labels.
"""

import operator
import sys

import numpy as np
from spu import libspu
from spu.utils.simulation import Simulator, sim_jax

table = np.load(sys.argv[1])
labels = table[0].astype(np.int32)
indicators = np.vstack([table[1:] == level for level in range(1, table.max() + 1)]).astype(np.int32)
parties = Simulator.simple(2, libspu.ProtocolKind.CHEETAH, libspu.FieldType.FM64)
if not np.array_equal(sim_jax(parties, operator.matmul)(indicators, labels), indicators @ labels):
    sys.exit("SPU gave a wrong count")
