"""`lanyard calls`."""

import csv
import io
import json
import signal
from threading import Event
from urllib.parse import urlsplit

import pytest

from cli.shell import MISUSED, REFUSED, lines, rows, table
from connect.proxy import proxy_to
from gates.gate import ALLOWED, HttpGate
from gates.web import WebServer
from support.callers import unique
from support.replies import ok
from support.terminal import Terminal
from support.waiting import PATIENCE, wait_for


@pytest.fixture
def web():
    with WebServer() as web:
        yield web


@pytest.fixture
def gate(api, web):
    api.switch(True)
    return HttpGate(api, web)


def recorded(gate, count: int) -> list[dict]:
    """The gate's calls, oldest first, once so many have ended."""

    def ended() -> list[dict]:
        calls = ok(gate.api.admin.get("/v1/calls", gate=gate.name, limit=1000))["calls"]
        return calls[::-1] if sum(not call["running"] for call in calls) == count else []

    return wait_for(ended, "the calls to be recorded")


def numbers(calls: list[dict]) -> list[int]:
    return [call["arguments"]["body"]["n"] for call in calls if not call["running"]]


def from_csv(text: str) -> list[dict]:
    assert text.startswith("\ufeff")
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def test_each_filter_narrows_the_list_and_the_export(api, gate, web, lanyard):
    web.respond = lambda exchange: exchange.reply("no", 500 if exchange.path == "/other" else 200)
    other, token = gate.agent(task_id=unique("task")), gate.edit_token()
    gate.call(gate.LOOK, gate.reader, n=0, sql="SELECT 1")
    gate.call(gate.CHANGE, gate.reader, n=1)
    gate.call(gate.CHANGE, other, api_key=token, n=2, sql="Drop Table a")
    gate.ask_to_call(gate.OTHER, other, api_key=token, n=3)
    calls, node = recorded(gate, 4), api.node_of(other)
    expected = {
        (): [0, 1, 2, 3],
        ("--app", calls[0]["app_name"]): [0, 1],
        ("--agent", other.id): [2, 3],
        ("--agent", node["id"]): [2, 3],
        ("--task", node["task_id"]): [2, 3],
        ("--credential", token.id): [2, 3],
        ("--credential", gate.reader.jti): [0, 1],
        ("--tool", "POST/change"): [1, 2],
        ("--tool", "POST /look"): [0],
        ("--outcome", "failed"): [3],
        ("--reason", calls[1]["reason"]): [1],
        ("--reads",): [0],
        ("--edits", "--outcome", "ok"): [2],
        ("--since", calls[1]["at"], "--until", calls[2]["at"]): [1, 2],
        ("--until", "1h"): [],
        ("--search", "drop table"): [2],
    }
    for flags, wanted in expected.items():
        assert numbers(lines(lanyard("calls", "--json", "--gate", gate.name, *flags).stdout)) == wanted, flags
        assert numbers(lines(lanyard("calls", "export", "--gate", gate.name, *flags).stdout)) == wanted[::-1], flags

    assert lines(lanyard("calls", "--json", "--gate", gate.name).stdout) == calls
    latest = lanyard("calls", "--gate", gate.name, "-n", "3")
    shown = [(row["ID"], row["KIND"], row["OUTCOME"]) for row in table(latest.stdout)]
    outcomes = [f"refused ({calls[1]['reason']})", "ok", "failed (500)"]
    assert shown == [(call["id"], "edit", outcome) for call, outcome in zip(calls[1:], outcomes, strict=True)]
    assert "the latest 3" in latest.stderr
    nothing = lanyard("calls", "--gate", unique("none"))
    assert (nothing.stdout, nothing.stderr) == ("", "No call matches.\n")


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("--outcome denied", "refused"),
        ("--reason switch_off", "remediation_disabled"),
        ("--reads --edits", "--edits"),
        ("--search=", "--search"),
        ("--limit 1001", "1000"),
        ("--follow --until 1h", "--until"),
    ],
)
def test_a_filter_that_would_mislead_is_refused(lanyard, arguments, says):
    assert says in lanyard("calls", *arguments.split(), code=MISUSED).stderr


