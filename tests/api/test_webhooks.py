"""Webhooks post audit events, and give nothing away."""

import re

import pytest

from gates.vault import store
from gates.web import WebServer
from support.replies import ok
from support.waiting import wait_for

PATH = "/v1/webhooks/chat"


@pytest.fixture
def receiver(api):
    with WebServer() as receiver:
        yield receiver
    api.admin.delete(PATH)


def test_a_burst_is_one_message_in_which_an_agent_can_make_no_mention_or_link(api, receiver):
    key = store(api)
    headers = {"Authorization": f"Bearer {key.reference}"}
    ok(api.admin.put(PATH, url=f"{receiver.url}/hook", headers=headers, events=["approval_requested", "edit_refused"]))
    scope = "read:gate/shop:*"
    agent = api.app(scope).launch_token(scope, agent_name="<!channel> @here `www.a.example`").register(scope)
    for _ in range(12):
        api.edit_check(agent.token, "shop", tool="www.a.example/<@U1>")

    (message,) = wait_for(lambda: [seen for seen in receiver.requests if "body" in vars(seen)], "the message")
    assert (message.path, message.headers["Authorization"]) == ("/hook", f"Bearer {key.value}")
    text = message.json["text"]
    assert (message.json["count"], text.endswith("and 2 more"), "gate `shop`" in text) == (12, True, True)
    assert not re.search(r"[<@./]", text)


def test_the_url_and_headers_are_sealed_and_kept_by_a_save_that_leaves_them_out(broker, receiver):
    api = broker.start()
    ok(api.admin.put(PATH, url=f"{receiver.url}/hush", headers={"X-Key": "hush"}, events=["gate_failed"]))
    ok(api.admin.put(PATH, events=["remediation_enabled"]))
    assert "hush" not in api.admin.get("/v1/webhooks").text + api.admin.get("/v1/audit/events").text
    broker.kill()
    assert not any(b"hush" in content for content in broker.files().values())

    api = broker.start()
    api.switch(True)
    (message,) = wait_for(lambda: [seen for seen in receiver.requests if "body" in vars(seen)], "the message")
    assert (message.path, message.headers["X-Key"]) == ("/hush", "hush")
    assert message.json["text"] == "Lanyard: remediation was turned on"
    assert ok(api.admin.put(PATH, url=receiver.url, events=["gate_failed"]))["header_names"] == []


def test_a_test_says_how_it_went_and_follows_no_redirect(api, receiver):
    ok(api.admin.put(PATH, url=f"{receiver.url}/hush", events=["gate_failed"]))
    assert ok(api.admin.post(f"{PATH}/test"))["last_error"] is None
    receiver.respond = lambda exchange: exchange.reply(status=307, headers={"Location": "/elsewhere"})
    assert "redirect is not followed" in ok(api.admin.post(f"{PATH}/test"))["last_error"]
    assert [seen.path for seen in receiver.requests] == ["/hush"] * 2


def test_a_silent_receiver_holds_up_no_change(api, receiver):
    receiver.respond = lambda exchange: exchange.wait_for_hang_up()
    ok(api.admin.put(PATH, url=receiver.url, events=["remediation_enabled"]))
    api.switch(True)
    (message,) = wait_for(lambda: receiver.requests, "the message")
    for enabled in (False, True, False):
        api.switch(enabled)
    assert not message.hung_up


@pytest.mark.parametrize(
    "fault",
    [
        {"url": None},
        {"url": "ftp://127.0.0.1/hush"},
        {"url": "{{secret:missing}}"},
        {"events": []},
        {"events": ["approval_wanted"]},
        {"headers": {"X-Key": "hush\nhush"}},
    ],
)
def test_a_bad_webhook_is_not_saved(api, receiver, fault):
    definition = {"url": receiver.url, "events": ["gate_failed"]} | fault
    assert "hush" not in api.refuses(lambda: api.admin.put(PATH, **definition), 400)
    assert ok(api.admin.get("/v1/webhooks")) == {"webhooks": []}
