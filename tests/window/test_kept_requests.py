"""Requests that outlive their calls, how requests ended, and running approvals."""

from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from support.callers import Holder
from support.replies import refused
from support.waiting import wait_for
from window.page import Page
from window.shop import SHOP, asking, leave_request, open_shop, shopper, waiting

RECENT = "[aria-label='Recent requests'] > li > button"


@pytest.fixture
def buyer(page, api, web):
    open_shop(api, web, ask=True, keep_requests=3600)
    api.switch(True)
    page.go("Requests")
    return shopper(api)


def order(api, agent: Holder, number: int):
    """The very call that `leave_request(…, order=number)` made."""
    headers = {"Content-Type": "application/json", **agent.headers}
    url = api.http.base_url.join("/gate/shop/orders")
    return api.http.send(httpx.Request("POST", url, content=f'{{"order": {number}}}', headers=headers))


def sees_recent(page: Page, *words: str) -> None:
    page._wait(lambda: any(all(word in row for word in words) for row in page.texts(RECENT)), f"a row with {words}")


def test_a_kept_request_waits_for_the_switch_and_allowing_it_sends_nothing(page, api, web, buyer):
    leave_request(api, buyer, order=7)
    page.sees("Allowing sends nothing")
    api.switch(False)
    page.sees("Remediation is off. Turn it on to allow this.")
    page._wait(lambda: page.texts("article button:disabled") == ["Allow for a time", "Allow once"], "Deny alone")
    page.click("Remediation")
    page.sees("Remediation ends in < ")
    page.click("Allow once")
    sees_recent(page, "body.order: 7", "Allowed once", "Not repeated")
    page.sees("One exact call")
    assert web.requests == []

    assert order(api, buyer, 7).status_code == 200
    sees_recent(page, "body.order: 7", "Allowed once", "OK")
    page.stops_seeing("One exact call")
    page.click_on(RECENT, "")
    page.sees("Answered by an admin")
    page.sees("An approval of this one call, given by an admin")


def test_a_kept_request_stops_saying_that_nothing_is_sent_while_a_repeat_waits(page, api, web, buyer):
    leave_request(api, buyer, order=7)
    page.sees("Allowing sends nothing")
    with ThreadPoolExecutor() as pool:
        repeat = pool.submit(order, api, buyer, 7)
        page.stops_seeing("Allowing sends nothing")
        page.click("Allow once")
        assert repeat.result().status_code == 200
    assert len(web.requests) == 1


def test_a_kept_request_of_an_ended_agent_can_be_allowed_only_once(page, api, buyer):
    app = api.app(SHOP)
    gone = app.agent(SHOP)
    leave_request(api, gone, order=1)
    gone.release()
    page.sees("Its agent has ended")
    page._wait(lambda: page.texts("article button:disabled") == ["Allow for a time"], "one button to be off")
    page.click("Allow once")
    sees_recent(page, "Allowed once")
    assert order(api, app.agent(SHOP), 1).status_code == 200


def test_a_timed_approval_warns_of_the_switch_covers_the_rest_and_can_be_revoked(page, api, buyer):
    api.switch(True, for_seconds=1200)
    with ThreadPoolExecutor() as pool:
        replies = []
        for number in (1, 2):
            replies.append(pool.submit(order, api, buyer, number))
            page.sees(f"Requests {number}")
        page.click_on("article:first-of-type button:enabled", "Allow for a time")
        page.sees("for 15 minutes for 1 hour Remediation ends sooner, in < 20 min")
        page.click("for 1 hour")
        assert [reply.result().status_code for reply in replies] == [200, 200]
    sees_recent(page, "body.order: 1", "Allowed for a time", "OK")
    sees_recent(page, "body.order: 2", "Covered", "OK")

    page.sees("Used twice")
    page.click("Revoke")
    page.stops_seeing("Used twice")
    assert [approval["state"] for approval in api.credentials(kind="approval")] == ["revoked"]
    sees_recent(page, "body.order: 1", "Allowed for a time")


def test_a_double_click_on_deny_denies_one_request(page, api, buyer):
    for number in (1, 2):
        leave_request(api, buyer, order=number)
    page._wait(lambda: page.texts("article button.bad:enabled") == ["Deny", "Deny"], "both cards to settle")
    page.double_click("article button", "Deny")
    sees_recent(page, "body.order: 1", "Denied")
    page._wait(lambda: page.texts("article button.bad:enabled") == ["Deny"], "the other card to settle")
    assert [request["arguments"]["body"] for request in waiting(api)] == [{"order": 2}]
    assert "Your answer failed" not in page.text()
    refused(order(api, buyer, 1), 403, "approval_denied")


def test_the_time_left_of_a_request_that_cannot_be_kept_allows_for_the_switch(page, api, web, buyer):
    open_shop(api, web, ask=True, keep_requests=0)
    with asking(api, buyer, order=1):
        page.sees("asks to call")
        api.switch(True, for_seconds=20)
        wait_for(
            lambda: page.texts("article .left")[0] in ("< 20 s left", "< 10 s left"),
            "the time left to shrink",
            patience=10,
        )
    sees_recent(page, "body.order: 1", "Lapsed")
