"""The life of a bridge's credential, started from exactly the written config with an empty environment."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager

import pytest

from connect.computer import CLIENTS, KEY, REFUSED, Computer
from connect.proxy import proxy_to
from support.mcp_clients import McpError, Stdio, connect
from support.mcp_servers import everything
from support.replies import ok
from support.waiting import PATIENCE, wait_for

pytestmark = pytest.mark.slow

# Tokens last 3 to 4 seconds, so renewal and expiry come soon.
BRIEF = {"LANYARD_MAX_TTL": "4"}


@pytest.fixture
def set_up(broker, tmp_path):
    """Starts a broker of the test's own with the gate `tools`, and connects Cursor to it."""

    def set_up(**settings: str) -> Computer:
        computer = Computer(broker.start(**settings), tmp_path / "home")
        # After a restart it must be where the bridge was told.
        broker.flags[-1] = computer.api.url.removeprefix("http://")
        computer.add_gate("tools", command=everything(), read_only=["echo", "get-sum"])
        computer.run("connect", "cursor", "tools", "--yes")
        return computer

    return set_up


def command_line(computer: Computer, client: str = "cursor") -> list[str]:
    (entry,) = computer.servers(client).values()
    return [entry["command"], *entry["args"]]


def session(computer: Computer):
    """The SDK's client. The shell notes the bridge's process id, and `env -i` drops what the SDK adds."""
    script = 'echo $$ > "$0"; exec env -i "$@"'
    return connect(Stdio("sh", ["-c", script, str(computer.home / "pid"), *command_line(computer)]))


@contextmanager
def idle_bridge(computer: Computer, client: str = "cursor"):
    """One that nobody talks to."""
    with subprocess.Popen(command_line(computer, client), env={}, cwd="/", stdin=subprocess.PIPE) as bridge:
        try:
            yield bridge
        finally:
            bridge.kill()


@contextmanager
def suspended_bridge(computer: Computer):
    pid = int((computer.home / "pid").read_text())
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def agents(computer: Computer, **filters: str) -> list[dict]:
    return computer.api.credentials(kind="agent", **filters)


def live_agent(computer: Computer) -> dict:
    (agent,) = wait_for(lambda: agents(computer, state="live"), "an agent in the chain")
    return agent


def wait_for_expiry(computer: Computer) -> None:
    wait_for(lambda: not agents(computer, state="live"), "the agent to expire")


def wait_until_all_tokens_expire() -> None:
    """For when the broker cannot be asked, or would only say `revoked`."""
    expiry = time.time() + int(BRIEF["LANYARD_MAX_TTL"])
    wait_for(lambda: time.time() > expiry, "the tokens issued so far to expire")


def works(client) -> bool:
    return client.call("echo", message="hi").text == "Echo: hi"


@pytest.mark.parametrize("leave", ["closed input", signal.SIGTERM])
def test_it_shows_in_the_chain_before_any_call_and_releases_on_exit(set_up, leave):
    computer = set_up()
    with idle_bridge(computer) as bridge:
        agent = live_agent(computer)
        assert (agent["name"], agent["scope"]) == ("Cursor: tools", ["read:gate/tools:*"])
        assert agent["app_id"] == computer.apps()["Cursor"]["app_id"]
        bridge.stdin.close() if leave == "closed input" else bridge.send_signal(leave)
        assert bridge.wait(PATIENCE) == 0
    assert computer.api.credential(agent["id"])["state"] == "released"


def test_every_clients_entry_starts_an_agent_under_its_own_app(set_up):
    computer = set_up()
    for client in CLIENTS:
        computer.run("connect", client, "tools", "--yes")
        with idle_bridge(computer, client):
            wait_for(lambda client=client: client in [agent["orch_id"] for agent in agents(computer)], client)
    assert len({agent["app_id"] for agent in agents(computer)}) == len(CLIENTS)


def test_it_reads_and_cannot_edit(set_up):
    computer = set_up()
    computer.api.switch(True)
    with session(computer) as client:
        assert works(client)
        client.call("toggle-simulated-logging").refused("no_edit_scope")
        assert len(agents(computer)) == 1


def test_it_holds_only_the_tools_that_a_person_left_in_the_ceiling(set_up):
    computer = set_up()
    ok(computer.api.admin.put(f"/v1/admin/apps/{computer.apps()['Cursor']['app_id']}", scopes=["read:gate/tools:echo"]))
    computer.run("connect", "cursor", "tools", "--yes")
    with session(computer) as client:
        assert works(client)
        assert "Lanyard refused" in client.call("get-sum", a=1, b=2).failed()


def test_it_renews_unasked(set_up):
    computer = set_up(**BRIEF)
    with idle_bridge(computer):
        wait_for(lambda: any(agent["renewals"] >= 3 for agent in agents(computer)), "a token to outlive its lifetime")


def test_no_call_is_lost_to_a_renewal(set_up):
    computer = set_up(LANYARD_MAX_TTL="7")
    with session(computer) as client:

        def calls_work_until_renewed() -> bool:
            calls = [client.start_call("echo", message=str(number)) for number in range(16)]
            assert [call.result().ok() for call in calls] == [f"Echo: {number}" for number in range(16)]
            return any(agent["renewals"] >= 2 for agent in agents(computer))

        wait_for(calls_work_until_renewed, "two renewals")


def test_after_a_sleep_past_expiry_racing_calls_share_one_new_agent(set_up):
    computer = set_up(**BRIEF)
    with session(computer) as client:
        assert works(client)
        with suspended_bridge(computer):
            wait_for_expiry(computer)
            before = len(agents(computer))
            calls = [client.start_call("echo", message="hi") for _ in range(8)]
        assert {call.result().ok() for call in calls} == {"Echo: hi"}
        assert len(agents(computer)) == before + 1


