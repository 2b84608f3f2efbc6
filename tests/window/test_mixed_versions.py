"""The window on a broker of another release: a real broker, behind a proxy that changes its replies."""

import re
from contextlib import suppress

import httpx
import pytest

from gates.web import Exchange
from support.broker import Broker
from support.callers import CUSTOMERS, DATA, LOGS
from support.replies import ok
from window.gate_helpers import define, stored
from window.remote import add
from window.team import buttons

FORWARDED_HEADERS = ["Authorization", "Content-Type", "Last-Event-ID"]


@pytest.fixture
def other_api(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("other")) as broker:
        yield broker.start()


@pytest.fixture
def other_release(page, other_api, web):
    """Switches the window to a broker that lacks some routes, or has some text in its replies replaced."""
    api = other_api

    def switch(missing_routes: str = "^$", replaced: dict[str, str] | None = None, added_headers: dict | None = None):
        def rewrite(text: str) -> str:
            for old, new in (replaced or {}).items():
                text = text.replace(old, new)
            return text

        def forward(exchange: Exchange) -> None:
            path = "/v1/no-such-route" if re.search(missing_routes, exchange.path) else exchange.path
            headers = {name: exchange.headers[name] for name in FORWARDED_HEADERS if name in exchange.headers}
            options = {
                "content": exchange.body,
                "headers": headers | (added_headers or {}),
                "timeout": None,
                "trust_env": False,
            }
            with suppress(httpx.TransportError), httpx.stream(exchange.command, api.url + path, **options) as reply:
                kind = reply.headers.get("Content-Type", "")
                if kind.startswith("text/event-stream"):
                    exchange.begin_stream()
                    for line in reply.iter_lines():
                        exchange.chunk(rewrite(line) + "\n")
                else:
                    exchange.reply(rewrite(reply.read().decode()), reply.status_code, {"Content-Type": kind})

        web.respond = forward
        add(page, "Other", web.url)
        return api

    return switch


def test_an_older_broker_is_not_credited_with_what_it_cannot_do(page, other_release):
    api = other_release(missing_routes="/(explain|removal)$")
    api.app(DATA, LOGS).launch_token(DATA).register(CUSTOMERS)
    define(api, "files", command=["unused"])
    page.select("Agent worker")
    page.fill("Could it…", CUSTOMERS)
    page.sees("Its scopes cover this. That is all that is known")
    page.fill("Could it…", "write:logs:x")
    page.sees("Not by its scopes. The launch token left it out. That is all that is known")

    page.go("Gates")
    page.click("Remove")
    page.sees("This older broker ends nothing with a gate")
    page.click("Remove gate")
    page.sees("No gates yet")


def test_an_older_broker_is_said_to_keep_no_record_and_is_sent_no_new_setting(page, other_release):
    api = other_release(
        missing_routes="/v1/(calls|ended-requests|webhooks)",
        replaced={"GateDefinition.keep_requests": "Other.a", "GateDefinition.record_arguments": "Other.b"},
    )
    api.app(DATA).agent(CUSTOMERS)
    page.select("Agent worker")
    page.sees("This broker keeps no record of calls")
    page.go("Calls")
    page.sees("It is an older Lanyard")
    page.go("Requests")
    page.sees("keeps no record of how requests ended")
    page.go("Settings")
    page.sees("too old to post to a webhook")

    page.go("Gates")
    page.click("Add a gate")
    page.click("HTTP API")
    page.fill("Name", "shop")
    page.fill("URL", api.url)
    page.click("More settings")
    page.sees("Trust unsigned JWTs")
    assert not re.search("unanswered|Record arguments", page.text(), re.IGNORECASE)
    page.click("Add gate")
    page.sees("shop Idle")
    assert "keep_requests" not in stored(api, "gates")["shop"]
    assert "out of date" not in page.text()


def test_an_older_broker_is_offered_only_to_store_and_remove_a_key(page, other_release):
    api = other_release(missing_routes="/(restrictions|secret-commands)$", replaced={'"status":"unused",': ""})
    ok(api.admin.put("/v1/secrets/github", value="the-first-value"))
    page.go("Keys")
    page.sees("Last used Unknown")
    assert page.texts("main button") == ["Add a key", "Replace", "Remove"]
    page.click("Replace github")
    page.sees("does not keep the old one")
    assert page.run("return all('input, select').length") == 0
    page.fill("Value", "the-second-value")
    page.click("Replace key")
    page.sees("Last used Unknown")
    assert stored(api, "secrets")["github"]["previous"]


def test_an_older_broker_is_not_asked_for_a_read_only_token_or_for_own_sessions(page, other_release):
    api = other_release(missing_routes="/restrictions$")
    define(api, "shop", kind="http", url=api.url)
    page.go("Gates")
    page.click("Let an agent read")
    page.click("Create and copy")
    # It would ignore the field, and make a token for every change.
    page.sees_error("read_only")
    assert api.credentials(kind="edit_token") == []
    page.click("Cancel")
    assert "OPTIONS" not in page.text()

    page.click("Add a gate")
    page.fill("Name", "files")
    page.fill("Command", "no-such-server")
    page.click("More settings")
    page.sees("Trust unsigned JWTs")
    assert "sampling" not in page.text()
    page.click("Add gate")
    page.sees("The gate is saved")
    assert "sessions" not in stored(api, "gates")["files"]


