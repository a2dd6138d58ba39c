"""OpenMined's PSI, exact, both sides in one process. Usage: peer_psi.py IDS.csv IDS.csv COMMON"""

import sys
from pathlib import Path

import private_set_intersection.python as psi

ours, theirs = (Path(path).read_text().split()[1:] for path in sys.argv[1:3])
client, server = psi.client.CreateWithNewKey(True), psi.server.CreateWithNewKey(True)
setup = server.CreateSetupMessage(0.0, len(ours), theirs, psi.DataStructure.RAW)
common = client.GetIntersection(setup, server.ProcessRequest(client.CreateRequest(ours)))
if len(common) != int(sys.argv[3]):
    sys.exit("OpenMined's PSI found the wrong number of IDs")
