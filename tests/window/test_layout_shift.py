"""No button moves under the pointer: not when a reply comes late, and not when the broker changes a list."""

from collections.abc import Iterator
from contextlib import contextmanager

from support.callers import CUSTOMERS, DATA, LOGS
from support.mcp_servers import filesystem
from support.replies import ok
from support.waiting import wait_for
from window.gate_helpers import define, write
from window.page import ESCAPE, Page
from window.remote import Remote, add

# Until `release` is called, the reply to each command is kept from the page.
HOLD_REPLIES = """
const fetch = window.fetch;
const released = new Promise((resolve) => (window.release = () => ((window.fetch = fetch), resolve())));
window.fetch = (...request) => Promise.all([fetch(...request), released]).then(([reply]) => reply);
"""

CONTROLS = "button, label:has(input), input, select, textarea, [role=treeitem]"

NOTE_POSITIONS = """
const shown = all(arguments[0]).filter((control) => getComputedStyle(control).visibility === "visible");
window.positions = shown.map((control) => [control, control.getBoundingClientRect()]);
"""

# A label may grow, so a control counts as moved sideways only if both of its edges did.
LIST_MOVED = """
return positions
  .filter(([control, was]) => {
    const moved = (edge) => Math.abs(control.getBoundingClientRect()[edge] - was[edge]) >= 1;
    return control.isConnected && (moved("top") || (moved("left") && moved("right")));
  })
  .map(([control]) => said(control) || control.outerHTML);
"""


@contextmanager
def nothing_moves(page: Page, controls: str = CONTROLS) -> Iterator[None]:
    page.run(NOTE_POSITIONS, controls)
    yield
    assert page.run(LIST_MOVED) == []


@contextmanager
def late_reply(page: Page, words: str, controls: str = CONTROLS) -> Iterator[None]:
    """Replies to what is done inside are held back. Once they have put `words` on the page, nothing has moved."""
    page.run(HOLD_REPLIES)
    yield
    assert words not in page.text(), "the words must depend on a reply"
    with nothing_moves(page, controls):
        page.run("release()")
        page.sees(words)


@contextmanager
def pointing_at(page: Page, selector: str, start: str) -> Iterator[None]:
    page.hover(selector, start)
    page.run("window.pointedAt = all(arguments[0] + ':hover').at(-1)", selector)
    position = "const { x, y } = pointedAt.getBoundingClientRect(); return [x, y]"
    before = page.run(position)
    yield
    assert all(abs(now - was) < 1 for now, was in zip(page.run(position), before, strict=True))


def test_late_replies_move_nothing_in_the_chain_apps_or_activity(page, api):
    app = api.app(DATA, LOGS, "read:*:*", name="reports")
    source = app.launch_token(DATA, agent_name="analyst").register(DATA)
    source.delegate(app.agent(CUSTOMERS), CUSTOMERS)
    page.sees_item("Delegate")

    with late_reply(page, "Revoke 2 credentials"):
        page.select("Agent analyst")
    with late_reply(page, "The launch token left it out"):
        page.fill("Could it…", "write:logs:x")
    with late_reply(page, "Revoked 2 credentials"):
        page.click("Revoke 2 credentials")

    with late_reply(page, "Drop what is unused"):
        page.go("Apps")
    with late_reply(page, "Deregister and end"):
        page.click("Deregister")
    page.press(ESCAPE)
    page.click("Make a launch token")
    with late_reply(page, "above this app's ceiling"):
        page.fill("It may ask for", "delete:data:*")
    page.press(ESCAPE)

    page.go("Activity")
    page.sees("App registered")
    with late_reply(page, "Intact"):
        page.click("Verify the trail")


def test_late_replies_move_nothing_in_gates_or_their_dialogs(desktop, page, api, folder):
    write(desktop.home / ".cursor/mcp.json", "{}")
    define(api, "files", command=filesystem(folder))
    define(api, "other", command=["unused"])
    page.go("Gates")
    page.sees("other")
    with late_reply(page, "write_file"):
        page.click("Review tools")
    page.click("Save review")
    with late_reply(page, "--client"):
        page.click("Connect an agent")
    page.click("Connect")
    page.click("Done")
    page.go("Chain")
    with late_reply(page, "Connected Cursor"):
        page.go("Gates")

    page.click("Add a gate")
    page.fill("Name", "my files")
    page.fill("Command", "node")
    # An error under a field moves the fields below it, but the pointer is then on the footer.
    with late_reply(page, "1 to 64 letters", "footer button"):
        page.click("Add gate")
    page.press(ESCAPE)

    page.click("Hand over")
    page.choose("To", "The clipboard, as an edit token")
    with late_reply(page, "write_file"):
        page.click("Only some")
    page.click("write_file")
    page.click("Create and copy")
    page.sees("Copied")
    with late_reply(page, "mcpServers"):
        page.click("MCP config")


def test_the_switch_a_lost_connection_and_the_sample_move_nothing(page, tmp_path):
    with Remote(tmp_path / "remote") as remote:
        team = remote.serve()
        team.app(name="payroll").agent(DATA)
        add(page, "Team", remote.url, remote.authority.certificate)
        page.sees_item("Agent worker")
        with nothing_moves(page):
            team.switch(True, for_seconds=8 * 3600)
            page.sees("off in < 8 h")
        with nothing_moves(page):
            page.run_async("window.__TAURI_INTERNALS__.invoke('load_sample')")
            page.sees("Remove the sample")
        page.sees_item("Refused")
        with nothing_moves(page):
            remote.kill()
            page.sees("may be out of date")


def test_the_control_under_the_pointer_stays_as_rows_above_it_come_and_go(page, api, web):
    upper, lower = api.app(DATA, name="upper"), api.app(LOGS, name="lower")
    lower.launch_token(LOGS, agent_name="logger")
    page.sees_item("logger")
    with pointing_at(page, "[role=treeitem]", "Launch token logger"):
        for name in ["first", "second"]:
            upper.launch_token(DATA, agent_name=name)
        page.sees_item("second")

    for name in ["b", "c"]:
        define(api, name, kind="http", url=web.url)
    page.go("Gates")
    with pointing_at(page, "[aria-label=c] button", "Remove"):
        define(api, "a", kind="http", url=web.url)
        page.sees("Gates 3")
        for name in ["a", "b"]:
            ok(api.admin.delete(f"/v1/gates/{name}"), 204)
        page.sees("Gates 1")

    page.hover("nav button", "Chain")
    top = "return all('h1')[0].getBoundingClientRect().top"
    wait_for(lambda: 56 < page.run(top) < 100, "the blank space to go once the pointer has left")

    page.go("Activity")
    page.sees("Gate removed")
    with pointing_at(page, "li button", ""):
        api.switch(True)
        wait_for(lambda: any("Remediation on" in row for row in page.texts("li")), "the new event")
