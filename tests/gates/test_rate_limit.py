"""A gate's `calls_per_minute`."""

from gates.gate import ALLOWED
from support.replies import ok


def test_each_app_and_each_edit_token_has_its_own_allowance(api, gate):
    gate.save(calls_per_minute=2)
    app = api.app(gate.scope("read"))
    first, second = app.agent(gate.scope("read")), app.agent(gate.scope("read"))
    assert [gate.verdict(gate.LOOK, agent) for agent in (first, second, second)] == [ALLOWED, ALLOWED, "rate_limited"]
    assert 1 <= int(gate.ask_to_call(gate.LOOK, first).headers["Retry-After"]) <= 60
    assert gate.verdict(gate.LOOK, gate.reader) == ALLOWED

    for token in (gate.edit_token(), gate.edit_token()):
        assert [gate.verdict(gate.CHANGE, token) for _ in range(3)] == [ALLOWED, ALLOWED, "rate_limited"]


def test_a_delegate_or_a_second_token_earns_no_more_calls(http):
    http.save(calls_per_minute=1)
    token = http.edit_token()
    delegate = token.delegate(http.agent(), http.scope("edit"))
    assert http.verdict(http.CHANGE, token) == ALLOWED
    assert http.verdict(http.CHANGE, delegate) == "rate_limited"
    assert http.verdict(http.CHANGE, http.reader, token=token) == "rate_limited"


def test_listing_tools_is_not_counted(mcp):
    mcp.save(calls_per_minute=1)
    assert mcp.tools() == mcp.tools()
    assert mcp.verdict(mcp.LOOK, mcp.reader) == ALLOWED


def test_a_save_that_leaves_the_limit_out_keeps_it_and_zero_clears_it(api, http):
    http.save(calls_per_minute=5)
    assert http.save(calls_per_minute=None, timeout=9)["calls_per_minute"] == 5
    for bad in (-1, 100_001, "5"):
        api.refuses(lambda bad=bad: api.admin.put(http.path, **http.definition, calls_per_minute=bad), 400)
    assert ok(api.admin.get(http.path))["calls_per_minute"] == 5
    assert "calls_per_minute" not in http.save(calls_per_minute=0)
