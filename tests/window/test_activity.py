"""The Activity screen: following, filtering, paging, exporting and verifying the audit trail."""

import csv
import json
import sqlite3
from contextlib import closing

from support.callers import CUSTOMERS, DATA, LOGS
from support.pipelining import repeat
from support.replies import ok

ROUTINE = ["token_renewed", "admin_auth", "app_authenticated"]


def test_events_are_followed_filtered_and_lead_to_their_node(page, api):
    app = api.app(name="reports")
    page.go("Activity")
    page.sees("App registered")
    source = app.launch_token(CUSTOMERS, agent_name="analyst").register(CUSTOMERS, task_id="q4")
    source.ask_to_delegate(api.app().agent(LOGS), DATA)
    page.sees("Delegation refused")

    page.choose("Outcome", "Refused")
    page.sees("1–1 of 1")  # noqa: RUF001
    page.click_on("li button", "")
    page.sees("wider_than_delegator")
    page.click("Only this task")
    page.sees("Only the task q4")
    page.sees("of 1 ")
    page.choose("Outcome", "Any")
    page.sees(f"of {len(api.audit(task_id='q4'))} ")

    page.choose("Event", "Agent registered")
    page.sees("of 1 ")
    page.click_on("li button", "")
    page.click("Show in chain")
    page.sees(source.id)
    page.click("All its activity")
    page.sees("Delegation refused")
    assert page.value("Agent") == f"analyst {source.id.split('/')[-1][:6]}"
    page.sees(f"of {len(api.audit(agent=source.id))} ")


def test_a_page_holds_still_until_it_follows_again(page, api):
    api.switch(True)
    question = {"token": api.edit_token().token, "gate": "flareinspect"}
    repeat(api, 150, "POST", "/v1/edit/check", question)
    total = len(api.audit())
    page.go("Activity")
    page.click_on("button", "Show ")
    page.sees(f"100 of {total} ")
    page.click("Older")
    page.sees("Admin signed in")

    api.switch(False)
    page.sees("Remediation off 15 minutes")
    page.click("Newer")
    page.sees(f"100 of {total} ")
    page.click("Paused")
    page.sees(f"100 of {total + 1} ")


def test_renewals_and_sign_ins_are_folded_until_asked_for(page, api):
    api.app().agent(DATA).renew().renew()
    routine = [event for event in api.audit() if event["event_type"] in ROUTINE]
    page.go("Activity")
    page.sees(f"of {len(api.audit()) - len(routine)} ")
    assert "Token renewed" not in "".join(page.texts("li"))
    page.click(f"Show {len(routine)} routine events")
    page.sees(f"of {len(api.audit())} ")
    page.click("Fold renewals and sign-ins")
    page.sees(f"Show {len(routine)} routine events")
    page.choose("Event", "Token renewed")
    page.sees("of 2 ")


def test_exports_hold_every_event_and_no_formula(desktop, page, api, display):
    api.switch(True)
    tasks = ["-2", "-x"]
    app = api.app(name='=cmd|"é",1')
    for task in tasks:
        app.agent(DATA, task_id=task)
    repeat(api, 1100, "POST", "/v1/edit/check", {"token": api.edit_token().token, "gate": "flareinspect"})
    events = api.audit() + api.audit(offset=1000)

    def export(form: str, name: str, amount: int):
        file = desktop.home / name
        page.click("Export")
        page.click(f"as {form}")
        page.run("document.activeElement.blur()")
        display.save_as("Export activity", file)
        page.sees(f"Exported {amount:,} events to {file}")
        return file

    page.go("Activity")
    lines = export("JSON Lines", "all.jsonl", len(events)).read_text().splitlines()
    assert [json.loads(line) for line in lines] == events

    with export("CSV", "all.csv", len(events)).open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["hash"] for row in rows] == [event["hash"] for event in events]
    assert list(rows[0])[-2:] == ["call_id", "actor"]
    assert [row["actor"] for row in rows] == [event.get("actor", "") for event in events]
    assert [row["call_id"] for row in rows] == [event.get("call_id", "") for event in events]
    assert rows[-1]["call_id"]
    assert {row["task_id"] for row in rows} >= {f"'{task}" for task in tasks}
    assert any('=cmd|"é",1' in row["detail"] for row in rows)
    assert not [cell for row in rows for cell in row.values() if cell.startswith(("=", "+", "-", "@"))]

    page.choose("Event", "Agent registered")
    assert len(export("JSON Lines", "agents.jsonl", 2).read_text().splitlines()) == 2


def test_verifying_says_how_many_events_are_archived(page, api):
    api.app()
    last = ok(api.admin.get("/v1/audit/archive", before="2200-01-01T00:00:00Z"))["last"]
    ok(api.admin.post("/v1/audit/archive", **last))
    page.go("Activity")
    page.sees("Events archived")
    page.click("Verify the trail")
    page.sees("Intact. 1 event checked")
    page.sees(f"{last['number']} earlier events archived, and not checked now")


def test_verifying_names_an_altered_event(desktop, page, api):
    api.app(name="honest")
    page.go("Activity")
    page.click("Verify the trail")
    page.sees(f"Intact. {len(api.audit())} events")

    altered = api.last_event(event_type="app_registered")["id"]
    (database,) = desktop.data_dir.glob("*.db")
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE audit SET record = replace(record, 'honest', 'forged')")
    page.click("Verify the trail")
    page.sees_error(f"{altered} is altered")
