"""The Requests screen: what a waiting call shows, and how it is answered."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.replies import ok, refused
from support.waiting import wait_for
from window.display import tool
from window.gate_helpers import KEY, define
from window.shop import SHOP


@pytest.fixture
def ask(api, web):
    """Has an agent post to a gate that asks, and gives the future of its reply."""
    define(api, "shop", kind="http", url=web.url, ask=True)
    api.switch(True)

    def ask(agent_name: str, **body):
        agent = api.app(SHOP).launch_token(SHOP, agent_name=agent_name).register(SHOP)
        return pool.submit(agent.post, "/gate/shop/orders", **body)

    with ThreadPoolExecutor() as pool:
        yield ask
        api.switch(False)


@pytest.fixture
def notifications(keyring, tmp_path):
    """Reads all that the window has sent to the desktop's notification service."""
    log = tmp_path / "bus.log"
    with log.open("w") as output:
        command = [tool("dbus-monitor"), "interface=org.freedesktop.Notifications,member=Notify"]
        monitor = subprocess.Popen(command, env=keyring.env, stdout=output)
    try:
        wait_for(lambda: "NameLost" in log.read_text(), "the monitor to start")
        yield log.read_text
    finally:
        monitor.kill()
        monitor.wait()


def test_a_request_is_announced_and_all_that_an_agent_wrote_stays_text(page, ask, notifications):
    page.go("Requests")
    ask("<b>buyer</b>\u202e", note="<img src=x>\u202e" + "W" * 3000, amount=2**63 + 1)
    page.sees("<b>buyer</b>⟨U+202E⟩ asks to call POST/orders")
    page.sees("Gate shop")
    page.sees("more lines")
    assert "<img src=x>⟨U+202E⟩" in page.text()
    assert str(2**63 + 1) in page.text()
    assert page.texts("main b, main img") == []
    assert page.overflowing("main *") == []

    wait_for(lambda: "asks to call POST/orders at shop" in notifications(), "a notification")
    assert not [text for text in ["<b>", "\u202e", "WWW"] if text in notifications()]


def test_a_request_shows_every_header_and_value_and_marks_those_that_were_cut(page, api, web):
    ok(api.admin.put("/v1/secrets/shop", value=KEY))
    define(api, "shop", kind="http", url=web.url, ask=True, headers={"X-Key": "{{secret:shop}}"})
    api.switch(True)
    headers = {"Destination": "/archive/b", "X-Long": "h" * 40_000, "Content-Type": "application/json"}
    numbers = {"id": "12345678901234567890123", "price": "1.50", "huge": "1e999"}
    written = ", ".join(f'"{name}": {number}' for name, number in numbers.items())
    body = f'{{"content": "{"x" * 65536}", "path": "/etc/hosts", {written}}}'
    agent = api.app(SHOP).agent(SHOP)
    page.record()
    page.go("Requests")

    with ThreadPoolExecutor() as pool:
        reply = pool.submit(
            api.http.request, "MOVE", "/gate/shop/a?force=1", content=body, headers=agent.headers | headers
        )
        page.sees("asks to call MOVE/a")
        shown = dict(zip(page.texts("article dt"), page.texts("article dd"), strict=True))
        assert {name: shown[f"body.{name}"] for name in numbers} == numbers
        assert (shown["body.path"], shown["destination"]) == ("/etc/hosts", "/archive/b")
        assert "force=1" in shown["query"]
        assert {name for name, text in shown.items() if text.endswith("Cut short")} == {"body.content", "x-long"}
        bottom = "return all('dd').find(e => said(e) === '/etc/hosts').getBoundingClientRect().bottom"
        assert page.run(bottom) < 600, "in sight in the smallest window"
        assert KEY not in page.recorded()

        page.click("Allow once")
        assert reply.result().status_code == 200
    (sent,) = web.requests
    assert sent.body.decode() == body
    assert {name.lower() for name in sent.headers} - set(shown) <= {"host", "content-length"}


def test_a_request_with_very_many_values_says_how_many_are_not_shown_yet(page, ask):
    page.go("Requests")
    ask("buyer", **{f"v{number}": number for number in range(100)})
    page.sees("more values would be sent too")
    assert "body.v99" not in page.text()
    page.click("Show more")
    page.sees("body.v99 99")
    assert "would be sent too" not in page.text()


def test_each_request_gets_its_own_answer_and_the_switch_ends_the_rest(page, ask, web):
    page.go("Requests")
    replies = []
    for number in (1, 2, 3):
        replies.append(ask(f"buyer-{number}", order=number))
        page.sees(f"Requests {number}")

    page.click("Deny")
    refused(replies[0].result(), 403, "approval_denied")
    page.sees("Requests 2")
    page.click("Allow once")
    assert replies[1].result().status_code == 200
    page.click("Remediation")
    assert replies[2].result().status_code == 403
    page.sees("Nobody is waiting")
    page.sees("Lapsed Not sent")
    assert [request.json for request in web.requests] == [{"order": 2}]

    page.go("Calls")
    for row in ("order: 1 denied by a person Refused", "order: 2 allowed by a person OK", "order: 3 Refused"):
        page.sees(row)
    page.go("Chain")
    page.sees_item("Unanswered", "Its request lapsed")


@pytest.mark.parametrize("meanwhile", ["the switch goes off", "the gate changes"])
def test_an_answer_that_comes_too_late_is_reported_and_approves_nothing(page, api, ask, web, meanwhile):
    page.go("Requests")
    reply = ask("buyer", order=1)
    page.click("Allow for a time")
    page.hold_commands()
    page.click("for 5 minutes")
    if meanwhile == "the switch goes off":
        api.switch(False)
    else:
        define(api, "shop", kind="http", url=f"{web.url}/elsewhere", ask=True)
    assert reply.result().is_error
    page.sees("Nobody is waiting")

    page.go("Chain")
    page.release_commands()
    page.sees_error("Your answer failed for buyer, which asked to call POST/orders")
    assert api.credentials(kind="approval") == []
    assert web.requests == []
    page.click("Dismiss")
    page.stops_seeing("Your answer failed")
    page.go("Calls")
    page.sees("order: 1 Refused" if meanwhile == "the switch goes off" else "order: 1 Unanswered")


def test_could_it_tells_that_the_gate_would_ask_and_counts_a_timed_approval(page, ask):
    def could_it(scope: str, answer: str) -> None:
        page.fill("Could it…", scope)
        page.sees(answer)

    reply = ask("buyer", order=1)
    page.select("Agent buyer")
    could_it("edit:gate/shop:POST/orders", "Only if you allow it. The gate would ask you.")

    page.go("Requests")
    page.click("Allow for a time")
    page.click("for 5 minutes")
    assert reply.result().status_code == 200
    page.go("Chain")
    could_it("edit:gate/shop:POST/orders", "Yes. An admin allowed it for a time.")
    could_it("edit:gate/shop:DELETE/orders", "Only if you allow it.")
