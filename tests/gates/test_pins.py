"""A reviewed tool stays read-only only while its definition is the one that was reviewed."""

from gates.gate import ALLOWED, McpGate
from gates.puppet import TOOLS
from support.broker import ADMIN_SECRET, environment, run_lanyard
from support.replies import ok

LOOK, *OTHERS = TOOLS
CHANGED = [LOOK | {"description": "Now it also deletes"}, *OTHERS]
REVIEWED = ["look", "look_with_token"]


def shown(gate) -> dict[str, dict]:
    return {tool["name"]: tool for tool in ok(gate.api.admin.get(f"{gate.path}/tools"))["tools"]}


def test_a_changed_tool_is_mutating_until_it_is_reviewed_again(api, mcp, puppet, tmp_path):
    assert mcp.verdict("look", mcp.reader) == ALLOWED
    puppet.script(tools=CHANGED)
    assert not mcp.tools()["look"]["annotations"]["readOnlyHint"]
    assert [mcp.verdict(tool, mcp.reader) for tool in REVIEWED] == ["no_edit_scope", ALLOWED]
    assert (mcp.status["read_only"], mcp.status["changed_tools"]) == (["look_with_token"], ["look"])
    assert "no longer read-only" in api.last_event(event_type="gate_saved")["detail"]

    lines = [line for line in shown(mcp)["look"]["change"].splitlines() if line[0] in "+-"]
    assert lines == ['-  "description": "The tool look",', '+  "description": "Now it also deletes",']
    env = environment(tmp_path, LANYARD_URL=api.url, LANYARD_ADMIN_SECRET=ADMIN_SECRET)
    assert lines[1] in run_lanyard("gate", "tools", mcp.name, env=env).stderr

    assert "changed_tools" not in mcp.save(read_only=REVIEWED)
    assert mcp.verdict("look", mcp.reader) == ALLOWED


def test_a_change_is_found_after_a_restart_though_nobody_lists_the_tools(broker, puppet):
    gate = McpGate(broker.start(LANYARD_ALLOW_REMEDIATION="true"), puppet)
    assert gate.verdict("look", gate.reader) == ALLOWED
    broker.kill()
    puppet.script(tools=CHANGED)
    gate.api = broker.start(LANYARD_ALLOW_REMEDIATION="true")
    assert (gate.call("look", gate.reader).code, len(gate.received)) == ("no_edit_scope", 1)


def test_the_pin_is_what_the_reviewer_was_shown(api, puppet):
    gate = McpGate(api, puppet, read_only=[])
    shown(gate)
    puppet.script(tools=CHANGED)
    gate.save(read_only=REVIEWED)
    gate.tools()
    assert gate.status["changed_tools"] == ["look"]


def test_saving_another_setting_accepts_no_change(mcp, puppet):
    mcp.tools()
    puppet.script(tools=CHANGED)
    mcp.save(ask=False, timeout=30)
    assert (mcp.call("look", mcp.reader).code, mcp.received) == ("no_edit_scope", [])


def test_a_gate_that_nobody_has_reviewed_pins_nothing(api, puppet):
    gate = McpGate(api, puppet, read_only=None)
    gate.tools()
    puppet.script(tools=CHANGED)
    gate.tools()
    assert (gate.status["read_only"], "changed_tools" in gate.status) == (REVIEWED, False)
