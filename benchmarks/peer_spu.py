"""SecretFlow's SPU running Cheetah, both parties in one process, for plain counts and no χ².

Usage: peer_spu.py TABLE.npy [IDS.csv IDS.csv], where row 0 holds the labels. Files of IDs are
matched first, by RR22. The table has the common rows, so SPU is spared picking those out.
"""

import operator
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from spu import libspu
from spu.utils.simulation import Simulator, sim_jax


def count_common_ids(paths: list[str]) -> int:
    from spu import psi

    link = libspu.link.Desc()
    link.recv_timeout_ms = 600_000
    for name in ("carol", "felix"):
        link.add_party(name, name)
    rr22 = psi.PsiProtocolConfig(
        protocol=psi.parse_protocol("PROTOCOL_RR22"), receiver_rank=0, broadcast_result=True
    )

    def match(rank: int, path: str) -> int:
        found = Path(f"{path}.common")
        source = psi.InputParams(path=path, selected_keys=["id"], keys_unique=True)
        result = psi.OutputParams(path=str(found), disable_alignment=True)
        job = psi.PsiExecuteConfig(protocol_conf=rr22, input_params=source, output_params=result)
        psi.psi_execute(job, libspu.link.create_mem(link, rank))
        return len(found.read_text().splitlines()) - 1

    with ThreadPoolExecutor(2) as parties:
        [count] = set(parties.map(match, range(2), paths))
    return count


table = np.load(sys.argv[1])
if sys.argv[2:] and count_common_ids(sys.argv[2:]) != table.shape[1]:
    sys.exit("SPU found the wrong number of IDs")
labels = table[0].astype(np.int32)
indicators = np.vstack([table[1:] == level for level in range(1, table.max() + 1)]).astype(np.int32)
parties = Simulator.simple(2, libspu.ProtocolKind.CHEETAH, libspu.FieldType.FM64)
if not np.array_equal(sim_jax(parties, operator.matmul)(indicators, labels), indicators @ labels):
    sys.exit("SPU gave a wrong count")
