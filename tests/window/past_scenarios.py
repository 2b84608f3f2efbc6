"""A visit to the views of what was refused, would end and has ended."""

from support.api import Api
from support.callers import CUSTOMERS, DATA, LOGS
from window.desktop import Desktop
from window.page import ENTER, ESCAPE, Page


def past(page: Page, api: Api, _: Desktop):
    reports, billing = api.app(name="reports"), api.app(name="billing")
    launch = reports.launch_token(CUSTOMERS, single_use=False)
    workers = [launch.register(CUSTOMERS, task_id="q4" if number < 5 else "nightly") for number in range(100)]
    clerk = billing.launch_token(LOGS, agent_name="clerk").register(LOGS, task_id="q4")
    for worker in workers[-5:]:
        worker.ask_to_delegate(clerk, DATA)
    page.sees("Among 5 agents")
    page.select("Attempt Refused")
    page.sees("5 agents refused")
    yield "refused-stack"

    page.click("Outline")
    page.fill("Search", workers[0].jti + ENTER)
    page.sees(workers[0].id)
    page.press(ESCAPE)
    page.click_on("aside label", "Task")
    page.sees("4 of 99 would end")
    yield "would-end"
    page.click("Revoke 6 credentials")
    page.click("Graph")
    page.sees("Revoked by an admin, with the task q4")
    yield "ended"

    page.click("All its activity")
    page.sees("Revocation")
    yield "activity-agent"

    page.go("Inspect")
    page.fill("Token", "nothing to see here")
    page.sees("No token found")
    yield "inspect-none"
    workers[-1].renew()
    page.insert("Token", f"a%3D{workers[-1].token} b%3D{api.edit_token(format='opaque').token}")
    page.sees("2 tokens in this text")
    page.sees("Dead, but its holder is not")
    yield "inspect-several"
