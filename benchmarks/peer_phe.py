"""phe on gmpy2, as a first program would use it: encrypt each label, add by level, decrypt.

It runs on a sample. Usage: peer_phe.py TABLE.npy. Prints the CPU seconds that the whole table
would take, and those of 100 encryptions.
"""

import sys
import time

import numpy as np
from phe import generate_paillier_keypair

ROWS, COLUMNS = 300, 20

table = np.load(sys.argv[1], mmap_mode="r")
labels, sample = table[0, :ROWS], table[1 : 1 + COLUMNS, :ROWS]
public, secret = generate_paillier_keypair(n_length=2048)
marks = [time.process_time()]
encrypted = np.array([public.encrypt(int(label)) for label in labels])
marks.append(time.process_time())
chosen = [column == level for column in sample for level in range(1, sample.max() + 1)]
sums = [encrypted[rows].sum() for rows in chosen]
marks.append(time.process_time())
if [*map(secret.decrypt, sums)] != [labels[rows].sum() for rows in chosen]:
    sys.exit("phe gave a wrong count")
marks.append(time.process_time())

taller, wider = table.shape[1] / ROWS, (len(table) - 1) / COLUMNS
encrypting, adding, decrypting = np.diff(marks)
print(encrypting * taller + adding * taller * wider + decrypting * wider, encrypting * 100 / ROWS)
