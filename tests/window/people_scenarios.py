"""A visit to People, and to a shared broker as each role sees it."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from gates.web import WebServer
from support.api import Api
from support.callers import DATA
from support.people import add_member, add_person
from support.replies import ok
from window.desktop import Desktop
from window.gate_helpers import define
from window.page import ESCAPE, Page
from window.team import EDIT, READ, sign_in

RULE = {"gate": "shop", "arguments": ["body.total"], "at_most": 100}


@contextmanager
def busy_team(api: Api):
    """Two members, each with an agent that has read, and now waits to edit. Gives them and the replies to come."""
    with WebServer() as web, ThreadPoolExecutor() as pool:
        define(api, "shop", kind="http", url=web.url, ask=True)
        define(api, "files", command=["unused"])
        define(api, "payroll", kind="http", url=web.url)
        api.switch(True)
        api.app(DATA, name="reports").agent(DATA)
        scopes = READ, EDIT, "read:gate/files:*", "read:storage:*"
        members = add_member(api, *scopes, name="backend-dev"), add_member(api, READ, EDIT, name="frontend-dev")
        replies = []
        for member in members:
            app = member.app(READ, name="client")
            agent = app.launch_token(READ, agent_name=f"{member.name}-agent").register(READ)
            agent.get("/gate/shop/orders")
            replies.append(pool.submit(agent.post, "/gate/shop/orders", total=3))
        try:
            yield members, replies
        finally:
            api.switch(False)


def people(page: Page, api: Api, _: Desktop):
    page.go("Settings")
    page.click("Go to People")
    yield "people-empty"
    with busy_team(api) as ((backend, _), _):
        add_person(api, "admin", name="lead")
        add_person(api, "auditor", name="reviewer")
        ok(api.admin.put(backend.path, rules=[RULE]))
        page.sees("reviewer")
        yield "people"
        page.click("Change")
        page.fill("Scopes", "read:gate/files:*")
        page.sees("Save and end")
        yield "people-change"
        page.press(ESCAPE)
        page.click("Remove")
        page.sees("Remove and end")
        yield "people-remove"
        page.press(ESCAPE)
        page.click("Add a person")
        page.fill("Name", "designer")
        yield "people-add"
        page.click("Auditor")
        page.click("Add and copy secret")
        page.sees("Copied")
        yield "people-secret"
        page.click("Done")
        page.go("Chain")
        page.select("Member backend-dev")
        yield "people-chain"
        for screen, words in [("Requests", "asks to call"), ("Calls", "frontend-dev"), ("Activity", "Person added")]:
            page.go(screen)
            page.sees(words)
            yield f"people-{screen.lower()}"


def roles(page: Page, api: Api, _: Desktop):
    with busy_team(api) as ((member, _), _):
        sign_in(page, api, member)
        yield "member-chain"
        for screen, words in [("Requests", "asks to call"), ("Gates", "Your scopes"), ("Storage", "None")]:
            page.go(screen)
            page.sees(words)
            yield f"member-{screen.lower()}"
        page.click("Your switch")
        page.sees("Yours off")
        page.click("Hand over")
        page.sees("Your own switch is off")
        yield "member-hand-over"
        page.press(ESCAPE)

        auditor = add_person(api, "auditor", name="reviewer")
        sign_in(page, api, auditor, "Audit")
        page.select("Agent backend-dev-agent")
        yield "auditor-chain"
        for screen, words in [("Requests", "asks to call"), ("Apps", "Ceiling".upper()), ("Settings", "Audit")]:
            page.go(screen)
            page.sees(words)
            yield f"auditor-{screen.lower()}"
        api.switch(False)
        page.sees("an admin turns it on")
        page.click_on("nav button", "Audit")
        yield "auditor-menu"
        ok(api.admin.delete(auditor.path))
        page.sees("You are signed out")
        yield "signed-out"
