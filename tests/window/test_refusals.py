"""The cards of refused attempts: whose they are, and how many."""

import pytest

from support.callers import CUSTOMERS, DATA, LOGS
from support.waiting import wait_for


def test_five_like_agents_that_were_each_refused_once_are_each_named(page, app):
    receiver, agents = app.agent(LOGS), [app.agent(CUSTOMERS) for _ in range(5)]
    for agent in agents:
        agent.ask_to_delegate(receiver, DATA)
    page.sees_item("Refused", "Among 5 agents")
    page.select("Attempt Refused")
    page.sees("5 agents refused")
    for agent in agents:
        page.sees(f"worker {agent.id.split('/')[-1][:6]} once")

    page.fill("Search", receiver.id)
    page.sees("1 found")
    page.sees("Live 6 Refused 5")


@pytest.mark.parametrize("end", ["revoked", "expired"])
def test_a_dead_token_that_retries_hides_no_other_refusal_and_is_counted_truly(desktop, page, api, app, end):
    other = app.agent(CUSTOMERS)
    other.ask_to_delegate(app.agent(LOGS), DATA)
    dead = app.launch_token(LOGS, max_ttl=1 if end == "expired" else 300).register(LOGS)
    if end == "revoked":
        api.revoke("agent", dead.id)
    else:
        wait_for(lambda: not api.credentials(current=True, agent_id=dead.id), "the agent to leave memory")
    for _ in range(520):
        dead.post("/v1/token/renew")

    def sees_both(page) -> None:
        page.sees_item("Refused \u00d7520 ")
        page.sees_item("Refused", "Wider than it holds")
        page.sees("Refused 521 ")

    sees_both(page)
    desktop.kill()
    sees_both(desktop.open())
