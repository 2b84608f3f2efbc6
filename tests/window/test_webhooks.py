"""Webhooks in Settings."""

from support.replies import ok
from support.waiting import wait_for
from window.gate_helpers import KEY
from window.remote import invalid_fields

PATH = "/services/T0/unguessable"


def test_a_webhook_is_added_tested_edited_and_removed_and_its_url_never_comes_back(page, api, web):
    page.go("Settings")
    page.record()
    page.click("Add a webhook")
    page.fill("Name", "on-call")
    page.fill("URL", web.url + PATH)
    page.fill("Headers (optional)", f"X-Key: {KEY}")
    page.choose("Another event", "App paused")
    page.click("Save webhook")
    page.sees("App paused, Request made, Gate failing, Remediation on")
    page.click("Test on-call")
    page.sees("took the test message")
    (post,) = web.requests
    assert (post.path, post.headers["X-Key"]) == (PATH, KEY)
    page.click("Dismiss")

    page.click("Edit on-call")
    page.click("Request made")
    page.click("Save webhook")
    page.sees("App paused, Gate failing, Remediation on")
    api.switch(True)
    wait_for(lambda: len(web.requests) == 2, "a post about the switch")
    assert (web.requests[1].path, web.requests[1].headers["X-Key"]) == (PATH, KEY)

    web.respond = lambda exchange: exchange.reply("gone", 410)
    page.click("Test on-call")
    page.sees_error("410")
    page.sees("on-call Failing")
    assert not [secret for secret in (PATH, KEY) if secret in page.recorded()]
    page.click("Dismiss")

    page.click("Remove on-call")
    page.click("Remove webhook")
    page.sees("Add a webhook")
    page.stops_seeing("on-call")
    assert ok(api.admin.get("/v1/webhooks"))["webhooks"] == []


def test_the_form_names_each_mistake_and_saves_nothing(page, api, web):
    ok(api.admin.put("/v1/webhooks/taken", url=web.url, events=["gate_failed"]))
    page.go("Settings")
    page.click("Add a webhook")
    for field, text, error, at_fault in [
        ("Name", "taken", "has this name already", "Name"),
        ("Name", "new", "Give the URL", "URL"),
    ]:
        page.fill(field, text)
        page.click("Save webhook")
        page.sees_error(error)
        assert invalid_fields(page) == [at_fault]
    page.fill("URL", web.url)
    page.fill("Headers (optional)", KEY)
    page.click("Save webhook")
    page.sees_error("Line 1 must look like Name: value")
    page.click("Cancel")

    page.click("Edit taken")
    page.click("Gate failing")
    page.click("Save webhook")
    page.sees_error("Choose at least one event")
    page.fill("Headers (optional)", "X-Key: other")
    page.click("Save webhook")
    page.sees_error("give the URL again")
    (stored,) = ok(api.admin.get("/v1/webhooks"))["webhooks"]
    assert (stored["events"], stored["header_names"]) == (["gate_failed"], [])
