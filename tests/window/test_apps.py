"""The Apps screen: registering, ceilings, launch tokens and secrets."""

from dataclasses import replace

from support.callers import CUSTOMERS, DATA, LOGS, App, LaunchToken
from support.replies import ok, refused
from support.waiting import wait_for
from window.remote import invalid_fields


def test_registering_explains_mistakes_and_copies_a_secret_that_works(page, api, display):
    page.click("Apps")
    page.click("Register an app")
    typed = "read:data\nread:data:cust*\nadmin:revoke:*"
    page.fill("Ceiling", typed)
    page.sees('Line 1: scope "read:data" has two parts')
    page.sees("Line 2: in read:data:cust*, a * is an ordinary character")
    page.sees("Line 3: the actions admin and app are Lanyard's own")
    with api.unchanged():
        page.click("Register and copy secret")
        page.sees("The name must not be empty")
    assert page.value("Ceiling") == typed

    page.fill("Name", "reports")
    page.fill("Ceiling", f"{DATA}\n{LOGS}")
    taken = api.app(name="reports")
    page.click("Register and copy secret")
    wait_for(lambda: page.run("return document.activeElement.ariaInvalid") == "true", "the name to be marked")
    assert invalid_fields(page) == ["Name"]
    ok(api.admin.delete(taken.path))
    page.click("Register and copy secret")
    page.sees("Copied")
    (registered,) = (app for app in ok(api.admin.get("/v1/admin/apps"))["apps"] if app["app_id"] != taken.id)
    assert (registered["name"], registered["scopes"]) == ("reports", [DATA, LOGS])
    page.sees(registered["client_id"])
    app = App(api.http, id=registered["app_id"], client_id=registered["client_id"], client_secret=display.paste())
    assert app.log_in().agent(CUSTOMERS).is_valid()


def test_a_lower_ceiling_shows_what_it_ends_first(page, app):
    reader, writer = app.agent(CUSTOMERS), app.launch_token(LOGS, agent_name="logger").register(LOGS)
    page.click("Apps")
    page.click("Change ceiling")
    page.sees("No live credential would end")
    page.fill("Ceiling", DATA)
    page.sees("Agent logger")
    assert writer.is_valid()

    page.click("Save and end 1 credential")
    page.sees("Make a launch token")
    assert (reader.is_valid(), writer.is_valid()) == (True, False)
    page.click("Show in chain")
    page.sees_item("Launch token worker", "1 scope narrowed")


def test_all_that_a_lower_ceiling_would_end_can_be_listed(page, app):
    for number in range(7):
        app.launch_token(LOGS, agent_name=f"logger-{number}")
    page.go("Apps")
    page.click("Change ceiling")
    page.fill("Ceiling", DATA)
    page.click("and 2 more")
    wait_for(lambda: page.text().count("Launch token logger-") == 7, "the whole list")


def test_the_parts_of_a_scope_share_a_line(page, app):
    page.go("Apps")
    page.sees(DATA)
    bottoms = """return [...document.querySelector(".scope.whole").children].map((part) => {
        const range = new Range();
        range.selectNodeContents(part);
        return range.getBoundingClientRect().bottom;
    })"""
    head, identifier = page.run(bottoms)
    assert head == identifier


def test_a_launch_token_registers_an_agent(page, api, app, display):
    page.click("Apps")
    page.click("Make a launch token")
    page.fill("Agent name", "analyst")
    page.fill("It may ask for", "delete:data:*")
    page.sees("delete:data:* is above this app's ceiling")
    page.fill("It may ask for", CUSTOMERS)
    page.click("Create and copy")
    page.sees("Copied")

    (node,) = api.credentials(kind="launch_token")
    assert (node["name"], node["parent_id"], node["scope"]) == ("analyst", app.id, [CUSTOMERS])
    assert LaunchToken(api.http, display.paste(), node["id"]).register(CUSTOMERS).is_valid()


def test_deregistering_ends_the_app_and_its_agents(page, app):
    agent = app.agent(DATA)
    page.click("Apps")
    page.click("Deregister")
    page.click("Deregister and end 2 credentials")
    page.sees("No apps yet")
    assert not agent.is_valid()
    refused(app.ask_to_log_in(), 401)


def test_unused_scopes_are_shown_and_dropped_after_a_preview(page, api, app):
    page.go("Apps")
    page.sees("write:logs:* Never used")
    reader, spare = app.agent(CUSTOMERS), app.launch_token(LOGS, agent_name="spare")
    page.sees("read:data:* Once")
    page.sees("read:data: customers")

    page.click("Drop what is unused")
    assert page.value("Ceiling") == DATA
    page.sees("Launch token spare")
    page.click("Save and end 1 credential")
    page.sees("Register an app")
    page.stops_seeing("write:logs")
    assert ok(api.admin.get(app.path))["scopes"] == [DATA]
    assert reader.is_valid()
    assert spare.ask_to_register(LOGS).is_error


def test_a_replaced_secret_works_and_the_old_one_does_not(page, app, display):
    page.go("Apps")
    page.click("Replace secret")
    page.click("Replace and copy")
    page.sees("Copied")
    refused(app.ask_to_log_in(), 401)
    assert replace(app, client_secret=display.paste()).log_in().agent(CUSTOMERS).is_valid()


def test_a_ceiling_made_elsewhere_is_warned_of_too(page, api):
    api.app("read:*:*")
    page.go("Apps")
    page.sees("a * is an ordinary character")
