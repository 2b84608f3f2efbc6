"""`lanyard audit`."""

import csv
import io
import sqlite3
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from cli.shell import MISUSED, REFUSED, lines
from support.callers import DATA, ORDERS, unique
from support.waiting import wait_for


def following(shell, path, *flags):
    return shell.following(path, "audit", "--json", *flags)


FILTERS = {
    "app": lambda app, agent, node: (["--app", app.id], {"app_id": app.id}),
    "agent": lambda app, agent, node: (["--agent", node["id"]], {"agent": agent.id}),
    "task": lambda app, agent, node: (["--task", node["task_id"]], {"task_id": node["task_id"]}),
    "credential": lambda app, agent, node: (["--credential", node["id"]], {"node_id": node["id"]}),
    "jti": lambda app, agent, node: (["--credential", agent.claims["jti"]], {"node_id": node["id"]}),
    "type": lambda *_: (["--type", "delegation_created"], {"event_type": "delegation_created"}),
    "outcome": lambda *_: (["--outcome", "denied"], {"outcome": "denied"}),
}


@pytest.mark.parametrize("choose", FILTERS.values(), ids=FILTERS)
def test_listing_following_and_exporting_filter_as_the_broker_does(api, lanyard, app, tmp_path, choose):
    agent, stranger = app.agent(ORDERS), api.app().agent(DATA)
    flags, query = choose(app, agent, api.node_of(agent))

    def act():
        api.app()
        agent.delegate(stranger, ORDERS)
        agent.ask_to_delegate(stranger, DATA)

    act()
    with following(lanyard, tmp_path / "shown", "--limit", "1000", *flags) as shown:
        wait_for(shown, "the events so far")
        act()
        expected = api.audit(**query)
        wait_for(lambda: expected[-1] in shown(), "the new events")
        assert shown() == expected
    assert lines(lanyard("audit", "export", *flags).stdout) == expected
    assert lines(lanyard("audit", "--json", "--limit", "2", *flags).stdout) == expected[-2:]


def types_in(shown: str) -> list[str]:
    return [line.split()[1] for line in shown.splitlines()[1:]]


def test_the_table_folds_renewals_and_sign_ins_unless_they_are_asked_for(api, lanyard, app):
    agent = app.agent(DATA)
    for _ in range(60):
        agent = agent.renew()
    every = [event["event_type"] for event in api.audit(app_id=app.id)]
    folded = lanyard("audit", "--app", app.id)
    assert types_in(folded.stdout) == [name for name in every if name not in ("token_renewed", "app_authenticated")]
    assert folded.stderr == "Routine renewals and sign-ins left out: 61. --all shows them.\n"

    assert types_in(lanyard("audit", "--app", app.id, "--all", "-n", "100").stdout) == every
    assert types_in(lanyard("audit", "--app", app.id, "--type", "token_renewed").stdout) == ["token_renewed"] * 50
    for flags in (["--json", "-n", "100"], ["export"]):
        assert [event["event_type"] for event in lines(lanyard("audit", *flags, "--app", app.id).stdout)] == every


def test_following_folds_them_too(lanyard, app, tmp_path):
    agent = app.agent(DATA)
    with lanyard.following(tmp_path / "shown", "audit", "--app", app.id, "-n", "1", parse=types_in) as shown:
        wait_for(shown, "the last event")
        agent.renew().release()
        wait_for(lambda: "token_released" in shown(), "the release")
        assert shown()[1:] == ["token_released"]


def test_times(api, lanyard, app):
    app.agent(DATA)
    events = api.audit(app_id=app.id)

    def found(*flags) -> list[dict]:
        return lines(lanyard("audit", "--json", "--app", app.id, *flags).stdout)

    assert found("--since", "1h") == found("--since", "2001-01-31") == events
    assert found("--until", "1h") == found("--until", "7d") == []
    assert found("--since", events[1]["timestamp"], "--until", events[2]["timestamp"]) == events[1:3]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("--type revoked", "token_revoked"),
        ("--outcome refused", "denied"),
        ("--since yesterday", "15m"),
        ("--since 2026", "15m"),
        ("--since 2026-01-31T09:00", "09:00:00Z"),
        ("--limit 1001", "1000"),
        ("--follow --until 1h", "--until"),
    ],
)
def test_a_filter_that_would_mislead_is_refused(lanyard, arguments, says):
    assert says in lanyard("audit", *arguments.split(), code=MISUSED).stderr


