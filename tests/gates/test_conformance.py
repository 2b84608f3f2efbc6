"""The official conformance suite passes as many scenarios through a gate as it does directly."""

import re
import subprocess

import pytest

from gates.gate import McpGate
from gates.puppet import SERVERS
from support.mcp_servers import NODE_22, PACKAGES, listening

pytestmark = pytest.mark.slow

REFERENCE = [NODE_22, str(SERVERS / "reference.js")]
SCENARIOS = 32


def passed_scenarios(url: str) -> tuple[set[str], str]:
    """Also gives the suite's report."""
    suite = [NODE_22, PACKAGES / "conformance/dist/index.js", "server", "--suite", "all", "--url", url]
    report = subprocess.run(suite, capture_output=True, text=True, timeout=280, check=False).stdout
    return set(re.findall(r"^✓ ([\w-]+): \d+ passed, 0 failed$", report, re.MULTILINE)), report


@pytest.fixture(scope="module")
def reference():
    with listening([*REFERENCE, "http"], "/mcp") as url:
        yield url


@pytest.fixture(scope="module")
def passed_directly(reference):
    passed, report = passed_scenarios(reference)
    assert len(passed) == SCENARIOS, report
    return passed


@pytest.mark.parametrize("server", ["remote", "local"])
def test_every_scenario_passes_through_a_gate(api, reference, passed_directly, tmp_path, server):
    address = {"url": reference} if server == "remote" else {"command": [*REFERENCE, "stdio"]}
    gate = McpGate(api, sessions="own", sampling=True, **address)
    (tmp_path / "token").write_text(gate.edit_token().token)
    with listening([NODE_22, str(SERVERS / "with_token.js"), api.url, str(tmp_path / "token")], gate.endpoint) as url:
        passed, report = passed_scenarios(url)
    assert passed == passed_directly, report