def test_one_call_is_shown_with_who_allowed_it_and_what_it_sent(gate, web, lanyard):
    web.respond = lambda exchange: exchange.reply("no such \x1b[2J table", 422)
    body = f'{{"id": 12345678901234567890123, "long": "{"x" * 100_000}", "note": "\\u001b[2J\u202e\x9b"}}'
    token = gate.edit_token()
    headers = {"Content-Type": "application/json", "X-API-Key": token.token, "Destination": "/elsewhere"}
    gate.send("POST", "/change", gate.reader, headers, content=body)
    (call,) = recorded(gate, 1)

    output = lanyard("calls", "show", call["id"])
    shown = rows(output.stdout)
    assert (shown["Agent id"], shown["Outcome"], "no such" in shown["Error"]) == (gate.reader.id, "failed (422)", True)
    assert shown["Allowed by"].startswith("edit token")
    assert shown["Allowed by"].endswith(f"given by admin  id {token.id}")
    assert (shown["body.id"], shown["destination"]) == ("12345678901234567890123", '"/elsewhere"')
    assert [name for name, value in shown.items() if value.startswith("(cut)")] == ["body.long"]
    assert "(cut)" in output.stderr
    assert lanyard.json("calls", "show", call["id"]) == call

    forms = [[], ["--json"], ["export"], ["export", "--format", "csv"]]
    everything = output.stdout + "".join(lanyard("calls", *form, "--gate", gate.name).stdout for form in forms)
    assert not set("\x1b\u202e\x9b") & set(everything)
    assert token.token not in everything


def test_a_call_without_arguments_or_one_that_is_not_there_is_explained(gate, lanyard):
    gate.save(record_arguments=False)
    gate.call(gate.LOOK, gate.reader, n=1)
    (call,) = recorded(gate, 1)
    assert "record has no arguments" in lanyard("calls", "show", call["id"]).stderr
    assert [row["ARGUMENTS"] for row in table(lanyard("calls", "--gate", gate.name).stdout)] == ["-"]
    assert "no call has" in lanyard("calls", "show", "call-1", code=REFUSED).stderr
    assert "starts with call-" in lanyard("calls", "show", "summary", code=MISUSED).stderr


def test_the_csv_has_every_field_and_its_cells_stay_text(api, gate, web, lanyard):
    web.respond = lambda exchange: exchange.reply("=1+1", 400)
    body = '{"big": 12345678901234567890123,\n"huge": 1e999, "text": "a\u202e\\"b"}'
    headers = {"Content-Type": "application/json", "X-API-Key": gate.edit_token().token}
    gate.send("POST", "/change", gate.reader, headers, content=body)
    recorded(gate, 1)
    (row,) = from_csv(lanyard("calls", "export", "--format", "csv", "--gate", gate.name).stdout)
    assert (row["error"], row["status"], row["mutating"], row["reason"]) == ("'=1+1", "400", "true", "")
    assert (row["allowed_by_kind"], row["allowed_by_given_by"]) == ("edit_token", "admin")
    exact = {"parse_int": str, "parse_float": str}
    assert json.loads(row["arguments"], **exact)["body"] == json.loads(body, **exact)
    assert json.loads(row["headers"])["content-type"] == "application/json"

    schemas = api.anyone.get("/v1/openapi.json").json()["components"]["schemas"]
    nested = {f"allowed_by_{name}" for name in schemas["AllowedBy"]["properties"]}
    assert set(row) == set(schemas["RecordedCall"]["properties"]) - {"allowed_by"} | nested


@pytest.mark.slow
def test_an_export_runs_past_one_page(gate, lanyard):
    for number in range(1010):
        gate.call(gate.CHANGE, gate.reader, n=number)
    wait_for(lambda: numbers(ok(gate.api.admin.get("/v1/calls", limit=1))["calls"]) == [1009], "the last call")
    assert numbers(lines(lanyard("calls", "export", "--gate", gate.name).stdout)) == list(range(1010))[::-1]
    assert len(from_csv(lanyard("calls", "export", "--gate", gate.name, "--format", "csv").stdout)) == 1010
    assert lanyard.into_a_closed_pipe("calls", "export").stderr == ""


