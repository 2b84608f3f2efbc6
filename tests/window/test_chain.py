"""The Chain screen: cards, search, "Could it…" and revoking."""

from support.callers import CUSTOMERS, DATA, LOGS, ORDERS
from support.waiting import wait_for
from window.gate_helpers import define
from window.page import CONTROL, DOWN, END, ENTER, ESCAPE, TAB


def test_a_burst_of_new_apps_never_stalls_the_feed(page, api):
    """Each makes the feed and the tray query the database while their streams wait for it too."""
    page.record()
    for number in range(60):
        api.app(name=f"app-{number}").agent(DATA)
    api.switch(True)
    page.sees("Live 60")
    wait_for(page.is_switch_on, "the switch to go on")
    assert '"type":"stale"' not in page.recorded()


def test_the_sample_is_real_and_one_click_removes_it(page, api):
    page.click("Load a sample chain")
    page.sees_item("Delegate summariser")
    page.sees_item("Refused")
    assert len(api.credentials(kind="agent", state="live")) == 2

    page.click("Remove the sample")
    page.sees("Load a sample chain")
    assert api.credentials(kind="agent", state="live") == []
    page.click_on("button", "Ended")
    page.sees_item("Agent analyst", "revoked")


def test_could_it_names_the_step_that_gave_a_scope_up(page, api):
    api.app(DATA, LOGS).launch_token(DATA).register(CUSTOMERS)
    page.select("Agent worker")
    for scope, answer in [
        (CUSTOMERS, "Yes."),
        (ORDERS, "No. It gave this up when it registered."),
        ("write:logs:x", "No. The launch token left it out."),
        ("delete:data:x", "No. The app's ceiling does not allow it."),
        ("read:data", "has two parts and needs three"),
    ]:
        page.fill("Could it…", scope)
        page.sees(answer)


def test_could_it_knows_that_an_edit_scope_reads_and_follows_the_switch(page, api, web):
    define(api, "shop", kind="http", url=web.url)
    edit = "edit:gate/shop:POST/orders"
    agent = api.app("edit:gate/shop:*").agent("edit:gate/shop:*")
    page.select("Agent worker")
    page.fill("Could it…", "read:gate/shop:GET/orders")
    page.sees("Yes.")

    page.fill("Could it…", edit)
    page.sees("No. Remediation is off.")
    api.switch(True)
    page.sees("Yes. Its scopes cover this.")
    assert agent.post("/gate/shop/orders").status_code == 200


def test_the_preview_follows_the_tree_and_the_level(page, app):
    source, other = app.launch_token(DATA, agent_name="source").register(DATA), app.agent(LOGS)
    page.select("Agent source")
    page.sees("Revoke 1 credential")
    delegates = [source.delegate(other, CUSTOMERS), source.delegate(other, ORDERS)]
    page.sees("Revoke 3 credentials")

    page.click_on("aside label", "Chain")
    page.click("Revoke 2 credentials")
    page.sees("Revoked 2 credentials")
    assert [holder.is_valid() for holder in [source, *delegates]] == [True, False, False]


def test_revoke_everything(page, api, app):
    holders = [app, app.agent(DATA), api.edit_token()]
    page.click_on("button", "This computer")
    page.click("Revoke everything")
    page.click("Revoke 3 credentials")
    page.sees("Revoked 3 credentials")
    assert not any(holder.is_valid() for holder in holders)


def test_expiry_shows_though_the_broker_sends_nothing(page, app):
    app.agent(DATA, max_ttl=2)
    page.sees_item("Agent worker", "expired")
    page.sees("Live 0")


def test_a_refusal_keeps_an_expired_agent_in_the_chain(desktop, page, app):
    agent = app.agent(CUSTOMERS, max_ttl=3)
    agent.ask_to_delegate(app.agent(LOGS), DATA)
    page.sees_item("Agent worker", "expired")
    desktop.kill()
    desktop.open().sees_item("Refused", "Wider than it holds")


def test_many_like_agents_fold_and_search_finds_one_of_them(page, app):
    agents = [app.agent(DATA) for _ in range(120)]
    page.sees_item("120 agents")
    assert len(page.items()) == 3

    page.select("Launch token 120 launch tokens")
    page.sees_item("Agent worker")
    assert len(page.items()) < 60, "only what is in view has elements"

    page.fill("Search", agents[77].jti + ENTER)
    page.sees("1 found")
    page.sees(agents[77].id)


def test_the_keyboard_alone_revokes_from_the_outline(page, app):
    agent = app.agent(DATA)
    page.sees_item("Agent worker")
    page.click("Outline")
    page.press(CONTROL + "k")
    tab_to(page, "App ")
    page.press(DOWN)
    wait_for(lambda: page.focused().startswith("Launch token"), "the focus to move down")
    page.press(END)
    wait_for(lambda: page.focused().startswith("Agent"), "the focus to reach the end")
    page.press(ENTER)
    page.sees("Revoke 1 credential")
    tab_to(page, "Revoke 1 credential")
    page.press(ENTER)
    page.sees("Revoked 1 credential")
    assert not agent.is_valid()

    page.press(CONTROL + "k")
    tab_to(page, "Hand over")
    page.press(ENTER)
    page.sees("Create and copy")
    page.press(ESCAPE)
    wait_for(lambda: page.focused() == "Hand over", "the dialog to give the focus back")


def tab_to(page, start: str) -> None:
    for _ in range(20):
        page.press(TAB)
        if page.focused().startswith(start):
            return
    raise AssertionError(f"Tab never reaches {start!r}")
