"""The People screen, and what an admin sees of a team."""

import pytest

from support.callers import DATA, LOGS
from support.people import add_member, add_person
from support.replies import ok
from support.waiting import wait_for
from window.chain_model import BrokerModel, said_by_page
from window.page import ESCAPE
from window.people_scenarios import busy_team
from window.remote import invalid_fields
from window.team import buttons, can_sign_in, people, screens, sign_in
from window.test_agreement import agree, show_everything


def test_somebody_alone_meets_no_people_until_they_add_one_whose_secret_stays_out_of_the_page(page, api, display):
    api.app(name="reports")
    for screen, words in [("Chain", "reports"), ("Apps", "Client id"), ("Activity", "App registered")]:
        page.go(screen)
        page.sees(words)
        assert not [word for word in ("people", "person", "owner", "done by") if word in page.text().lower()]

    page.record()
    page.go("Settings")
    page.click("Go to People")
    page.click("Add a person")
    for name, scopes, field in [("owner", DATA, "Name"), ("a b", DATA, "Name"), ("backend-dev", "", "Scopes")]:
        page.fill("Name", name)
        page.fill("Scopes", scopes)
        page.click("Add and copy secret")
        wait_for(lambda field=field: invalid_fields(page) == [field], f"an error at {field}")
    assert people(api) == {}
    page.fill("Scopes", f"{DATA}\n{LOGS}")
    page.click("Add and copy secret")
    page.sees("Copied")
    first = display.paste()
    page.click("Done")
    assert can_sign_in(api, first)
    assert [people(api)["backend-dev"][field] for field in ("role", "scopes")] == ["member", [DATA, LOGS]]
    page.sees("The owner")

    page.click("The switch of backend-dev")
    page.sees("Own switch Off")
    assert not people(api)["backend-dev"]["remediation"]["enabled"]

    page.click("Replace secret")
    page.click("Replace and copy")
    page.sees("Copied")
    second = display.paste()
    assert (can_sign_in(api, first), can_sign_in(api, second)) == (False, True)
    assert not [secret for secret in (first, second) if secret in page.recorded()]
    page.click("Done")
    page.go("Inspect")
    page.insert("Token", second)
    page.sees("A person's secret Live")
    page.sees("Chain backend-dev Role Member")
    assert "Revoke" not in buttons(page)
    assert "People" in screens(page)


def test_lowering_scopes_and_removing_are_previewed_and_end_only_what_is_that_persons(page, api):
    leaver, stayer = add_member(api, DATA, LOGS, name="backend-dev"), add_member(api, DATA, name="frontend-dev")
    app = leaver.app(DATA, LOGS, name="client")
    reader = app.agent(DATA)
    writer = app.launch_token(LOGS, agent_name="writer").register(LOGS)
    other = stayer.app(DATA, name="client").agent(DATA)
    page.go("People")
    with api.unchanged():
        page.click("Change")
        page.sees("No live credential would end")
        page.fill("Scopes", DATA)
        page.sees("Agent writer")
        page.press(ESCAPE)

    page.click("Change")
    page.fill("Scopes", DATA)
    page.sees("Save and end")
    ok(api.admin.put(leaver.path, scopes=[DATA, LOGS, "read:more:*"]))
    wait_for(lambda: "read:more:*" in page.text("document.querySelector('main article')"), "the change to arrive")
    page.click_on("button:enabled", "Save and end")
    page.sees_error("changed meanwhile")
    assert writer.is_valid()
    page.click("Load the newer version")
    page.fill("Scopes", DATA)
    page.click_on("button:enabled", "Save and end")
    page.stops_seeing(LOGS)
    assert [agent.is_valid() for agent in (reader, writer, other)] == [True, False, True]

    page.click("Remove")
    page.sees("Agent worker")
    page.click_on("button:enabled", "Remove and end")
    page.stops_seeing("backend-dev")
    assert [agent.is_valid() for agent in (reader, other)] == [False, True]
    assert list(people(api)) == ["frontend-dev"]
    page.go("Activity")
    page.choose("Done by", "backend-dev")
    page.sees("App registered backend-dev")
    assert "frontend-dev" not in page.text("document.querySelector('[aria-label=Events]')")


