"""Handing over an edit token, and the remediation switch."""

import re

from support.waiting import wait_for
from window.gate_helpers import run

APPLY, ROLLBACK = "flareinspect_apply_remediation", "flareinspect_rollback"


def test_untouched_defaults_work_on_first_run_and_the_clipboard_clears(page, api, display):
    page.click("Hand over")
    page.sees("Remediation is off")
    page.click("Create and copy")
    page.sees("Copied")
    token = display.paste()
    assert api.edit_check(token, tool=ROLLBACK) == "allowed"
    claims = api.bearer(token).claims
    assert claims["exp"] - claims["iat"] == 900
    assert display.paste("x-kde-passwordManagerHint") == "secret"

    wait_for(lambda: display.paste() == "", "the clipboard to clear", patience=70)
    page.sees("Cleared from the clipboard")
    assert re.search("off in < 1[45] min", page.text("document.body"))
    page.click("Copy again")
    wait_for(lambda: display.paste() == token, "the token to be copied again")


def test_one_call_of_one_tool(page, api, display):
    page.click("Hand over")
    page.click("Only some")
    page.click(APPLY)
    page.click("One call")
    page.click("Create and copy")
    page.sees("Copied")
    token = display.paste()
    verdicts = [api.edit_check(token, tool=tool) for tool in [ROLLBACK, APPLY, APPLY]]
    assert verdicts == ["no_edit_scope", "allowed", "no_edit_scope"]

    page.click("Revoke")
    page.sees("This token is revoked")
    assert not api.bearer(token).is_valid()


def test_a_refused_form_keeps_what_was_typed_and_changes_nothing(page, api):
    page.click("Hand over")
    with api.unchanged():
        page.fill("Gate", "my gate")
        page.click("Create and copy")
        page.sees("A gate's name is 1 to 64 letters")
    assert page.value("Gate") == "my gate"


def test_snippets_run_as_copied_whatever_the_tool_is_called(page, api, display):
    tool = """it's"$HOME`id`\\"""
    page.click("Hand over")
    page.fill("Gate", "files")
    page.click("Only some")
    page.fill("Tools", tool)
    page.click("Create and copy")
    page.sees("Copied")

    page.click("curl")
    page.sees("/v1/edit/check")
    assert run(display.paste()) == '{"allowed":true}'

    page.click("Shell")
    page.sees("export LANYARD_TOKEN=")
    url, token = run(display.paste() + '\necho "$LANYARD_URL" "$LANYARD_TOKEN"').split()
    assert url == api.url
    assert api.edit_check(token, "files", tool=tool) == "allowed"


def test_the_switch_takes_a_duration_and_follows_the_broker(page, api):
    page.click("15 minutes")
    page.click("for 1 hour")
    assert not api.is_switch_on()
    page.click("Remediation")
    page.sees("off in < 1 h")
    assert api.is_switch_on()

    api.switch(True, for_seconds=2)
    wait_for(lambda: not page.is_switch_on(), "the switch to run out")


def test_a_click_on_the_switch_shows_at_once_and_an_older_update_does_not_undo_it(page, api):
    api.switch(True)
    wait_for(page.is_switch_on, "the switch to go on")
    page.hold_updates()
    api.switch(True, for_seconds=600)
    api.app(name="marker")
    older = wait_for(
        lambda: page.run("return held.findIndex((update) => update.text.includes('marker')) + 1"), "the updates"
    )
    page.click("Remediation")
    wait_for(lambda: not page.is_switch_on(), "the switch to go off")

    page.run("held.slice(0, arguments[0]).forEach((update) => update.deliver())", older)
    page.sees_item("App marker")
    page.run_async("window.__TAURI_INTERNALS__.invoke('remediation')")
    assert not page.is_switch_on()
