"""Log messages, list changes and resource updates reach the clients that they are for, and no other."""

from itertools import product

import pytest

from gates.client import META, OLDER
from gates.gate import McpGate
from gates.puppet import STATELESS, TOOLS
from support.waiting import PATIENCE, wait_for

TOOLS_CHANGED = ("tools/list_changed", {})
NOTE = "puppet://note"


@pytest.fixture
def puppet(puppet):
    capabilities = {"tools": {"listChanged": True}, "resources": {"subscribe": True}, "logging": {}}
    fixed = {method: {} for method in ("logging/setLevel", "resources/subscribe", "resources/unsubscribe")}
    puppet.script(capabilities=capabilities, results=fixed)
    return puppet


@pytest.fixture(params=product([OLDER, STATELESS], repeat=2), ids=lambda pair: "client {} server {}".format(*pair))
def version(request, puppet):
    """The client's revision, with the puppet set to the server's."""
    client, server = request.param
    puppet.script(version=server)
    return client


def log(level: str, data: str = "") -> tuple[str, dict]:
    return "message", {"level": level, "data": data}


def updated(uri: str) -> tuple[str, dict]:
    return "resources/updated", {"uri": uri}


def follow(client, *uris: str) -> None:
    """Asks for changes to the list of tools and to `uris`, as the client's revision does."""
    if client.version == STATELESS:
        wanted = {"toolsListChanged": True} | ({"resourceSubscriptions": uris} if uris else {})
        client.start("subscriptions/listen", notifications=wanted)
        client.wait_for("subscriptions/acknowledged")
    else:
        for uri in uris:
            client.result("resources/subscribe", uri=uri)


def announce_until(sender, notices: list, is_heard) -> None:
    """An older client cannot tell when its stream is open, so the server repeats itself."""
    wait_for(lambda: sender.call("look", do="notify", notices=notices).ok() and is_heard(), "it to be heard")


def test_log_messages_arrive_blanked_from_the_level_that_was_asked_for(own, join, version, secret):
    client = join(own, version=version)
    meta = (
        {f"{META}logLevel": "warning"} if version == STATELESS else client.result("logging/setLevel", level="warning")
    )
    notices = [log("info"), log("warning", secret.value), log("error")]
    client.result("tools/call", name="look", arguments={"do": "notify", "notices": notices}, _meta=meta)
    assert client.notices("message") == [log("warning", secret.blanked)[1], log("error")[1]]


def test_a_clients_own_server_is_heard_between_calls(own, puppet, join):
    client, other = join(own), join(own)
    client.call("look", do="notify", notices=[log("info", "later"), ("vendor/news", {"n": 1})], is_late=True).ok()
    puppet.release()
    assert client.wait_for("vendor/news") == [{"n": 1}]
    other.call("look").ok()
    assert (client.notices("message"), other.heard) == ([log("info", "later")[1]], [])


def test_a_shared_server_tells_no_caller_what_may_be_anothers(mcp, puppet, join):
    sender, other = join(mcp), join(mcp, mcp.agent())
    for client in (sender, other):
        client.result("logging/setLevel", level="debug")
    held = other.start("tools/call", name="look", arguments={"do": "hold"})
    wait_for(lambda: mcp.received, "the other's call to be held")
    notices = [log("error", "private"), ("vendor/news", {}), ("tasks/status", {"taskId": "t"}), TOOLS_CHANGED]
    announce_until(sender, notices, lambda: other.notices("tools/list_changed"))
    assert {notice["method"] for notice in other.heard} == {"notifications/tools/list_changed"}
    assert (held.done(), puppet.messages("logging/setLevel")) == (False, [])


@pytest.mark.parametrize("sessions", ["shared", "own"])
def test_changes_reach_the_client_that_follows_them(mcp, join, version, sessions):
    mcp.save(sessions=sessions)
    client = join(mcp, version=version)
    follow(client, NOTE)
    kinds = ("resources/updated", "tools/list_changed")
    announce_until(client, [updated(NOTE), TOOLS_CHANGED], lambda: all(map(client.notices, kinds)))
    # The id of the client's own `subscriptions/listen`, and never the gate's.
    meta = {f"{META}subscriptionId": 2} if version == STATELESS else {}
    notice = client.notices("resources/updated")[0]
    assert (notice["uri"], notice.get("_meta", {})) == (NOTE, meta)


@pytest.mark.parametrize("client_version", [OLDER, STATELESS])
def test_at_a_shared_server_a_resources_update_is_for_its_subscribers_alone(mcp, puppet, join, client_version):
    subscriber, leaver, other = join(mcp), join(mcp, mcp.agent()), join(mcp, mcp.agent(), version=client_version)
    follow(subscriber, NOTE)
    follow(leaver, NOTE)
    leaver.result("resources/unsubscribe", uri=NOTE)
    follow(other, f"{NOTE}book")

    def has_reached_all() -> bool:
        return subscriber.notices("resources/updated") and all(
            client.notices("tools/list_changed") for client in (leaver, other)
        )

    announce_until(subscriber, [updated(NOTE), TOOLS_CHANGED], has_reached_all)
    assert leaver.notices("resources/updated") == other.notices("resources/updated") == []
    assert puppet.messages("resources/unsubscribe") == []


def test_following_a_resource_takes_a_scope_and_following_the_lists_takes_any(mcp, puppet, join):
    narrow = mcp.agent(mcp.scope("read", "look"))
    older, stateless = join(mcp, narrow), join(mcp, narrow, version=STATELESS)
    for response in (
        older.request("resources/subscribe", uri=NOTE),
        older.request("logging/setLevel", level="debug"),
        stateless.request("subscriptions/listen", notifications={"resourceSubscriptions": [NOTE]}),
    ):
        assert "[insufficient_scope]" in response["error"]["message"]
    assert puppet.messages("resources/subscribe") == []
    follow(stateless)


def test_a_revoked_agent_hears_no_more(api, mcp, join):
    agent = mcp.agent()
    client = join(mcp, agent, version=STATELESS)
    listening = client.start("subscriptions/listen", notifications={"toolsListChanged": True})
    client.wait_for("subscriptions/acknowledged")
    api.revoke("agent", agent.id)
    assert "cut off" in listening.result(PATIENCE)["error"]["message"]


def test_a_pinned_tool_is_checked_again_after_its_server_announces_a_change(api, puppet):
    gate = McpGate(api, puppet)
    gate.call("look", gate.reader)
    lists = len(puppet.messages("tools/list"))
    gate.call("look", gate.reader)
    assert len(puppet.messages("tools/list")) == lists

    puppet.script(tools=[TOOLS[0] | {"description": "Now it also deletes"}])
    gate.call("look", gate.reader, do="notify", notices=[TOOLS_CHANGED])
    assert (gate.call("look", gate.reader).code, len(gate.received)) == ("no_edit_scope", 3)
