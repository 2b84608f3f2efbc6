"""A bridge reaches a broker whose certificate is from a private CA, and no broker but that one."""

import json
import sys
from pathlib import Path

import pytest

from connect.computer import Computer
from support.certificates import Authority
from support.mcp_clients import McpError, Stdio, connect


@pytest.fixture
def authority(broker):
    return Authority(broker.home, "team")


@pytest.fixture
def computer(broker, authority, tmp_path):
    certificate, key = authority.issue("broker")
    api = broker.start(tls=authority.client_context(), LANYARD_TLS_CERT=str(certificate), LANYARD_TLS_KEY=str(key))
    computer = Computer(api, tmp_path / "home")
    computer.add_gate("s", command=[sys.executable, str(Path(__file__).with_name("reporting_server.py"))])
    computer.run("connect", "cursor", "s", "--yes", LANYARD_CA_CERT=authority.certificate)
    return computer


def call(bridge: Stdio) -> str:
    try:
        with connect(bridge) as client:
            return client.call("report").text
    except McpError as error:
        return str(error)


def test_connect_carries_the_ca_to_a_bridge_that_has_no_variables(computer, authority, tmp_path):
    entry = computer.servers("cursor")["s"]
    bridge = Stdio(entry["command"], entry["args"])
    authority.certificate.unlink()
    assert '"cwd"' in call(bridge)

    record = computer.data_dir / "clients/cursor.json"
    other = Authority(tmp_path, "other").certificate.read_text()
    record.write_text(json.dumps(json.loads(record.read_text()) | {"ca_pem": other}))
    assert "certificate" in call(bridge)


def test_a_bridge_with_a_token_takes_the_ca_from_its_environment(computer, authority):
    scope = "read:gate/s:*"
    env = {"LANYARD_URL": computer.api.url, "LANYARD_TOKEN": computer.api.app(scope).agent(scope).token}
    program = computer.servers("cursor")["s"]["command"]
    assert '"cwd"' in call(Stdio(program, ["mcp", "s"], env | {"LANYARD_CA_CERT": str(authority.certificate)}))
    assert "certificate" in call(Stdio(program, ["mcp", "s"], env))