def test_dropped_calls_are_counted_and_an_unknown_outcome_is_shown_as_text(page, other_release):
    api = other_release(replaced={'"dropped":0': '"dropped":1234', '"outcome":"refused"': '"outcome":"deferred"'})
    api.edit_check(api.edit_token().token)
    page.go("Calls")
    page.sees("1,234 calls dropped from the record")
    page.sees("deferred")


def test_unknown_values_from_a_newer_broker_are_shown_as_text(page, other_release):
    api = other_release(
        replaced={
            '"kind":"delegate"': '"kind":"sandbox"',
            '"kind":"mcp"': '"kind":"graphql"',
            '"state":"released"': '"state":"paused"',
            '"state":"idle"': '"state":"draining"',
            '"state":"healthy"': '"state":"degraded"',
            '"state":"listening"': '"state":"warming"',
            '"status":"active"': '"status":"suspended"',
            '"reason":"wider_than_delegator"': '"reason":"rule_broken"',
            '"outcome":"success"': '"outcome":"deferred"',
        }
    )
    app = api.app(DATA, LOGS, name="reports")
    source, helper = app.agent(CUSTOMERS), app.launch_token(LOGS, agent_name="helper").register(LOGS)
    source.delegate(helper, CUSTOMERS)
    source.ask_to_delegate(helper, DATA)
    ok(app.launch_token(LOGS, agent_name="idler").register(LOGS).post("/v1/token/release"), 204)
    define(api, "files", command=["unused"])

    page.sees_item("Agent idler", "paused")
    page.sees_item("Refused", "rule_broken")
    page.select("sandbox helper")
    page.sees("sandbox · live")
    page.sees("Revoke 1 credential")

    page.go("Gates")
    page.sees("files draining graphql")
    assert page.texts("article button:disabled") == ["Edit"]
    page.go("Storage")
    page.sees("S3 gateway warming")
    page.sees("Objects degraded")
    page.go("Apps")
    page.sees("reports suspended")
    page.go("Activity")
    page.sees("App registered deferred")
    assert "out of date" not in page.text()


def test_an_older_broker_is_searched_page_by_page_and_is_not_sent_a_filter_that_it_ignores(page, other_release):
    api = other_release(missing_routes="/search$", replaced={'"names":': '"other":', '"ended_by":': '"unknown":'})
    agent = api.app().launch_token(DATA, agent_name="analyst").register(DATA)
    api.revoke("agent", agent.id)
    page.fill("Search", "analyst")
    page.sees("2 found")
    page.select("Agent analyst")
    page.sees("Revoked by a change that this broker does not name")

    page.click("All its activity")
    page.sees(f"of {len(api.audit(agent_id=agent.id))} ")
    page.fill("Gate", "files")
    page.sees_error("cannot filter events by gate")


def test_a_broker_that_lists_no_rules_or_grants_is_offered_neither(page, other_release):
    api = other_release(missing_routes="/restrictions$")
    define(api, "shop", kind="http", url="http://127.0.0.1:9")
    api.app("read:gate/shop:*", name="buyer").agent("read:gate/shop:*").post("/gate/shop/orders")
    page.select("Agent worker")
    page.sees("Type a scope")
    assert "Ask about a call" not in page.text()
    page.click("Hand over")
    page.sees("Create and copy")
    assert "Add a rule" not in page.text()
    assert "buyer: every agent" not in page.texts("option")
    page.click("Cancel")
    page.go("Apps")
    page.sees("Change ceiling")
    assert "Change rules" not in page.text()
    page.go("Calls")
    page.click_on("[aria-label=Calls] > li > button", "")
    page.sees("Nothing was sent")
    assert "Never allow this" not in page.text()


def test_through_a_reverse_proxy_no_command_is_offered(page, other_api, other_release):
    define(other_api, "files", command=["unused"])
    api = other_release(added_headers={"X-Forwarded-For": "192.0.2.1"})
    assert ok(api.admin.get("/v1/admin/broker"))["is_local"] is True
    page.go("Gates")
    page.sees("This gate cannot be changed from here")
    assert buttons(page, "article", ":disabled") == {"Edit", "Review tools"}

    page.click("Add a gate")
    page.sees("An MCP command cannot be added from here")
    assert page.texts("[role=radiogroup] label") == ["MCP URL", "HTTP API", "FlareInspect API"]
    page.click("HTTP API")
    page.fill("Name", "shop")
    page.fill("URL", "http://127.0.0.1:9")
    page.click("Add gate")
    page.sees("Let an agent read")
    assert set(stored(api, "gates")) == {"files", "shop"}

    page.go("Keys")
    page.click("Add a key")
    page.sees("cannot be stored from here")
    assert "Fetch it with a command" not in page.text()
