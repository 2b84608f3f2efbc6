"""The life of a bridge's credential, started from exactly the written config with an empty environment."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager

import pytest

from connect.desk import CLIENTS, KEY, REFUSED, Desk
from connect.relay import relay_to
from support.mcp_clients import McpError, Stdio, connect
from support.mcp_servers import everything
from support.replies import ok
from support.waiting import PATIENCE, wait_for

# Tokens last 3 to 4 seconds, so renewal and expiry come soon.
BRIEF = {"LANYARD_MAX_TTL": "4"}


@pytest.fixture
def set_up(broker, tmp_path):
    """Starts a broker of the test's own with the gate `tools`, and connects Cursor to it."""

    def set_up(**settings: str) -> Desk:
        desk = Desk(broker.start(**settings), tmp_path / "home")
        # After a restart it must be where the bridge was told.
        broker.flags[-1] = desk.api.url.removeprefix("http://")
        desk.add_gate("tools", command=everything(), read_only=["echo", "get-sum"])
        desk.run("connect", "cursor", "tools", "--yes")
        return desk

    return set_up


def command_line(desk: Desk, client: str = "cursor") -> list[str]:
    (entry,) = desk.servers(client).values()
    return [entry["command"], *entry["args"]]


def session(desk: Desk):
    """The SDK's client. The shell notes the bridge's process id, and `env -i` drops what the SDK adds."""
    script = 'echo $$ > "$0"; exec env -i "$@"'
    return connect(Stdio("sh", ["-c", script, str(desk.home / "pid"), *command_line(desk)]))


@contextmanager
def idle_bridge(desk: Desk, client: str = "cursor"):
    """One that nobody talks to."""
    with subprocess.Popen(command_line(desk, client), env={}, cwd="/", stdin=subprocess.PIPE) as bridge:
        try:
            yield bridge
        finally:
            bridge.kill()


@contextmanager
def asleep(desk: Desk):
    pid = int((desk.home / "pid").read_text())
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def agents(desk: Desk, **filters: str) -> list[dict]:
    return desk.api.credentials(kind="agent", **filters)


def live_agent(desk: Desk) -> dict:
    (agent,) = wait_for(lambda: agents(desk, state="live"), "an agent in the chain")
    return agent


def wait_for_expiry(desk: Desk) -> None:
    wait_for(lambda: not agents(desk, state="live"), "the agent to expire")


def outwait_every_token() -> None:
    """For when the broker cannot be asked, or would only say `revoked`."""
    expiry = time.time() + int(BRIEF["LANYARD_MAX_TTL"])
    wait_for(lambda: time.time() > expiry, "the tokens issued so far to expire")


def works(client) -> bool:
    return client.call("echo", message="hi").text == "Echo: hi"


@pytest.mark.parametrize("leave", ["closed input", signal.SIGTERM])
def test_it_shows_in_the_chain_before_any_call_and_releases_on_exit(set_up, leave):
    desk = set_up()
    with idle_bridge(desk) as bridge:
        agent = live_agent(desk)
        assert (agent["name"], agent["scope"]) == ("Cursor: tools", ["read:gate/tools:*"])
        assert agent["app_id"] == desk.apps()["Cursor"]["app_id"]
        bridge.stdin.close() if leave == "closed input" else bridge.send_signal(leave)
        assert bridge.wait(PATIENCE) == 0
    assert desk.api.credential(agent["id"])["state"] == "released"


def test_every_clients_entry_starts_an_agent_under_its_own_app(set_up):
    desk = set_up()
    for client in CLIENTS:
        desk.run("connect", client, "tools", "--yes")
        with idle_bridge(desk, client):
            wait_for(lambda client=client: client in [agent["orch_id"] for agent in agents(desk)], client)
    assert len({agent["app_id"] for agent in agents(desk)}) == len(CLIENTS)


def test_it_reads_and_cannot_edit(set_up):
    desk = set_up()
    desk.api.switch(True)
    with session(desk) as client:
        assert works(client)
        client.call("toggle-simulated-logging").refused("no_edit_scope")
        assert len(agents(desk)) == 1


def test_it_holds_only_the_tools_that_a_person_left_in_the_ceiling(set_up):
    desk = set_up()
    ok(desk.api.admin.put(f"/v1/admin/apps/{desk.apps()['Cursor']['app_id']}", scopes=["read:gate/tools:echo"]))
    desk.run("connect", "cursor", "tools", "--yes")
    with session(desk) as client:
        assert works(client)
        assert "Lanyard refused" in client.call("get-sum", a=1, b=2).failed()


def test_it_renews_unasked(set_up):
    desk = set_up(**BRIEF)
    with idle_bridge(desk):
        wait_for(lambda: any(agent["renewals"] >= 3 for agent in agents(desk)), "a token to outlive its lifetime")


def test_no_call_is_lost_to_a_renewal(set_up):
    desk = set_up(LANYARD_MAX_TTL="7")
    with session(desk) as client:

        def calls_work_until_renewed() -> bool:
            calls = [client.start_call("echo", message=str(number)) for number in range(16)]
            assert [call.result().ok() for call in calls] == [f"Echo: {number}" for number in range(16)]
            return any(agent["renewals"] >= 2 for agent in agents(desk))

        wait_for(calls_work_until_renewed, "two renewals")


