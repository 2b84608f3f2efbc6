"""How a gate's server is started, and that it ends."""

import os
import shlex
import shutil
import signal
from pathlib import Path

import pytest

from gates.gate import ALLOWED, McpGate
from gates.puppet import is_running
from support.broker import ADMIN_SECRET, PASSPHRASE, ROOT
from support.replies import ok
from support.waiting import wait_for


def test_the_server_gets_a_minimal_environment_and_its_own_variables(broker, puppet):
    withheld = {
        "LANYARD_EDIT_SCOPE": "withheld-1",
        "FLAREINSPECT_EDIT_SCOPE": "withheld-2",
        "AA_ADMIN_SECRET": ADMIN_SECRET,
        "AWS_SECRET_ACCESS_KEY": "withheld-3",
        "SSH_AUTH_SOCK": "/withheld-4",
        "JWT_SECRET": "withheld-5" * 4,
    }
    gate = McpGate(broker.start(**withheld), puppet, env={"REGION": "north", "TMPDIR": "/chosen"})
    gate.call("look", gate.reader)
    (start,) = puppet.starts
    env = start["env"]
    assert (env["REGION"], env["TMPDIR"], env["HOME"]) == ("north", "/chosen", str(broker.home))
    assert "/usr/bin" in env["PATH"].split(":")
    assert not [name for name in env if name in withheld or name.startswith("LANYARD_")]
    assert not [value for value in ("withheld", ADMIN_SECRET, PASSPHRASE) if value in str(env)]


def test_the_server_gets_the_proxy_and_ca_variables_and_those_that_its_gate_names(broker, puppet, closed_port):
    network = {"HTTPS_PROXY": closed_port, "no_proxy": "127.0.0.1", "NODE_EXTRA_CA_CERTS": "/corp.pem"}
    api = broker.start(**network, DISPLAY=":77", EDITOR="ed", REGION="the broker's")
    gate = McpGate(api, puppet, inherit=["DISPLAY", "REGION", "UNSET"], env={"REGION": "the gate's"})
    gate.call("look", gate.reader)
    env = puppet.starts[0]["env"]
    assert env.items() >= (network | {"DISPLAY": ":77", "REGION": "the gate's"}).items()
    assert not env.keys() & {"EDITOR", "UNSET"}


def test_the_server_inherits_none_of_the_brokers_files(mcp, puppet):
    mcp.call("look", mcp.reader)
    opened = [str(link.readlink()) for link in Path(f"/proc/{puppet.starts[0]['pid']}/fd").iterdir()]
    assert len(opened) == 3, opened


def test_no_shell_reads_the_command_and_no_secret_is_on_it(mcp, puppet, tmp_path, secret):
    arguments = ["two words", "$HOME", "; touch made", "`touch made`", "*", "", "é'\""]
    folder = tmp_path / "Zoë's folder"
    folder.mkdir()
    mcp.save(command=[*puppet.command, *arguments], cwd=str(folder), env={"KEY": secret.reference})
    mcp.call("look", mcp.reader)
    (start,) = puppet.starts
    assert (start["arguments"], start["cwd"], start["env"]["KEY"]) == (arguments, str(folder), secret.value)
    assert list(folder.iterdir()) == []
    assert secret.value not in Path(f"/proc/{start['pid']}/cmdline").read_text()


@pytest.mark.parametrize("ending", ["kill -9", "stop", "gate removed", "gate changed", "crash"])
@pytest.mark.slow
def test_no_child_or_grandchild_is_left_behind(broker, puppet, ending):
    gate = McpGate(broker.start(), puppet)
    family = [int(gate.call("look", gate.reader, do="spawn").text), puppet.starts[0]["pid"]]
    assert all(map(is_running, family))
    try:
        {
            "kill -9": broker.kill,
            "stop": broker.stop,
            "gate removed": lambda: ok(gate.api.admin.delete(gate.path), 204),
            "gate changed": lambda: gate.save(env={"CHANGED": "yes"}),
            "crash": lambda: gate.call("look", gate.reader, do="crash"),
        }[ending]()
        wait_for(lambda: not any(map(is_running, family)), "the server and its child to end")
    finally:
        for pid in filter(is_running, family):
            os.kill(pid, signal.SIGKILL)


def test_the_real_npx_is_found_and_finds_node_with_a_bare_path(broker, tmp_path):
    (tmp_path / "notes.txt").write_text("found")
    # Where nvm puts them, in case this machine has them in no usual place.
    installed = broker.home / ".nvm/versions/node/v20.0.0/bin"
    installed.mkdir(parents=True)
    for program in ("node", "npx"):
        (installed / program).symlink_to(shutil.which(program))
    command = ["npx", "--offline", "--no", "--", "mcp-server-filesystem", str(tmp_path)]
    api = broker.start(PATH=str(tmp_path / "empty"))
    gate = McpGate(api, command=command, cwd=str(ROOT / "tests"), env={"npm_config_update_notifier": "false"})
    assert gate.call("read_text_file", gate.reader, path=str(tmp_path / "notes.txt")).text == "found"


@pytest.mark.parametrize("folder", [".local/bin", ".cargo/bin", ".volta/bin", ".nvm/versions/node/v22.1.0/bin"])
def test_a_program_is_found_where_installers_put_it(broker, puppet, folder):
    program = broker.home / folder / "installed-runner"
    program.parent.mkdir(parents=True)
    program.write_text(f"#!/bin/sh\nexec {shlex.join(puppet.command)}\n")
    program.chmod(0o755)
    gate = McpGate(broker.start(PATH="/usr/bin:/bin"), puppet, command=[program.name])
    assert gate.verdict("look", gate.reader) == ALLOWED
    assert str(program.parent) in puppet.starts[0]["env"]["PATH"].split(":")