def test_following_misses_nothing_across_a_restart(own_shell, broker, tmp_path):
    address = urlsplit(broker.api.url).netloc
    made = [broker.api.app().id]
    with following(own_shell, tmp_path / "shown", "--type", "app_registered") as shown:
        wait_for(shown, "the first event")
        broker.kill()
        # Where the follower cannot see it.
        made.append(broker.start().app().id)
        broker.stop()
        broker.flags[-1] = address
        made.append(broker.start().app().id)
        wait_for(lambda: len(shown()) >= len(made), "the events")
        assert [event["app_id"] for event in shown()] == made


def test_following_outlasts_its_admin_token(api, lanyard, tmp_path):
    api.app()
    with following(lanyard, tmp_path / "shown", "--type", "app_registered", "--limit", "1") as shown:
        wait_for(shown, "the first event")
        api.revoke("token", api.credentials(kind="admin_token")[-1]["id"])
        made = api.app().id
        wait_for(lambda: shown()[-1]["app_id"] == made, "the next event")
        assert len(shown()) == 2


@pytest.mark.slow
def test_an_export_runs_past_one_page(own_shell, broker):
    app, other = broker.api.app(), broker.api.app()
    made = []
    for index in range(1010):
        made.append(app.launch_token(DATA).id)
        if index > 995:
            other.launch_token(DATA)
    exported = lines(own_shell("audit", "export", "--app", app.id, "--type", "launch_token_issued").stdout)
    assert [event["node_id"] for event in exported] == made
    whole = lines(own_shell("audit", "export").stdout)
    assert [event["prev_hash"] for event in whole] == ["0" * 64] + [event["hash"] for event in whole[:-1]]
    assert whole[-1] == broker.api.last_event()
    assert own_shell.into_a_closed_pipe("audit", "export", "--format", "csv").stderr == ""


def test_cells_stay_text(api, lanyard):
    risky = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\uff1d1", "007", "1e5", "1-2"]
    plain = ['a "quoted", b;=1', "naïve"]
    for target in risky + plain:
        api.revoke("task", target)
    text = lanyard("audit", "export", "--format", "csv", "--type", "token_revoked").stdout
    assert text.startswith('\ufeff"id","timestamp",')
    rows = list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))[-len(risky + plain) :]
    assert [row["target"] for row in rows] == [f"'{target}" for target in risky] + plain
    assert {row["count"] for row in rows} == {"0"}


def test_the_csv_has_a_column_for_every_field_of_an_event(api, lanyard):
    schemas = api.anyone.get("/v1/openapi.json").json()["components"]["schemas"]
    parts = [schemas["Facts"], *schemas["AuditRecord"]["allOf"], *schemas["AuditEvent"]["allOf"]]
    head = lanyard("audit", "export", "--format", "csv", "--task", unique("none")).stdout.removeprefix("\ufeff")
    assert set(*csv.reader(io.StringIO(head))) == {name for part in parts for name in part.get("properties", {})}


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE audit SET record = record || ' ' WHERE number = 2", "evt-000002 is altered"),
        ("DELETE FROM audit WHERE number = 2", "evt-000002 is missing"),
    ],
)
def test_verification_names_the_first_fault(own_shell, broker, statement, fault):
    broker.api.app()
    assert own_shell.json("audit", "verify")["hash"] == broker.api.last_event()["hash"]
    with closing(sqlite3.connect(broker.data_dir / "lanyard.db")) as database, database:
        database.execute(statement)
    assert fault in own_shell("audit", "verify", code=REFUSED).stderr
    assert own_shell.json("audit", "verify", code=REFUSED)["intact"] is False
    own_shell.into_a_closed_pipe("audit", "verify", "--json", code=REFUSED)
