"""A server that fails gives its caller a clear error, shows in the gate's health, and gets another chance."""

import os
import signal
import sys
from pathlib import Path

import pytest

from gates.gate import ALLOWED, McpGate
from gates.puppet import STATELESS, Puppet, is_running
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for

both_generations = pytest.mark.parametrize("version", ["2025-11-25", STATELESS])


def assert_fails(gate, code, **arguments) -> str:
    outcome = gate.call("look", gate.reader, **arguments)
    assert outcome.code == code
    wait_for(lambda: gate.health["state"] == "failing", "the gate's health to say so")
    return outcome.text


def assert_works(gate):
    assert gate.call("look", gate.reader).code == ALLOWED
    assert gate.health["state"] == "ok"


def test_a_missing_program_says_where_it_was_sought(api, mcp):
    mcp.save(command=["no-such-mcp-server"])
    assert "no-such-mcp-server" in assert_fails(mcp, "upstream_failed")
    assert all(word in mcp.last_error() for word in ("no-such-mcp-server", "/usr/bin"))
    assert "no-such-mcp-server" in mcp.request("tools/list", mcp.reader)["error"]["message"]
    assert "no-such-mcp-server" in refused(api.admin.get(f"{mcp.path}/tools"), 502, "upstream_failed")


def test_a_program_that_cannot_be_run_and_a_missing_folder(mcp, puppet, tmp_path):
    mcp.save(command=[str(puppet.folder / "script.json")])
    assert "script.json" in assert_fails(mcp, "upstream_failed")

    mcp.save(command=puppet.command, cwd=str(tmp_path / "gone"))
    assert "gone" in assert_fails(mcp, "upstream_failed")
    (tmp_path / "gone").mkdir()
    wait_for(lambda: mcp.call("look", mcp.reader).code == ALLOWED, "the next start")


def test_a_server_that_stops_at_its_start_is_quoted(mcp):
    mcp.save(command=[sys.executable, "-c", "raise SystemExit('API_KEY is not set')"])
    assert "API_KEY is not set" in assert_fails(mcp, "upstream_failed")
    assert "API_KEY is not set" in mcp.last_error()


def test_a_write_to_a_server_that_cannot_start_spends_nothing(mcp):
    mcp.save(command=["no-such-mcp-server"])
    assert mcp.verdict("change", mcp.edit_token(max_uses=1)) == "upstream_failed"


@pytest.mark.slow
def test_a_server_that_never_answers_its_handshake_is_ended(mcp, puppet):
    puppet.script(deaf_to=["initialize", "server/discover"])
    mcp.save(timeout=1)
    assert_fails(mcp, "upstream_silent")
    wait_for(lambda: not any(is_running(start["pid"]) for start in puppet.starts), "the server to end")


def test_a_crash_fails_the_calls_in_flight_retries_none_and_the_next_call_works(api, mcp, puppet):
    edit = mcp.edit_token()
    held = mcp.start("change", edit, do="hold")
    wait_for(lambda: mcp.received, "the call to be held")
    assert "out of memory" in assert_fails(mcp, "upstream_failed", do="crash", text="out of memory")
    assert held.result(PATIENCE).code == "upstream_failed"

    assert_works(mcp)
    assert [call.get("do") for call in mcp.received] == ["hold", "crash", None]
    assert len(puppet.starts) == 2
    assert "out of memory" in mcp.last_error()

    def story():
        return [event["event_type"] for event in api.audit() if event.get("target") == mcp.name]

    wait_for(lambda: story()[-2:] == ["gate_failed", "gate_recovered"], "both changes to be audited")


def test_a_server_that_died_between_calls_is_started_again(mcp, puppet):
    assert_works(mcp)
    os.kill(puppet.starts[0]["pid"], signal.SIGKILL)
    wait_for(lambda: not Path(f"/proc/{puppet.starts[0]['pid']}").exists(), "the broker to reap it")
    assert mcp.verdict("change", mcp.edit_token()) == ALLOWED


