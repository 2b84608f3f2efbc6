"""With no `read_only` list, a gate takes its server's hints, once."""

from gates.gate import ALLOWED, McpGate
from gates.puppet import TOOLS, tool
from support.replies import ok

HINTED = ["look", "look_with_token"]


def test_hints_are_taken_at_first_use_for_the_operator_to_review(api, puppet):
    gate = McpGate(api, puppet, read_only=None)
    assert "read_only" not in gate.status
    assert puppet.starts == []

    verdicts = [gate.verdict(name, gate.reader) for name in ("look_with_token", "change", "other")]
    assert verdicts == [ALLOWED, "no_edit_scope", "no_edit_scope"]
    assert (gate.status["read_only"], gate.status["needs_review"]) == (HINTED, True)
    assert not gate.save(read_only=HINTED)["needs_review"]


def test_a_server_cannot_later_declare_its_way_past_the_rule(broker, puppet):
    gate = McpGate(broker.start(LANYARD_ALLOW_REMEDIATION="true"), puppet, read_only=None)
    gate.tools()
    puppet.script(tools=[tool(name, read_only_hint=True) for name in ("look", "change", "new")])

    def assert_unmoved():
        assert "new" in gate.tools()
        verdicts = [gate.verdict(name, gate.reader) for name in ("look", "change", "new")]
        assert verdicts == [ALLOWED, "no_edit_scope", "no_edit_scope"]
        assert (gate.status["read_only"], gate.status["needs_review"]) == (HINTED, True)

    gate.call("look", gate.reader, do="crash")
    assert_unmoved()
    broker.kill()
    gate.api = broker.start(LANYARD_ALLOW_REMEDIATION="true")
    assert_unmoved()


def test_a_server_with_no_hints_has_had_its_one_chance(api, puppet):
    puppet.script(tools=[tool("look")])
    gate = McpGate(api, puppet, read_only=None)
    gate.tools()
    assert gate.status["read_only"] == []
    puppet.script(tools=TOOLS)
    gate.tools()
    assert gate.verdict("look", gate.reader) == "no_edit_scope"


def test_the_operators_list_overrules_the_hints(api, puppet):
    gate = McpGate(api, puppet, read_only=["other"])
    assert [gate.verdict(name, gate.reader) for name in ("other", "look")] == [ALLOWED, "no_edit_scope"]
    listed = {tool.pop("name"): tool for tool in ok(api.admin.get(f"{gate.path}/tools"))["tools"]}
    assert len(listed) == len(TOOLS)
    assert listed["look"].pop("arguments") == listed["other"].pop("arguments") == []
    assert listed["look"] == {"description": "The tool look", "read_only": False, "read_only_hint": True}
    assert listed["other"] == {"description": "The tool other", "read_only": True, "read_only_hint": False}
    # Clients run a tool with this hint unasked.
    assert not gate.tools()["look"]["annotations"]["readOnlyHint"]

    gate.save(read_only=[])
    assert gate.verdict("other", gate.reader) == gate.verdict("look", gate.reader) == "no_edit_scope"
    assert not gate.status["needs_review"]


def test_a_tool_named_with_a_star_does_not_make_the_others_reads(api, puppet):
    puppet.script(tools=[tool("*", read_only_hint=True), tool("a b:c", read_only_hint=True), *TOOLS])
    gate = McpGate(api, puppet, read_only=None)
    assert [gate.verdict(name, gate.reader) for name in ("look", "change")] == [ALLOWED, "no_edit_scope"]
