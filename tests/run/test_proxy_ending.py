"""A run's proxy and bridges have tokens of their own, and pass nothing once its agent is paused or has ended."""

import json
import time
from contextlib import suppress

import pytest

from cli.shell import REFUSED, Shell
from gates.gate import HttpGate, McpGate
from gates.puppet import Puppet
from run.proxied import proxied
from support.broker import LANYARD
from support.callers import ORDERS
from support.mcp_clients import Stdio, connect
from support.replies import ok
from support.waiting import PATIENCE, wait_for


@pytest.fixture
def stream(serve):
    """A server with no gate, whose reply to /stream never ends."""
    web = serve(tls=False)

    def respond(exchange):
        if exchange.path != "/stream":
            return exchange.reply("done")
        exchange.begin_stream()
        exchange.chunk("started")
        return exchange.wait_for_hang_up()

    web.respond = respond
    return web


def open_streams(run, web) -> list:
    """One in a tunnel, and one as plain HTTP."""
    tunnel, plain = run.tunnel(web.address), run.dial()
    tunnel.sendall(b"GET /stream HTTP/1.1\r\n\r\n")
    plain.sendall(f"GET {web.url}/stream HTTP/1.1\r\n{run.login}\r\n\r\n".encode())
    wait_for(lambda: len(web.requests) == 2, "both streams")
    return [tunnel, plain]


def assert_passes_nothing(run, gate, web, streams, code: str) -> None:
    for connection in streams:
        with connection, suppress(ConnectionError):
            while connection.recv(1000):
                pass
    wait_for(lambda: all(seen.hung_up for seen in web.requests), "the server's side to be cut")
    for line in (f"CONNECT {web.address}", f"GET {web.url}/"):
        assert json.loads(run.ask(line)[1])["error_code"] == code
    assert run.get(gate.definition["url"]).status_code in (401, 403, 503)
    assert (len(web.requests), gate.upstream.requests) == (2, [])


def test_a_pause_cuts_everything_until_the_app_is_resumed(api, lanyard, gate, stream):
    with proxied(api, lanyard, gate.scope("read")) as run:
        streams = open_streams(run, stream)
        ok(api.admin.put(run.app.path, paused=True))
        assert_passes_nothing(run, gate, stream, streams, "app_paused")
        ok(api.admin.put(run.app.path, paused=False))
        assert run.get(stream.url).text == run.get(gate.definition["url"]).text == "done"


def test_a_revocation_cuts_everything(api, lanyard, gate, stream):
    with proxied(api, lanyard, gate.scope("read")) as run:
        streams = open_streams(run, stream)
        api.revoke("agent", run.id)
        assert_passes_nothing(run, gate, stream, streams, "unauthorized")
        assert "revoked" in run.finish()


def test_nothing_passes_while_the_broker_is_down(broker, serve, stream):
    api = broker.start()
    gate = HttpGate(api, serve(tls=False))
    with proxied(api, Shell.as_admin(api, broker.home), gate.scope("read")) as run:
        streams = open_streams(run, stream)
        broker.stop()
        assert_passes_nothing(run, gate, stream, streams, "unreachable")
        broker.flags[-1] = api.url.removeprefix("http://")
        broker.start()
        assert run.get(stream.url).text == run.get(gate.upstream.url).text == "done"


def test_the_command_may_renew_its_token_without_harm_to_the_proxy(api, lanyard, gate):
    with proxied(api, lanyard, gate.scope("read")) as run:
        renewed = run.agent.renew()
        assert run.get(gate.definition["url"]).text == "done"
        assert run.finish() == ""
    assert not renewed.is_valid()


@pytest.mark.slow
def test_without_a_ttl_the_proxy_and_a_bridge_outlive_the_commands_token(broker, serve, tmp_path):
    api = broker.start(LANYARD_MAX_TTL="4")
    gate, mcp = HttpGate(api, serve(tls=False)), McpGate(api, Puppet(tmp_path / "puppet"))
    with (
        proxied(api, Shell.as_admin(api, broker.home), gate.scope("read"), mcp.scope("read")) as run,
        run.client() as client,
        connect(Stdio(str(LANYARD), ["mcp", mcp.name], run.env)) as bridge,
    ):
        # No request fails across the renewals.
        while time.time() < run.agent.claims["exp"] + 3:
            assert client.get(gate.upstream.url).text == "done"
            assert not bridge.call("look").is_error
        assert not run.agent.is_valid()
        assert "expired" not in run.finish()
        assert "live" not in [node["state"] for node in api.credentials() if node["kind"] in ("agent", "delegate")]


