"""Pausing from the window and the tray, and taking away on a full disk."""

from gates.provider import Key
from support.callers import DATA
from support.small_disk import SmallDisk
from support.waiting import wait_for
from window.gate_helpers import define, stored
from window.tray_host import TrayHost


def test_the_tray_pauses_and_only_the_window_resumes(page, api, keyring):
    agent = api.app(name="reports").launch_token(DATA, agent_name="analyst").register(DATA)
    with TrayHost(keyring) as host:
        host.click("reports")
        page.sees_item("Agent analyst", "paused")
        host.shows("reports (paused)")
        assert (host.menu()["reports (paused)"], agent.is_valid()) == (None, False)

    page.go("Apps")
    page.click("Resume")
    page.stops_seeing("Paused")
    assert agent.is_valid()
    page.click("Pause")
    page.sees("Paused")
    assert not agent.is_valid()


def test_on_a_full_disk_the_window_says_so_revokes_keeps_out_and_turns_off(desktop):
    with SmallDisk(desktop.data_dir, 48) as disk:
        desktop.under = disk.under
        page, api = desktop.open(), desktop.api()
        app = api.app()
        agent = app.launch_token(DATA, agent_name="greedy").register(DATA)
        api.switch(True)
        disk.fill()
        page.sees_error("disk is nearly full")

        page.select("Agent greedy")
        page.sees("Ends 1 credential")
        page.click("and keep it out")
        page.click("Revoke 1 credential")
        page.sees("Revoked 1 credential")
        disk.fill()
        page.click("Remediation")
        wait_for(lambda: not page.is_switch_on(), "the switch to go off")

        desktop.kill()
        disk.fill()
        page, api = desktop.open(), desktop.api()
        page.sees_item("Agent greedy", "revoked")
        assert not api.bearer(agent.token).is_valid()
        login = {"client_id": app.client_id, "client_secret": app.client_secret}
        assert api.anyone.post("/v1/app/auth", **login).status_code == 403
        disk.make_room()
        page.stops_seeing("disk is nearly full")


def test_a_provider_is_warned_of_until_it_has_subjects(page, api):
    api.admin.put("/v1/issuers/ci", gates=["files"], public_key_pem=Key().pem)
    page.go("Gates")
    page.click("Identity providers 1")
    page.sees("trusted for every subject")
    for typed, subjects in [("repo:acme/app:*\nme", ["repo:acme/app:*", "me"]), ("", None)]:
        page.click("Edit")
        page.fill("Subjects (sub)", typed)
        page.click("Save provider")
        page.stops_seeing("Subjects (sub)")
        assert stored(api, "issuers")["ci"].get("subjects") == subjects
        (page.stops_seeing if subjects else page.sees)("trusted for every subject")


def test_a_gates_rate_is_set_and_cleared(page, api, web):
    define(api, "shop", kind="http", url=web.url)
    page.go("Gates")
    for typed, limit in [("30", 30), ("", None)]:
        page.click("Edit")
        page.click("More settings")
        page.fill("Calls a minute, for each app", typed)
        page.click("Save gate")
        page.stops_seeing("More settings")
        assert stored(api, "gates")["shop"].get("calls_per_minute") == limit
        if limit:
            page.sees("30 calls a minute")
