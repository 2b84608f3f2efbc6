"""The scenarios for Settings and remote brokers."""

from support.api import Api
from support.callers import CUSTOMERS, DATA, LOGS, ORDERS
from window.desktop import Desktop
from window.fake_agentwrit import FakeAgentWrit
from window.page import ENTER, ESCAPE, Page
from window.remote import Remote, add, describe, switch


def settings(page: Page, api: Api, _: Desktop):
    api.app(DATA, LOGS, name="reports").agent(DATA)
    api.app("read:gate/github:*", name="Claude Code")
    page.go("Settings")
    page.sees("Start at login")
    yield "settings"
    page.click("Rotate the key")
    page.click("The old key may have leaked")
    page.sees("This cannot be undone")
    yield "rotate"
    page.press(ESCAPE)
    page.click("Back up")
    page.fill("Passphrase for this backup", "long enough")
    page.fill("The same again", "long" + ENTER)
    page.sees("differ")
    yield "backup-refused"
    page.fill("Save as", "~/one.backup")
    page.fill("The same again", "long enough" + ENTER)
    page.click("Done")
    page.click("Restore")
    page.fill("Backup file", "~/one.backup")
    page.fill("Its passphrase", "long enough" + ENTER)
    page.sees("Replace this computer's data?")
    yield "restore"
    page.click("Replace and restore")
    page.sees("The data from before")
    yield "restored"


def remotes(page: Page, _: Api, desktop: Desktop):
    with Remote(desktop.home / "remote") as remote, FakeAgentWrit() as fake:
        remote.serve().app(name="payroll").agent(DATA)
        describe(page, "Platform team", remote.url, remote.authority.certificate, secret="a guess")
        page.click("Save and switch")
        page.sees("refused this admin secret")
        yield "remote-refused"
        page.click("Present a client certificate")
        page.fill("Certificate file", "~/laptop.pem" + ENTER)
        page.sees("cannot be read")
        yield "remote-certificate"
        page.click("Present a client certificate")
        page.fill("Admin secret", remote.api.admin_secret + ENTER)
        page.sees("Platform team Remote")
        page.go("Settings")
        page.sees("Start at login")
        yield "remote-settings"

        add(page, "Old broker, in the data centre", fake.url)
        yield "agentwrit-empty"
        app = fake.app("reports", DATA, LOGS)
        analyst, helper = fake.agent(app, "q4-close", DATA), fake.agent(app, "summary", ORDERS)
        fake.delegate(analyst, helper, CUSTOMERS)
        fake.refuse_delegation(helper, analyst, DATA, ORDERS)
        page.sees_item("Refused")
        page.select(f"Agent {analyst.title}")
        page.sees("Took its token")
        yield "agentwrit-chain"
        page.go("Apps")
        page.click_on("header button", "AgentWrit broker")
        yield "agentwrit-limits"
        page.go("Settings")
        page.sees("Start at login")
        yield "agentwrit-settings"

        remote.kill()
        switch(page, "Old broker", "Platform team")
        page.sees("Broker unreachable")
        yield "unreachable"