@pytest.mark.parametrize("settings", [{}, BRIEF], ids=["token outlives it", "token expires meanwhile"])
def test_it_survives_a_broker_restart(set_up, broker, settings):
    computer = set_up(**settings)
    with session(computer) as client:
        assert works(client)
        first = live_agent(computer)
        broker.kill()
        assert "Ask your person" in client.call("echo", message="hi").failed()
        if settings:
            wait_until_all_tokens_expire()
        computer.api = broker.start(**settings)
        assert works(client)
        assert (live_agent(computer)["id"] == first["id"]) == (not settings)


def test_it_waits_for_a_broker_that_starts_after_it(set_up, broker):
    computer = set_up()
    broker.stop()
    with idle_bridge(computer):
        computer.api = broker.start()
        assert live_agent(computer)


def test_a_call_before_the_broker_is_up_is_not_called_a_refusal(set_up, broker):
    computer = set_up()
    broker.stop()
    with session(computer) as client:
        assert "could not complete this call [unreachable]" in client.call("echo", message="hi").failed()


def test_a_grant_can_name_a_client_as_connect_does(set_up):
    computer = set_up()
    assert "no app or agent" in computer.refuses("grant", "tools", "--to", "vscode")
    assert "every agent of Cursor" in computer.run("grant", "tools", "--to", "cursor").all


def test_a_renewal_whose_reply_is_lost_leaves_no_stray_agent(set_up):
    computer = set_up(LANYARD_MAX_TTL="10")
    with proxy_to(computer.api.http) as proxy:
        computer.run("connect", "cursor", "tools", "--yes", LANYARD_URL=proxy.url)
        proxy.replies_to_lose.append("POST /v1/token/renew")
        with idle_bridge(computer):
            wait_for(lambda: len(agents(computer)) == 2, "a second agent")
            assert [agent["state"] for agent in agents(computer)] == ["revoked", "live"]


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
    computer = set_up()
    with session(computer) as client:
        assert works(client)
        computer.api.revoke(level, live_agent(computer).get(field, ""))
        for _ in range(2):
            refusal = client.call("echo", message="hi").failed()
            assert "was revoked. Ask your person to restart" in refusal
            broker.kill()
            computer.api = broker.start()
    assert [agent["state"] for agent in agents(computer)] == ["revoked"]


def test_a_revocation_is_not_forgotten_once_the_token_would_have_expired(set_up):
    computer = set_up(**BRIEF)
    with session(computer) as client:
        assert works(client)
        assert computer.api.revoke("all")
        with suspended_bridge(computer):
            wait_until_all_tokens_expire()
        assert "revoked" in client.call("echo", message="hi").failed()
        assert agents(computer, state="live") == []


@pytest.mark.parametrize(("level", "field"), [("task", "task_id"), ("all", None)])
def test_a_revocation_stops_a_bridge_whose_token_had_expired(set_up, level, field):
    computer = set_up(**BRIEF)
    with session(computer) as client:
        target = live_agent(computer).get(field, "")
        with suspended_bridge(computer):
            wait_for_expiry(computer)
            computer.api.revoke(level, target)
        assert "revoked" in client.call("echo", message="hi").failed()
        assert agents(computer, state="live") == []


@pytest.mark.parametrize("keeps_a_gate", [False, True])
def test_disconnect_ends_a_running_bridge_and_bars_a_new_one(set_up, keeps_a_gate):
    computer = set_up()
    started = Stdio("env", ["-i", *command_line(computer)])
    if keeps_a_gate:
        computer.add_gate("other")
        computer.run("connect", "cursor", "other", "--yes")
    with connect(started) as client:
        assert works(client)
        assert "which ends" in computer.run("disconnect", "cursor", "tools", "--yes").stdout
        assert "revoked" in client.call("echo", message="hi").failed()
    if keeps_a_gate:
        with pytest.raises(McpError, match="`lanyard connect cursor tools`"), connect(started):
            pass
    else:
        assert "`lanyard connect cursor tools`" in computer.refuses(*started.args[2:])
    assert agents(computer, state="live") == []


def test_a_damaged_credential_file_says_what_to_ask_for_and_connect_mends_it(set_up):
    computer = set_up()
    (computer.data_dir / "clients/cursor.json").write_text(f'{{"url": ["{KEY}"]}}')
    assert "`lanyard connect cursor tools`" in computer.refuses(*command_line(computer)[1:], code=REFUSED)
    computer.run("connect", "cursor", "tools", "--yes")
    with idle_bridge(computer):
        assert live_agent(computer)


def test_an_imported_server_gets_its_key_and_the_agent_does_not(set_up):
    computer = set_up()
    computer.run("disconnect", "cursor", "--yes")
    program, *args = everything()
    computer.write_servers("cursor", mine={"command": program, "args": args, "env": {"API_KEY": KEY, "MODE": "fast"}})
    computer.run("gate", "import", "--from", "cursor", "--yes")
    computer.run("gate", "review", "mine", "--read-only", "get-env")
    with session(computer) as client:
        env = json.loads(client.call("get-env").ok())
    assert (env["API_KEY"], env["MODE"]) == ("*" * len(KEY), "fast")


def test_a_paused_client_is_refused_and_its_bridge_works_again_once_it_is_resumed(set_up):
    computer = set_up(**BRIEF)
    with session(computer) as client:
        assert works(client)
        computer.run("app", "pause", "Cursor")
        told = client.call("echo", message="hi").text
        assert ("resume it" in told, "is running" in told) == (True, False)
        wait_for_expiry(computer)
        computer.run("app", "resume", "Cursor")
        wait_for(lambda: works(client), "the bridge to register again")
