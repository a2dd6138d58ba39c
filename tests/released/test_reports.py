"""What a program read from a release's JSON is still there, and still means the same."""

import json

import pytest
from harness import SAMPLES

pytestmark = pytest.mark.usefixtures("shared_audits")

TABLE, LEVELS = SAMPLES / "runs-1" / "features.csv", SAMPLES / "levels-1.toml"
COMMANDS = {
    "inspect-1.json": ["inspect", TABLE, "--id", "id", "--levels", LEVELS],
    "leakage-1.json": ["leakage", "--totals", "6,4", "--chi2", "10"],
}
DISCLOSED_SINCE = (
    ". She also gets the size of the smallest level of each column without noise, within a factor "
    "of 2, and if she calls that too small, a second result with the small levels pooled, and how "
    "many are left"
)


def restricted(new, old):
    """Without any fields that were added since."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {name: restricted(new[name], old[name]) for name in old if name in new}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(restricted, new, old))
    return new


@pytest.mark.parametrize("sample", COMMANDS)
def test_released_fields_keep_their_values(cli, sample):
    released = json.loads((SAMPLES / sample).read_text())
    if "reveals" in released:
        released["reveals"] += DISCLOSED_SINCE
    assert restricted(cli(*COMMANDS[sample], "--json").json, released) == released


def test_an_audits_proof_keeps_its_fields(cli):
    released = json.loads((SAMPLES / "audit-1-proof.json").read_text())
    report = cli("audit", "additive-fixed", "--methods", "static,claims", "--json").json
    assert released.keys() <= report.keys()
    assert released["proof"].keys() <= report["proof"].keys()
    for obligation in report["proof"]["obligations"]:
        assert released["proof"]["obligations"][0].keys() <= obligation.keys()