@pytest.mark.slow
def test_an_explicit_ttl_ends_the_proxy_and_every_renewed_token(api, lanyard, gate, stream):
    with proxied(api, lanyard, gate.scope("read"), flags=("--ttl", "4s")) as run:
        streams, holder, end = open_streams(run, stream), run.agent, run.agent.claims["exp"]
        while time.time() < end - 1.5:
            holder = holder.renew()
        assert holder.claims["exp"] <= end
        assert_passes_nothing(run, gate, stream, streams, "unauthorized")
        assert not holder.is_valid()
        assert "--ttl" in run.finish()


def test_a_bridge_counts_as_the_runs_agent_even_as_a_connected_clients(api, lanyard, tmp_path):
    mcp = McpGate(api, Puppet(tmp_path / "puppet"))
    api.switch(True)
    with proxied(api, lanyard, mcp.scope("read")) as run:
        words = ["mcp", mcp.name, "--client", "claude-code", "--data-dir", str(tmp_path / "none")]
        with connect(Stdio(str(LANYARD), words, run.env)) as bridge:
            assert "no_edit_scope" in bridge.call("change").text
            ok(api.admin.post("/v1/grants", to=run.id, gate=mcp.name), 201)
            assert not bridge.call("change").is_error
            agent = api.node_of(run.agent)["id"]
            children = [node for node in api.credentials() if node["parent_id"] == agent]
            assert [node["name"] for node in children if node["exact_kind"] == "run_token"] == [
                "Proxy",
                f"Bridge: {mcp.name}",
            ]
            api.revoke("agent", run.id)
            assert "has ended" in bridge.call("look").text
    assert len(mcp.received) == 1


def test_a_bridge_that_is_handed_another_token_keeps_to_that_one(api, lanyard, tmp_path):
    mcp = McpGate(api, Puppet(tmp_path / "puppet"))
    narrow = mcp.agent(mcp.scope("read", "look_with_token"))
    with (
        proxied(api, lanyard, mcp.scope("read")) as run,
        connect(Stdio(str(LANYARD), ["mcp", mcp.name], run.env | {"LANYARD_TOKEN": narrow.token})) as bridge,
    ):
        assert "insufficient_scope" in bridge.call("look").text
    assert mcp.received == []


@pytest.fixture
def older(api, serve):
    """The URL of the broker as an older one would be: it lists neither `ends_in` nor `run`."""
    web = serve(tls=False)

    def respond(exchange):
        headers = {name: value for name, value in exchange.headers.items() if name.lower() != "host"}
        reply = api.http.request(exchange.command, exchange.path, headers=headers, content=exchange.body)
        content = reply.content
        if exchange.path == "/v1/restrictions":
            listed = reply.json()["restrictions"]
            content = {"restrictions": [name for name in listed if not name.endswith((".ends_in", ".run"))]}
        exchange.reply(content, reply.status_code)

    web.respond = respond
    return web.url


@pytest.mark.slow
def test_at_an_older_broker_run_ends_the_agent_itself(api, lanyard, app, older):
    runner = lanyard.as_app(app).with_env(LANYARD_URL=older)
    with runner.start(
        "run", "--scope", ORDERS, "--ttl", "4s", "--", "sh", "-c", 'echo "$LANYARD_TOKEN"; cat'
    ) as process:
        holder = api.bearer(process.stdout.readline().strip())
        deadline = time.monotonic() + PATIENCE
        while (reply := holder.post("/v1/token/renew")).is_success:
            holder = api.bearer(reply.json()["access_token"])
            assert time.monotonic() < deadline
        assert api.node_of(holder)["state"] == "revoked"
        assert "renew its token past --ttl" in process.communicate("", PATIENCE)[1]


def test_an_older_broker_gets_no_proxied_run(api, lanyard, app, older, tmp_path):
    runner = lanyard.as_app(app).with_env(LANYARD_URL=older)
    refusal = runner("run", "--proxy", "--scope", ORDERS, "--", "touch", "started", code=REFUSED)
    assert "newer Lanyard broker" in refusal.stderr
    assert not (tmp_path / "started").exists()
