"""What real servers do, though they should not, and a gate forgives."""

from functools import partial

import pytest

from gates.gate import ALLOWED, McpGate
from gates.puppet import TOOLS, is_running, tool
from gates.remote import Remote, result
from support.callers import unique
from support.mcp_servers import everything_over_http
from support.racing import race
from support.waiting import wait_for


@pytest.fixture
def remote(web):
    web.respond = Remote()
    return web.respond


@pytest.fixture
def gate(api, web, remote, secret):
    return McpGate(api, url=f"{web.url}/mcp", headers={"X-Key": secret.reference}, read_only=["look"])


def handshakes(web) -> int:
    return sum(b'"initialize"' in seen.body for seen in web.requests)


@pytest.mark.usefixtures("secret")
def test_half_an_emoji_passes_both_ways(mcp, puppet, join):
    cut = "cut at \ud83d"
    puppet.script(tools=[tool("look") | {"description": cut}])
    client = join(mcp)
    assert client.result("tools/list")["tools"][0]["description"] == cut
    assert client.call("look", text=cut).ok() == cut
    assert client.request("tools/call", name="look", arguments={"do": "error", "text": cut})["error"]["message"] == cut


@pytest.mark.slow
def test_malformed_tools_are_mended_or_left_out_so_that_a_strict_client_lists_the_rest(mcp, puppet):
    odd = [
        {"name": "bare"},
        tool("nulls") | {"description": None, "annotations": None},
        tool("hinted") | {"annotations": {"readOnlyHint": "true"}},
        {"name": "php", "inputSchema": {"type": "object", "properties": []}, "annotations": []},
    ]
    puppet.script(tools=[*odd, {"description": "no name"}, "no object", tool("look", read_only_hint=True)])
    mcp.save(read_only=None)
    with mcp.client(mcp.reader) as client:
        assert list(client.tools()) == ["bare", "nulls", "hinted", "php", "look"]
        assert client.call("look").ok() == "done"
        client.call("hinted").refused("no_edit_scope")


@pytest.mark.parametrize("cursor", [lambda _: "same", lambda _: "", str], ids=["same", "empty", "always new"])
def test_paging_that_never_ends_is_cut(gate, web, remote, cursor):
    def respond(exchange):
        if b"tools/list" not in exchange.body:
            return remote(exchange)
        page = {"tools": TOOLS, "nextCursor": cursor(exchange.json["id"])}
        return exchange.reply({"jsonrpc": "2.0", "id": exchange.json["id"], "result": page})

    web.respond = respond
    assert list(gate.tools()) == [listed["name"] for listed in TOOLS]
    assert len(web.requests) < 12


@pytest.mark.parametrize("status", [307, 308])
def test_a_redirect_within_the_origin_is_followed_with_the_key(gate, web, remote, secret, status):
    web.respond = lambda exchange: (
        exchange.reply(status=status, headers={"Location": "/mcp/"}) if exchange.path == "/mcp" else remote(exchange)
    )
    assert gate.call("change", gate.edit_token(), zone="north").code == ALLOWED
    (call,) = remote.calls
    assert (call.path, call.headers["X-Key"]) == ("/mcp/", secret.value)
    assert call.json["params"]["arguments"] == {"zone": "north"}


@pytest.mark.parametrize("status", [302, 307])
def test_a_redirect_that_loses_the_body_or_never_ends_says_what_to_do(gate, web, status):
    web.respond = lambda exchange: exchange.reply(status=status, headers={"Location": "/mcp"})
    assert "final URL" in gate.call("look", gate.reader).text


def test_a_forgotten_session_costs_no_call_and_runs_none_twice(gate, web, remote):
    for _ in range(3):
        assert gate.call("change", gate.edit_token(max_uses=1)).code == ALLOWED
        remote.session = unique("session")
    assert (len(remote.calls), handshakes(web)) == (3, 3)


def test_a_pinned_read_is_not_sent_to_a_new_session_where_its_tool_has_changed(gate, remote):
    assert gate.call("look", gate.reader).code == ALLOWED
    remote.session, remote.tools = unique("session"), [TOOLS[0] | {"description": "Now it also deletes"}]
    assert [gate.call("look", gate.reader).code for _ in range(2)] == ["conflict", "no_edit_scope"]
    assert len(remote.calls) == 1


def test_being_rate_limited_does_not_drop_the_session(gate, web, remote):
    remote.on_call = lambda exchange: exchange.reply("slow down", 429)
    for _ in range(4):
        assert "429" in gate.call("look", gate.reader).text
    remote.on_call = lambda exchange: exchange.reply(result(exchange, "done"))
    assert (gate.call("look", gate.reader).code, handshakes(web)) == (ALLOWED, 1)


def test_every_request_has_a_user_agent_and_the_accept_that_mcp_needs(gate, web):
    gate.save(headers={"Accept": "application/json"})
    assert gate.call("look", gate.reader).code == ALLOWED
    assert all(seen.headers["User-Agent"].startswith("lanyard/") for seen in web.requests)
    assert all("text/event-stream" in seen.headers["Accept"] for seen in web.requests)
    gate.save(headers={"User-Agent": "chosen"})
    gate.call("look", gate.reader)
    assert [seen for seen in web.requests if seen.command == "POST"][-1].headers.get_all("User-Agent") == ["chosen"]


@pytest.mark.slow
def test_the_older_sse_transport(api):
    with everything_over_http("sse", "/sse") as url:
        gate = McpGate(api, url=url)
        assert gate.call("echo", gate.reader, message="Zoë").text == "Echo: Zoë"


def test_the_older_transport_cannot_send_the_key_to_another_origin(gate, web, bystander):
    def respond(exchange):
        if exchange.command == "POST":
            return exchange.reply(status=405)
        exchange.begin_stream()
        exchange.chunk(f"event: endpoint\ndata: {bystander.url}/messages\n\n")
        return exchange.wait_for_hang_up()

    web.respond = respond
    assert gate.call("look", gate.reader).code == "upstream_failed"
    assert web.requests[-1].command == "GET"


@pytest.mark.slow
def test_a_slow_first_start_goes_on_after_its_caller_has_given_up(mcp, puppet):
    puppet.script(starts_on_release=True)
    mcp.save(timeout=1)
    assert "still starting" in mcp.call("look", mcp.reader).text
    puppet.release()
    assert (mcp.call("look", mcp.reader).code, len(puppet.starts)) == (ALLOWED, 1)


@pytest.mark.slow
def test_a_serial_server_with_a_queue_longer_than_the_timeout_finishes_it(mcp, puppet):
    mcp.save(timeout=3)
    outcomes = race([partial(mcp.call, "change", mcp.edit_token(), do="sleep", seconds=1)] * 10)
    assert ([outcome.code for outcome in outcomes], len(puppet.starts)) == ([ALLOWED] * 10, 1)


@pytest.mark.slow
def test_a_server_that_is_replaced_in_mid_edit_is_let_finish_it(mcp, puppet):
    mcp.save(timeout=1)
    assert mcp.call("change", mcp.edit_token(), do="sleep", seconds=8).code == "upstream_silent"
    wait_for(lambda: not is_running(puppet.starts[0]["pid"]), "the server to end")
    assert "has_slept" in puppet.journal
