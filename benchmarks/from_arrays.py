"""blindchi on rlwe, from the array that the peers start from. Usage: from_arrays.py TABLE.npy"""

import sys

import numpy as np

import blindchi

table = np.load(sys.argv[1])
result = blindchi.run(table[0], table[1:].T, by_position=True, backend="rlwe")
print(result.bytes, *(f"{own.name}={own.chi2}" for own in result.features))
