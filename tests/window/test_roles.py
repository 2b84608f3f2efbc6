"""The window of a member and of an auditor: it offers what the role allows, and nothing else."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from support.people import add_member, add_person
from support.replies import ok
from support.waiting import wait_for
from window.gate_helpers import define
from window.page import CONTROL, ESCAPE
from window.people_scenarios import RULE, busy_team
from window.team import READ, buttons, screens, sign_in

FOR_ADMINS = {
    *("Add a gate", "Import", "Edit", "Review tools", "Remove", "Trust a provider", "Add a person", "Go to People"),
    *(
        "Back up",
        "Rotate the key",
        "Make an admin secret",
        "Replace the secret",
        "Add a webhook",
        "Load a sample chain",
    ),
}
GRANTING = {
    *("Hand over", "Register an app", "Make a launch token", "Change ceiling", "Change rules", "Replace secret"),
    *("Pause", "Deregister", "Deny", "Allow once", "Never allow this", "Revoke everything", "Make a storage token"),
}
# What each screen says once it has loaded, and what is then opened on it.
VISITS = {
    "Chain": ("backend-dev-agent", "[role=treeitem]", "Agent backend-dev-agent", "Registered"),
    "Requests": ("asks to call",),
    "Gates": ("Your scopes",),
    "Storage": ("None.",),
    "Apps": ("Once",),
    "Calls": ("GET/orders", "main li > button", "", "This agent's calls"),
    "Activity": ("Request made", "main li > button", "", "Hash"),
    "Inspect a token": ("Nothing pasted",),
    "Settings": ("Team",),
}


def tour(page) -> tuple[set[str], str]:
    """Every button of every screen and of the broker's menu, and all that was said."""
    offered, said = set(), ""
    for screen in screens(page):
        screen = screen.rstrip("0123456789 ")
        loaded, *opened = VISITS[screen]
        page.go(screen)
        page.sees(loaded)
        if opened:
            page.click_on(*opened[:2])
            page.sees(opened[2])
        offered, said = offered | buttons(page, ".shell", state=""), said + page.text()
    page.click_on("nav button", "Team")
    page.sees("You are")
    offered |= buttons(page, "nav")
    page.press(ESCAPE)
    return offered, said


@pytest.mark.parametrize("role", ["member", "auditor"])
def test_no_screen_offers_or_asks_for_what_the_role_may_not(page, api, role):
    with busy_team(api) as ((member, _), _):
        person = member if role == "member" else add_person(api, "auditor", name="reviewer")
        sign_in(page, api, person)
        page.record()
        offered, said = tour(page)
        assert not offered & FOR_ADMINS
        if role == "member":
            assert GRANTING - offered == {"Revoke everything"}
            assert {"Revoke everything of yours", "Revoke 1 credential"} <= offered
            assert "Verify the trail" not in offered
            assert not [word for word in ("frontend-dev", "reports", "payroll", "unused") if word in said]
        else:
            assert not offered & GRANTING
            assert not [button for button in offered if button.startswith("Revoke")]
            assert "Verify the trail" in offered
            assert "frontend-dev" in said
            page.press(CONTROL + "e")
            assert page.run("return document.querySelector('dialog')") is None
        assert not [sign for sign in ('"is_unanswered"', '"stale"') if sign in page.recorded()]
        assert api.audit(event_type="scope_violation") == []

        page.click("Remediation")
        page.sees("an admin turns it on")
        assert not api.is_switch_on()
        assert page.run("return document.querySelector('[aria-label=Remediation]').disabled")