def test_after_a_sleep_past_expiry_racing_calls_share_one_new_agent(set_up):
    desk = set_up(**BRIEF)
    with session(desk) as client:
        assert works(client)
        with asleep(desk):
            wait_for_expiry(desk)
            before = len(agents(desk))
            calls = [client.start_call("echo", message="hi") for _ in range(8)]
        assert {call.result().ok() for call in calls} == {"Echo: hi"}
        assert len(agents(desk)) == before + 1


@pytest.mark.parametrize("settings", [{}, BRIEF], ids=["token outlives it", "token expires meanwhile"])
def test_it_survives_a_broker_restart(set_up, broker, settings):
    desk = set_up(**settings)
    with session(desk) as client:
        assert works(client)
        first = live_agent(desk)
        broker.kill()
        assert "Ask your person" in client.call("echo", message="hi").failed()
        if settings:
            outwait_every_token()
        desk.api = broker.start(**settings)
        assert works(client)
        assert (live_agent(desk)["id"] == first["id"]) == (not settings)


def test_it_waits_for_a_broker_that_starts_after_it(set_up, broker):
    desk = set_up()
    broker.stop()
    with idle_bridge(desk):
        desk.api = broker.start()
        assert live_agent(desk)


def test_a_renewal_whose_reply_is_lost_leaves_no_stray_agent(set_up):
    desk = set_up(LANYARD_MAX_TTL="10")
    with relay_to(desk.api.http) as relay:
        desk.run("connect", "cursor", "tools", "--yes", LANYARD_URL=relay.url)
        relay.replies_to_lose.append("POST /v1/token/renew")
        with idle_bridge(desk):
            wait_for(lambda: len(agents(desk)) == 2, "a second agent")
            assert [agent["state"] for agent in agents(desk)] == ["revoked", "live"]


@pytest.mark.parametrize(
    ("level", "field"),
    [
        ("token", "jti"),
        ("token", "parent_id"),
        ("agent", "agent_id"),
        ("task", "task_id"),
        ("app", "app_id"),
        ("all", None),
    ],
)
def test_it_never_comes_back_after_a_revocation(set_up, broker, level, field):
    desk = set_up()
    with session(desk) as client:
        assert works(client)
        desk.api.revoke(level, live_agent(desk).get(field, ""))
        for _ in range(2):
            refusal = client.call("echo", message="hi").failed()
            assert "was revoked. Ask your person to restart" in refusal
            broker.kill()
            desk.api = broker.start()
    assert [agent["state"] for agent in agents(desk)] == ["revoked"]


def test_a_revocation_is_not_forgotten_once_the_token_would_have_expired(set_up):
    desk = set_up(**BRIEF)
    with session(desk) as client:
        assert works(client)
        assert desk.api.revoke("all")
        with asleep(desk):
            outwait_every_token()
        assert "revoked" in client.call("echo", message="hi").failed()
        assert agents(desk, state="live") == []


def test_a_revoked_task_bars_an_agent_that_had_expired(set_up):
    desk = set_up(**BRIEF)
    with session(desk) as client:
        task = live_agent(desk)["task_id"]
        with asleep(desk):
            wait_for_expiry(desk)
            desk.api.revoke("task", task)
        assert "revoked" in client.call("echo", message="hi").failed()
        assert agents(desk, state="live") == []


@pytest.mark.parametrize("keeps_a_gate", [False, True])
def test_disconnect_ends_a_running_bridge_and_bars_a_new_one(set_up, keeps_a_gate):
    desk = set_up()
    started = Stdio("env", ["-i", *command_line(desk)])
    if keeps_a_gate:
        desk.add_gate("other")
        desk.run("connect", "cursor", "other", "--yes")
    with connect(started) as client:
        assert works(client)
        assert "which ends" in desk.run("disconnect", "cursor", "tools", "--yes").stdout
        assert "revoked" in client.call("echo", message="hi").failed()
    if keeps_a_gate:
        with pytest.raises(McpError, match="`lanyard connect cursor tools`"), connect(started):
            pass
    else:
        assert "`lanyard connect cursor tools`" in desk.refuses(*started.args[2:])
    assert agents(desk, state="live") == []


def test_a_damaged_credential_file_says_what_to_ask_for_and_connect_mends_it(set_up):
    desk = set_up()
    (desk.data_dir / "clients/cursor.json").write_text(f'{{"url": ["{KEY}"]}}')
    assert "`lanyard connect cursor tools`" in desk.refuses(*command_line(desk)[1:], code=REFUSED)
    desk.run("connect", "cursor", "tools", "--yes")
    with idle_bridge(desk):
        assert live_agent(desk)


def test_an_imported_server_gets_its_key_and_the_agent_does_not(set_up):
    desk = set_up()
    desk.run("disconnect", "cursor", "--yes")
    program, *args = everything()
    desk.write_servers("cursor", mine={"command": program, "args": args, "env": {"API_KEY": KEY, "MODE": "fast"}})
    desk.run("gate", "import", "--from", "cursor", "--yes")
    desk.run("gate", "review", "mine", "--read-only", "get-env")
    with session(desk) as client:
        env = json.loads(client.call("get-env").ok())
    assert (env["API_KEY"], env["MODE"]) == ("*" * len(KEY), "fast")
