"""What has ended: finding it, what ended it, and its activity after a reload."""

from support.callers import CUSTOMERS, DATA, LOGS
from support.replies import ok
from support.waiting import wait_for
from window.page import CONTROL, ENTER, ESCAPE


def wait_until_gone(api, **query) -> None:
    wait_for(lambda: not api.credentials(current=True, kind="agent", **query), "the agents to leave memory")


def test_search_asks_the_broker_for_an_agent_behind_hundreds_that_ended(desktop, page, api, display):
    task = "close-" + "7" * 40
    app = api.app(name="reports")
    analyst = app.launch_token(DATA, agent_name="analyst", max_ttl=1).register(DATA, task_id=task)
    crowd = app.launch_token(LOGS, max_ttl=1, single_use=False)
    for _ in range(210):
        crowd.register(LOGS)
    wait_until_gone(api)
    desktop.kill()

    page = desktop.open()
    page.fill("Search", "REPORTS analyst" + ENTER)
    page.sees_item("Agent analyst", "expired")
    page.fill("Search", "billing analyst")
    page.sees("Nothing matches")
    desktop.kill()

    page = desktop.open()
    page.sees("Ended")
    display.copy(task)
    page.press(CONTROL + "k", CONTROL + "v")
    page.select("Agent analyst")
    page.sees(analyst.id)
    page.sees("Its time ran out")


def test_clearing_the_search_keeps_the_selected_card_in_view(page, app):
    agents = [app.agent(f"read:data:{number}") for number in range(40)]
    page.sees("Live 40")
    page.fill("Search", agents[-1].jti + ENTER)
    page.sees(agents[-1].id)
    page.press(ESCAPE)
    page.stops_seeing("1 found")
    in_view = """const [card] = all("[role=treeitem][aria-selected=true]");
        const inner = card.getBoundingClientRect(), outer = card.closest(".scroller").getBoundingClientRect();
        return card.offsetTop > outer.height && inner.top >= outer.top && inner.bottom <= outer.bottom + 1;"""
    wait_for(lambda: page.run(in_view), "the selected card to be in view")


def test_a_history_says_what_a_revocation_did_to_that_credential(page, api):
    lead = api.app(name="reports").launch_token(DATA, agent_name="lead").register(DATA, task_id="q4")
    clerk = api.app(name="billing").launch_token(LOGS, agent_name="clerk").register(LOGS, task_id="q4")
    lead.delegate(clerk, CUSTOMERS)
    api.revoke("chain", lead.id)
    page.sees_item("Delegate clerk", "By an admin, with all that lead delegated")
    page.select("Agent lead")
    page.sees("Its delegations were revoked")

    page.click_on("aside label", "Task")
    page.sees("It reaches another app. reports: 1 agent billing: 1 agent")
    page.click("Revoke 2 credentials")
    page.sees_item("Agent clerk", "By an admin, with the task q4")
    page.select("Agent clerk")
    page.sees(clerk.id)
    page.click("All its activity")
    page.sees("Revocation")


def test_activity_names_expired_agents_and_filters_by_a_deregistered_app(desktop, page, api):
    app = api.app(name="reports")
    for name in ("analyst", "ingest"):
        agent = app.launch_token(DATA, agent_name=name, max_ttl=1).register(DATA)
    wait_until_gone(api)
    ok(api.admin.delete(app.path))
    desktop.kill()

    page = desktop.open()
    page.go("Activity")
    page.choose("App", "reports (deregistered)")
    page.choose("Event", "Agent registered")
    page.sees("of 2 ")
    page.fill("Agent", "ingest")
    page.sees("of 1 ")
    page.sees(f"Agent registered ingest {agent.id.split('/')[-1][:6]}")
    page.fill("Gate", "files")
    page.sees("No event matches")