def test_a_member_answers_their_own_request_and_is_told_which_switch_is_off(page, api):
    with busy_team(api) as ((member, _), (own, others)):
        sign_in(page, api, member)
        page.go("Requests")
        page.click("Allow once")
        assert own.result().is_success
        page.sees("Nobody is waiting")
        assert not others.done()

        page.click("Your switch")
        page.sees("Your own switch is off")
        assert not others.done()
        page.click("Hand over")
        page.sees("Your own switch is off, so the grant is refused until you turn it on")
        api.switch(False)
        page.sees("Remediation is off, so the grant is refused until an admin turns it on")
        page.click("Grant")
        page.sees("Edits are refused until an admin turns it on")
        assert [grant["person_id"] for grant in api.credentials(kind="grant")] == [member.id]
        assert not api.is_switch_on()


def test_a_member_hands_over_only_their_tools_and_leaves_an_admins_limits_alone(page, api, display):
    define(api, "shop", kind="http", url="https://shop.example")
    define(api, "payroll", kind="http", url="https://payroll.example")
    member = add_member(
        api, READ, "edit:gate/shop:POST/orders", "read:gate/payroll:*", "read:storage:notes", name="backend-dev"
    )
    member.app("read:storage:notes", name="archive")
    app = member.app(READ, name="client")
    ok(api.admin.put(app.path, paused=True, rules=[RULE]))
    api.switch(True)
    sign_in(page, api, member)
    page.click("Hand over")
    assert page.run("return [...all('select')[0].options].map(e => e.text)") == ["shop"]
    assert "All tools" not in page.text()
    page.click("Create and copy")
    page.sees("Copied")
    assert api.edit_check(display.paste(), "shop", tool="POST/orders") == "allowed"
    page.click("Done")

    page.go("Storage")
    page.click("Make a storage token")
    assert "owner" not in page.text()
    page.click("Create and copy")
    page.sees("May read under notes/ai/")
    page.click("Done")
    page.go("Apps")
    page.click("Deregister")
    page.click_on("button:enabled", "Deregister and end")
    page.stops_seeing("archive")
    page.sees("Paused by an admin")
    page.click("Change rules")
    page.sees("body.total")
    assert "Remove" not in buttons(page, "form")
    page.click("Save rules")
    page.stops_seeing("Rules of client")
    assert len(ok(api.admin.get(app.path))["rules"]) == 1
    assert "Resume" not in buttons(page)


def test_a_member_who_only_reads_has_no_hand_over_and_sees_a_new_gate(page, api, web, display):
    member = add_member(api, READ, name="backend-dev")
    sign_in(page, api, member)
    assert "Hand over" not in buttons(page, "header")
    page.go("Gates")
    page.sees("No gate that you may use")
    define(api, "shop", kind="http", url=web.url)
    page.click("Let an agent read")
    page.click("Create and copy")
    page.sees("Copied")
    assert api.bearer(display.paste()).get("/gate/shop/orders").is_success
    assert web.url not in page.text("document.body")


def test_what_only_an_admin_can_give_is_not_offered_to_a_member_and_breaks_none_of_their_views(page, api, web):
    define(api, "shop", kind="http", url=web.url, ask=True)
    api.switch(True)
    member = add_member(api, READ, "edit:gate/shop:POST/orders", name="backend-dev")
    agent = member.agent(READ)
    sign_in(page, api, member)
    page.record()
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(agent.delete, "/gate/shop/orders")
        page.go("Requests")
        page.sees("only an admin can allow it")
        wait_for(lambda: "Deny" in buttons(page), "Deny to be offered")
        assert not [button for button in buttons(page) if button.startswith("Allow")]
        (request,) = ok(api.admin.get("/v1/requests"))["requests"]
        ok(api.admin.post(f"/v1/requests/{request['id']}", decision="allow"))
        assert reply.result().is_success
    page.click_on("[aria-label='Recent requests'] button", "")
    page.sees("Answered by the owner")
    page.sees("given by the owner")
    assert "Show what allowed it" not in buttons(page)

    page.go("Chain")
    page.click_on("footer button", "Ended")
    page.select("Agent worker")
    page.sees("Allowed to edit")
    assert '"is_unanswered"' not in page.recorded()
