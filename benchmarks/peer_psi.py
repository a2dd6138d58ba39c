"""The peer: OpenMined's PSI, exact, both sides in one process. Usage: peer_psi.py COUNT"""

import sys
import time

import private_set_intersection.python as psi

count = int(sys.argv[1])
ours, theirs = ([f"id-{k}" for k in range(start, start + count)] for start in (0, count // 2))
cpu, wall = time.process_time(), time.monotonic()
client, server = psi.client.CreateWithNewKey(True), psi.server.CreateWithNewKey(True)
setup = server.CreateSetupMessage(0.0, count, theirs, psi.DataStructure.RAW)
common = client.GetIntersection(setup, server.ProcessRequest(client.CreateRequest(ours)))
print(time.process_time() - cpu, time.monotonic() - wall, len(common))