@both_generations
@pytest.mark.slow
def test_a_hung_call_is_cancelled_and_its_server_kept(mcp, puppet, version):
    puppet.script(version=version)
    mcp.save(timeout=2)
    assert_fails(mcp, "upstream_silent", do="ignore")
    starts = puppet.starts
    wait_for(lambda: puppet.messages("notifications/cancelled"), "the cancellation")
    assert_works(mcp)
    assert puppet.starts == starts


@both_generations
@pytest.mark.slow
def test_a_frozen_server_is_replaced_for_the_next_call(mcp, puppet, version):
    puppet.script(version=version)
    mcp.save(timeout=2)
    assert_fails(mcp, "upstream_silent", do="freeze")
    frozen = puppet.starts[-1]
    assert_works(mcp)
    wait_for(lambda: not is_running(frozen["pid"]), "the frozen server to end")


@pytest.mark.slow
def test_a_server_that_stops_reading_cannot_hang_a_large_call(mcp, puppet):
    mcp.save(timeout=2)
    assert_works(mcp)
    os.kill(puppet.starts[0]["pid"], signal.SIGSTOP)
    assert_fails(mcp, "upstream_silent", padding="x" * 1_000_000)
    assert_works(mcp)


@pytest.mark.slow
def test_progress_keeps_a_long_call_alive_even_if_its_caller_asked_for_none(mcp):
    mcp.save(timeout=2)
    assert mcp.call("look", mcp.reader, do="work", steps=12, pause=0.25).code == ALLOWED


@pytest.mark.parametrize(
    "banner", ["Listening on stdio", '{"level": 30, "msg": "Listening"}'], ids=["text", "JSON log"]
)
def test_junk_on_stdout_is_skipped_and_shown(mcp, puppet, banner):
    puppet.script(banner=banner)
    assert_works(mcp)
    assert "standard output" in (mcp.health["last_error"] or "")
    assert mcp.call("look", mcp.reader, do="junk").text == "done"
    assert_works(mcp)
    assert len(puppet.starts) == 1


def test_a_flood_on_stderr_is_drained_and_kept_nowhere(api, shared_broker, mcp):
    logged, audited = len(shared_broker.stderr), len(api.audit())
    for _ in range(2):
        assert mcp.call("look", mcp.reader, do="flood").text == "done"
    assert 0 < len(mcp.last_error()) < 10_000
    assert len(shared_broker.stderr) - logged < 1_000_000
    assert len(api.audit()) - audited < 20


def test_a_hung_gate_holds_up_no_other_gate_and_no_admin(api, mcp, puppet, tmp_path):
    puppet.script(deaf_to=["initialize", "server/discover"])
    stuck = mcp.start("look", mcp.reader)
    wait_for(lambda: puppet.starts, "the server to start")
    assert_works(McpGate(api, Puppet(tmp_path / "other")))
    assert not stuck.done()
    ok(api.admin.delete(mcp.path), 204)
    os.kill(puppet.starts[0]["pid"], signal.SIGKILL)
    assert stuck.result(PATIENCE).code != ALLOWED


@pytest.mark.parametrize("change", ["switch off", "token revoked", "gate removed"])
def test_a_write_is_judged_again_after_a_slow_start(api, mcp, puppet, change):
    puppet.script(starts_on_release=True)
    edit = mcp.edit_token()
    call = mcp.start("change", edit)
    wait_for(lambda: puppet.starts, "the server to start")
    {
        "switch off": lambda: api.switch(False),
        "token revoked": lambda: api.revoke("token", edit.id),
        "gate removed": lambda: ok(api.admin.delete(mcp.path), 204),
    }[change]()
    puppet.release()
    assert call.result(PATIENCE).code != ALLOWED
    assert (mcp.received, api.credential(edit.id)["uses"]) == ([], 0)