def test_dropped_lines_are_told_of(api, lanyard):
    with proxy_to(api.http) as proxy:
        proxy.replacements = {'"dropped":0': '"dropped":12'}
        for command in (["calls"], ["calls", "--json"], ["calls", "export"]):
            assert "dropped 12 calls" in lanyard.with_env(LANYARD_URL=proxy.url)(*command).stderr
            assert "dropped" not in lanyard(*command).stderr


def test_following_misses_nothing_across_a_restart(own_shell, broker, web, tmp_path):
    address, gate = urlsplit(broker.api.url).netloc, HttpGate(broker.api, web)

    def call(number: int, note: str = "wanted") -> None:
        gate.api = broker.api
        assert gate.call(gate.LOOK, gate.reader, n=number, note=note).code == ALLOWED

    call(0)
    with own_shell.following(tmp_path / "shown", "calls", "--json", "--search", "wanted") as shown:
        wait_for(lambda: numbers(shown()), "the first call")
        call(1)
        wait_for(lambda: 1 in numbers(shown()), "the second call")
        broker.kill()
        # Where the follower cannot see it.
        broker.start()
        call(2)
        call(-1, "another")
        broker.stop()
        broker.flags[-1] = address
        broker.start()
        call(3)
        wait_for(lambda: 3 in numbers(shown()), "the last call")
        assert numbers(shown()) == [0, 1, 2, 3]


def test_a_running_call_is_shown_again_when_it_ends(gate, web, lanyard, tmp_path):
    may_end = Event()
    web.respond = lambda exchange: may_end.wait(PATIENCE) and exchange.reply("done")
    with lanyard.following(tmp_path / "shown", "calls", "--gate", gate.name, parse=str) as shown:
        call = gate.start(gate.CHANGE, gate.reader, api_key=gate.edit_token())
        wait_for(lambda: "running" in shown(), "the running call")
        may_end.set()
        call.result(PATIENCE)
        wait_for(lambda: " ok " in shown(), "its end")
        first, second = table(shown())
        assert (first["OUTCOME"], second["OUTCOME"], first["ID"]) == ("running", "ok", second["ID"])


def test_a_call_made_as_following_starts_is_shown_once(api, gate, lanyard, tmp_path):
    def call_before_the_list(request: str) -> None:
        if request.startswith("GET /v1/calls?"):
            gate.call(gate.LOOK, gate.reader, n=0)
            recorded(gate, 1)

    with proxy_to(api.http) as proxy:
        proxy.before = call_before_the_list
        shell = lanyard.with_env(LANYARD_URL=proxy.url)
        with shell.following(tmp_path / "shown", "calls", "--json", "--gate", gate.name) as shown:
            wait_for(shown, "the list")
            gate.call(gate.LOOK, gate.reader, n=1)
            wait_for(lambda: 1 in numbers(shown()), "the next call")
            assert numbers(shown()) == [0, 1]


@pytest.fixture
def long_search(api, gate, lanyard):
    """A shell whose search gets an empty page, a page with one call, and then no answer."""
    gate.call(gate.LOOK, gate.reader, n=0)
    pages = [{"calls": [], "next": 9, "progress": 0.25}, {"calls": recorded(gate, 1), "next": 5, "progress": 0.5}]

    def respond(exchange):
        if not exchange.path.startswith("/v1/calls"):
            return exchange.reply(api.http.request(exchange.command, exchange.path, content=exchange.body).json())
        return exchange.reply(pages.pop(0) | {"dropped": 0}) if pages else exchange.wait_for_hang_up()

    with WebServer() as slow:
        slow.respond = respond
        yield lanyard.with_env(LANYARD_URL=slow.url), slow


def test_a_search_shows_its_progress_on_a_terminal(long_search):
    with Terminal("calls", "--search", "n", env=long_search[0].env) as terminal:
        assert terminal.expect(r"(?s)Searched 25%, found 0.*Searched 50%, found 1")


def test_a_cancelled_search_prints_what_it_found(long_search):
    shell, slow = long_search
    with shell.start("calls", "--search", "n", "--json") as search:
        wait_for(lambda: "after=5" in slow.requests[-1].path if slow.requests else False, "the third page")
        search.send_signal(signal.SIGINT)
        found, said = search.communicate(timeout=PATIENCE)
    assert (search.returncode, numbers(lines(found))) == (REFUSED, [0])
    assert said.startswith("error: the search was cancelled after 50%")
