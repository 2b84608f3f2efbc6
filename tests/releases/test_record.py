"""The record of calls, kept requests, webhooks and archives, where one side is from before them."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from gates.gate import ALLOWED, HttpGate
from gates.web import WebServer
from support.broker import LANYARD
from support.callers import DATA
from support.replies import ok
from support.waiting import PATIENCE, wait_for

with_an_old_broker = pytest.mark.parametrize("binaries", ["new CLI, old broker"], indirect=True)
with_an_old_command_line = pytest.mark.parametrize("binaries", ["old CLI, new broker"], indirect=True)
SHOP = "gate add shop --http --url http://127.0.0.1:0"


@with_an_old_broker
def test_an_old_broker_is_said_to_be_too_old(api, broker, lanyard):
    (broker.home / "old").write_text("{}\n")
    files = set(broker.home.iterdir())
    commands = ["calls", "calls --follow", "calls show call-1", "calls export --format csv", "request list --ended"]
    commands += ["webhook list", "webhook add chat", "webhook test chat", "webhook remove chat"]
    commands += ["audit archive --before 1s", "audit archive --before 1s --dry-run", "audit verify --archive old"]
    with api.unchanged_but_for_sign_ins():
        for command in [*commands, f"{SHOP} --keep-requests 1h", f"{SHOP} --record-arguments off"]:
            assert "Use a newer Lanyard broker" in lanyard.refuses(command), command
    assert (set(broker.home.iterdir()), ok(api.admin.get("/v1/gates"))["gates"]) == (files, [])


@with_an_old_broker
def test_an_old_brokers_trail_is_shown_unfolded(api, lanyard):
    api.app().agent(DATA).renew()
    assert "token_renewed" in lanyard("audit")
    assert "Archived" not in lanyard("audit verify")


def test_a_request_is_listed_and_allowed(api, lanyard):
    api.switch(True)
    with WebServer() as web:
        gate = HttpGate(api, web, ask=True)
        call = gate.start(gate.CHANGE, gate.reader)
        (request,) = wait_for(lambda: gate.requests, "the request")
        assert request["id"] in lanyard("request list")
        lanyard(f"request allow {request['id']}")
        assert call.result(PATIENCE).code == ALLOWED


@with_an_old_command_line
def test_an_old_command_line_keeps_a_gates_new_settings(api, lanyard):
    settings = {"keep_requests": 3600, "record_arguments": False}
    ok(api.admin.put("/v1/gates/shop", kind="http", url="http://127.0.0.1:0", **settings))
    lanyard(f"{SHOP} --replace")
    lanyard("gate review shop --read-only 'POST /search'")
    assert settings.items() <= ok(api.admin.get("/v1/gates/shop")).items()


@with_an_old_command_line
def test_an_old_command_line_reads_a_trail_that_was_archived(api, lanyard):
    api.app()
    replace(lanyard, binary=LANYARD)(f"audit archive --before {datetime.now(UTC).isoformat()}")
    exported = [json.loads(line)["id"] for line in lanyard("audit export").splitlines()]
    assert exported == [event["id"] for event in api.audit()]
    assert lanyard("audit")
    assert lanyard.json("audit verify")["intact"]
