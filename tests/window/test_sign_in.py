"""A gate's OAuth sign-in and its changed tools, on its card."""

from gates.gate import ALLOWED, McpGate
from gates.oauth import browse, oauth_server
from gates.puppet import TOOLS, Puppet

ADDRESS = "If no page opened, copy this address into a browser on this computer."


def test_a_gate_is_signed_in_from_its_card_which_says_when_that_lapses(desktop):
    page = desktop.open(BROWSER="true")
    page.sees("Gates")
    api = desktop.api()
    with oauth_server() as server:
        gate = McpGate(api, url=server.url, read_only=["look"])
        gate.call("look", gate.reader)
        page.go("Gates")
        page.sees("Not signed in")
        page.record()
        for ending in (lambda: page.click("Cancel"), lambda: browse(page.value(ADDRESS))):
            page.click("Sign in")
            page.sees("Waiting for you at 127.0.0.1")
            ending()
            page.stops_seeing("Waiting for you")
        page.sees("Signed in")
        assert gate.call("look", gate.reader).code == ALLOWED
        assert [secret for secret in server.seen["secrets"] if secret in page.recorded()] == []

        server.tell("withdraw")
        gate.call("look", gate.reader)
        page.sees("The sign-in has lapsed")
        page.click("Sign out")
        page.stops_seeing("The sign-in has lapsed")


def test_a_changed_tool_shows_its_difference_and_is_reviewed_again(page, api, tmp_path):
    puppet = Puppet(tmp_path / "puppet")
    gate = McpGate(api, puppet)
    gate.tools()
    puppet.script(tools=[TOOLS[0] | {"description": "Now it also deletes"}, *TOOLS[1:]])
    gate.tools()
    page.go("Gates")
    page.sees("No longer read-only, because its definition changed: look")
    page.click("Review tools")
    page.sees('- "description": "The tool look", + "description": "Now it also deletes"')
    page.click("look")
    page.click("Save review")
    page.stops_seeing("No longer read-only")
    assert gate.call("look", gate.reader).code == ALLOWED
