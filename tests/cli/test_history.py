"""Looking into the past from a script: searching the chain, filtering the trail, and tokens in a log."""

import csv
import io
import json

from cli.shell import REFUSED, lines
from support.callers import CUSTOMERS, DATA, LOGS, unique
from support.waiting import wait_for


def test_chain_finds_an_ended_agent_and_says_what_ended_it(api, lanyard):
    name = unique("reports")
    app = api.app(name=name)
    agent, other = app.launch_token(CUSTOMERS, agent_name="analyst").register(CUSTOMERS), app.agent(LOGS)
    for _ in range(3):
        agent.ask_to_delegate(other, DATA)
    api.revoke("agent", agent.id)
    shown = lanyard("chain", "--search", f"{name} analyst").stdout
    assert "by admin at the level agent" in shown
    assert f"refused {DATA} (wider_than_delegator), 3 times" in shown
    assert "worker" not in shown


def test_audit_follows_an_agents_name_to_the_revocation_of_its_task(api, lanyard, app, tmp_path):
    name, task = unique("analyst"), unique("task")
    app.launch_token(DATA, agent_name=name).register(DATA, task_id=task)
    with lanyard.following(tmp_path / "shown", "audit", "--json", "--agent", name) as shown:
        wait_for(shown, "the events so far")
        app.agent(DATA, task_id=task)
        api.revoke("task", task)
        wait_for(lambda: shown()[-1]["event_type"] == "token_revoked", "the revocation")
        assert shown() == api.audit(agent=name) == lines(lanyard("audit", "export", "--agent", name).stdout)
    lanyard("audit", "--agent", f"{name}-misspelt", code=REFUSED)


def test_audit_filters_by_gate_and_tool(api, lanyard):
    gate = unique("gate")
    api.switch(True)
    token = api.edit_token(gate).token
    for tool in ("write", "move"):
        api.edit_check(token, gate, tool=tool)
    for command in (["audit", "--json"], ["audit", "export"]):
        (event,) = lines(lanyard(*command, "--gate", gate, "--tool", "move").stdout)
        assert event["scope"] == [f"edit:gate/{gate}:move"]


def test_inspect_lists_each_token_in_a_log_or_says_that_it_found_none(lanyard, app):
    old = app.agent(DATA)
    new = old.renew()
    shown = lanyard("inspect", stdin=f"a=Bearer%20{old.token}\nb=\\x22{new.token}\\x22").stdout
    live, renewed = shown.split("Token 2 of 2")
    assert "still live, with a newer token" in renewed
    assert "newer token" not in live
    assert "no token found" in lanyard("inspect", stdin="nothing to see here", code=REFUSED).stderr


def test_a_dead_tokens_retries_are_counted_under_its_app_and_kept_in_the_csv(broker, own_shell):
    app = broker.api.app()
    dead = app.agent(DATA)
    dead.release()
    for _ in range(1100):
        dead.post("/v1/token/renew")
    wait_for(lambda: ", 1100 times" in own_shell("chain", "--all", "--app", app.id).stdout, "all to be counted")
    summary = broker.api.audit(event_type="failures_summarized")[0]
    text = own_shell("audit", "export", "--format", "csv", "--type", "failures_summarized").stdout
    assert json.loads(next(csv.DictReader(io.StringIO(text)))["unlisted"]) == summary["unlisted"]