def test_an_admin_is_not_the_owner_and_stays_signed_in_with_a_new_secret(page, api, display):
    api.app(name="reports")
    lead = add_person(api, "admin", name="lead")
    lead.edit_token("shop", label="mine")
    sign_in(page, api, lead)
    page.sees_item("Edit token mine")
    roots = page.texts("[role=treeitem][aria-level='1']")
    assert roots == ["Admin lead 1 live Admin You", "Owner The owner 0 live Holds the admin secret"]

    page.go("People")
    page.click("Replace secret")
    page.click("Replace and copy")
    page.sees("Copied")
    assert (can_sign_in(api, lead.secret), can_sign_in(api, display.paste())) == (False, True)
    page.click("Done")
    add_person(api, "auditor", name="reviewer")
    page.sees("reviewer")

    ok(api.admin.put(lead.path, role="auditor"))
    page.sees("lead · Auditor")
    assert not {"People", "Gates", "Keys"} & set(screens(page))


def test_calls_and_requests_say_whose_they_were_and_who_allowed_them(page, api):
    with busy_team(api) as ((backend, frontend), (first, _)):
        page.go("Requests")
        page.sees("Of backend-dev")
        page.sees("Of frontend-dev")
        (request,) = ok(backend.get("/v1/requests"))["requests"]
        ok(backend.post(f"/v1/requests/{request['id']}", decision="allow"))
        assert first.result().is_success
        page.go("Calls")
        page.choose("Kind", "Edits")
        page.choose("Outcome", "OK")
        wait_for(lambda: len(page.texts("main li > button")) == 1, "the one edit")
        page.click_on("main li > button", "")
        page.sees("Whose backend-dev Allowed by An approval of this one call, given by backend-dev")

        ok(frontend.put(f"{frontend.path}/remediation", enabled=False))
        page.click("Hand over")
        page.choose("Gate", "shop")
        page.choose("To", "client, of frontend-dev: every agent")
        page.sees("The switch of frontend-dev is off")
        assert "Grant" in buttons(page, "form")


@pytest.mark.slow
def test_the_chain_has_a_root_for_each_person_and_says_what_the_broker_says(page, api):
    api.app(name="reports").agent(DATA)
    api.edit_token(label="owners")
    add_person(api, "auditor", name="reviewer")
    add_person(api, "admin", name="lead").edit_token("shop", label="leads")
    members = [add_member(api, DATA, LOGS, name=name) for name in ("backend-dev", "frontend-dev")]
    for member in members:
        agents = [member.app(name=f"app{number}").agent(DATA) for number in range(4)]
        member.revoke("agent", agents[0].id)
    ok(api.admin.delete(members[1].path))
    show_everything(page)
    agree(lambda: said_by_page(page), lambda: BrokerModel(api).lines())
    played = "\n".join(BrokerModel(api).lines())
    for sort in ("You, 2 live > app reports", "admin lead [] 1 live > edit token", "removed > app", "By backend-dev"):
        assert sort in played


def test_activity_names_the_owner_and_whose_agent_in_the_smallest_window(page, api, display):
    member = add_member(api, DATA, name="backend-dev")
    member.app(DATA).agent(DATA)
    ok(api.admin.put("/v1/secrets/shop", value="a-key-for-the-shop"))
    display.resize_window(960, 600)
    wait_for(lambda: page.run("return innerWidth") == 960, "the window to resize")
    page.go("Activity")
    page.sees("The owner the owner stored the secret shop")
    page.sees("backend-dev's agent")
    assert "backend-dev's agent" not in page.overflowing("li .one-line")
