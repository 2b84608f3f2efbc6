"""`lanyard request`."""

import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from cli.shell import REFUSED, rows, table
from gates.gate import ALLOWED, HttpGate
from gates.web import WebServer
from support.waiting import PATIENCE, wait_for


@pytest.fixture
def gate(api):
    api.switch(True)
    with WebServer() as web:
        yield HttpGate(api, web, ask=True)


def ask(gate, lanyard, **arguments):
    call = gate.start(gate.CHANGE, gate.reader, **arguments)
    (request,) = wait_for(lambda: lanyard.json("request", "list")["requests"], "the request")
    return call, request["id"]


def test_a_denied_call_reaches_nothing(gate, lanyard):
    call, request = ask(gate, lanyard)
    assert lanyard.json("request", "deny", request)["decision"] == "deny"
    assert call.result(PATIENCE).code != ALLOWED
    for action in ("allow", "show"):
        lanyard("request", action, request, code=REFUSED)
    assert gate.received == []


def test_a_yes_is_for_one_call_unless_it_is_for_a_time(gate, lanyard):
    for flags in ([], ["--for", "10m"]):
        call, request = ask(gate, lanyard)
        lanyard("request", "allow", request, *flags)
        assert call.result(PATIENCE).code == ALLOWED
    assert gate.verdict(gate.CHANGE, gate.reader) == ALLOWED


def test_all_of_the_arguments_can_be_read_and_none_commands_the_terminal(gate, lanyard):
    call, request = ask(gate, lanyard, note=f"\x1b[2J\u202e\x9b{'x' * 200} the end")
    listed, shown = lanyard("request", "list").stdout, lanyard("request", "show", request).stdout
    lanyard("request", "deny", request)
    call.result(PATIENCE)
    assert (request in listed, listed.endswith("…\n"), "the end" in shown) == (True, True, True)
    assert not set("\x1b\u202e\x9b") & set(listed + shown)


@contextmanager
def waiting(gate, lanyard, body: str, headers: dict[str, str] | None = None) -> Iterator[str]:
    """Sends `body` exactly as it is written, and gives its request's id. The request is denied afterwards."""
    headers = {"Content-Type": "application/json", **(headers or {})}
    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(gate.send, "POST", "/change", gate.reader, headers, content=body)
        (request,) = wait_for(lambda: gate.requests, "the request")
        try:
            yield request["id"]
        finally:
            lanyard("request", "deny", request["id"])
        assert call.result(PATIENCE).status_code == 403


def test_every_header_and_argument_is_shown_and_only_cut_values_are_marked(gate, lanyard):
    body = json.dumps({"content": "x" * 65_536, "path": "/etc/passwd", "note": "(cut)\nbody.path  /tmp/a"})
    with waiting(gate, lanyard, body, {"Destination": "/elsewhere"}) as request:
        output = lanyard("request", "show", request)
    shown = rows(output.stdout)
    assert (shown["destination"], shown["body.path"]) == ('"/elsewhere"', '"/etc/passwd"')
    assert shown["body.note"] == r'"(cut)\nbody.path  /tmp/a"'
    assert [name for name, value in shown.items() if value.startswith("(cut)")] == ["body.content"]
    assert "all of it is sent" in output.stderr


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("application/x-www-form-urlencoded", "content={}&path=/etc/passwd"),
        ("multipart/form-data; boundary=b", "--bcontent={}--bpath=/etc/passwd"),
    ],
)
def test_each_field_of_a_long_form_has_a_row(gate, lanyard, kind, body):
    with waiting(gate, lanyard, body.format("x" * 65_536), {"Content-Type": kind}) as request:
        shown = rows(lanyard("request", "show", request).stdout)
    assert (shown["body[0]"].startswith('(cut) "content=x'), shown["body[1]"]) == (True, '"path=/etc/passwd"')


def test_numbers_are_shown_as_they_were_written(gate, lanyard):
    numbers = {"big": "12345678901234567890123", "price": "1.10", "huge": "1e999"}
    body = "{\n" + ",\n".join(f'"{name}": {number}' for name, number in numbers.items()) + "\n}"
    with waiting(gate, lanyard, body) as request:
        output = lanyard("request", "show", request)
        lines = [lanyard("request", *words, "--json").stdout for words in (["show", request], ["list"])]
    assert ({name: rows(output.stdout)[f"body.{name}"] for name in numbers}, output.stderr) == (numbers, "")
    one, listed = (json.loads(line, parse_int=str, parse_float=str) for line in lines)
    assert (one["arguments"]["body"], listed["requests"]) == (numbers, [one])
    assert [line.count("\n") for line in lines] == [1, 1]


