"""`lanyard request`."""

import pytest

from cli.shell import REFUSED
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