@pytest.mark.parametrize("meanwhile", ["the switch goes off", "the gate moves"])
def test_an_answer_that_comes_too_late_is_an_error_and_makes_no_approval(api, gate, lanyard, meanwhile):
    call, request = ask(gate, lanyard)
    if meanwhile == "the switch goes off":
        api.switch(False)
    else:
        gate.save(url=f"{gate.upstream.url}/moved")
    with api.unchanged_but_for_sign_ins():
        output = lanyard("request", "allow", request, "--for", "10m", "--json", code=REFUSED)
    assert (output.stdout, output.stderr.startswith("error: "), "Allowed" in output.stderr) == ("", True, False)
    assert (call.result(PATIENCE).code != ALLOWED, gate.received) == (True, [])


def keep(gate, **arguments) -> str:
    """Leaves a request whose call has given up, and gives its id."""
    gate.save(keep_requests=3600)
    with gate.given_up(gate.CHANGE, gate.reader, **arguments):
        wait_for(lambda: gate.requests, "the request")
    return wait_for(lambda: [request["id"] for request in gate.requests if request["kept"]], "it to be kept")[0]


def last_ended(lanyard) -> dict[str, str]:
    return table(lanyard("request", "list", "--ended").stdout)[-1]


@pytest.mark.parametrize(("flags", "answer"), [([], "allowed once"), (["--for", "10m"], "allowed for 10m")])
def test_allowing_a_kept_request_says_that_the_agent_must_repeat_its_call(gate, lanyard, flags, answer):
    request = keep(gate, id=7)
    assert [(row["ID"], row["STATE"]) for row in table(lanyard("request", "list").stdout)] == [(request, "kept")]
    assert rows(lanyard("request", "show", request).stdout)["State"].startswith("kept")
    said = lanyard("request", "allow", request, *flags).stderr
    assert ("Nothing was sent" in said, "must repeat it within" in said, gate.received) == (True, True, [])
    assert last_ended(lanyard)["ANSWER"] == f"{answer} by admin"
    assert gate.call(gate.CHANGE, gate.reader, id=7).code == ALLOWED


def test_an_ended_request_shows_how_its_repeat_went(gate, lanyard):
    lanyard("request", "allow", keep(gate, id=7))
    assert last_ended(lanyard)["OUTCOME"].startswith("not repeated yet")
    gate.call(gate.CHANGE, gate.reader, id=7)
    wait_for(lambda: last_ended(lanyard)["OUTCOME"] == "ok", "the repeat's outcome")
    shown = rows(lanyard("calls", "show", last_ended(lanyard)["CALL"]).stdout)
    assert (shown["body.id"], shown["Allowed by"].startswith("approval for one call, given by admin")) == ("7", True)


def test_a_call_that_still_waits_is_not_said_to_be_kept(gate, lanyard):
    gate.save(keep_requests=3600)
    call, request = ask(gate, lanyard)
    assert [row["STATE"] for row in table(lanyard("request", "list").stdout)] == ["waiting"]
    assert lanyard("request", "allow", request).stderr == "Allowed.\n"
    assert call.result(PATIENCE).code == ALLOWED


def test_ended_requests_are_listed_with_how_each_ended(api, gate, lanyard):
    call, denied = ask(gate, lanyard)
    lanyard("request", "deny", denied)
    call.result(PATIENCE)
    call, lapsed = ask(gate, lanyard)
    api.switch(False)
    call.result(PATIENCE)

    def latest() -> list[str]:
        return [request["id"] for request in lanyard.json("request", "list", "--ended")["requests"][:2]]

    wait_for(lambda: latest() == [lapsed, denied], "both to end")
    first, second = (row["ANSWER"] for row in table(lanyard("request", "list", "--ended").stdout)[-2:])
    assert (first, second.startswith("lapsed: ")) == ("denied by admin", True)
    assert "--ended" in lanyard("request", "show", denied, code=REFUSED).stderr
