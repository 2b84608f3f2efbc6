"""The window on a second real `lanyard serve`, over TLS with a private CA."""

import json
import time

import pytest

from support.broker import ADMIN_SECRET
from support.callers import DATA
from support.certificates import Authority
from support.nginx import PROXY_ADDRESS, Nginx
from support.ports import reserve_port
from support.waiting import wait_for
from window.gate_helpers import define, write
from window.remote import Remote, add, describe, give_ca, invalid_fields, switch

HOME = "Keys in the system keyring"


@pytest.fixture
def remote(tmp_path):
    with Remote(tmp_path / "remote") as remote:
        yield remote


def test_what_is_done_there_lands_there_and_the_secret_stays_sealed(desktop, page, api, remote, display):
    team = remote.serve(LANYARD_ADMIN_SECRET=(secret := "the-teams-own-admin-secret-51c7e0"))
    agent = team.app(name="payroll").agent(DATA)
    api.app(name="diary")
    add(page, "Team", remote.url, remote.authority.certificate, secret)
    page.sees_item("payroll")
    assert "diary" not in page.text()
    page.record()

    page.select("Agent worker")
    page.click("Revoke 1 credential")
    page.sees("Revoked 1 credential")
    assert not agent.is_valid()
    page.click("Hand over")
    page.click("Create and copy")
    page.sees("Copied")
    assert team.edit_check(display.paste()) == "allowed"
    page.click("Shell")
    page.sees(remote.url)
    page.click("Done")
    assert not api.is_switch_on()
    assert api.credentials(kind="edit_token") == []

    page.go("Settings")
    page.click("Edit Team")
    assert page.value("Admin secret") == ""
    saved = page.run_async("window.__TAURI_INTERNALS__.invoke('saved_remotes')")
    assert saved[0]["url"] == remote.url
    assert secret not in page.recorded() + json.dumps(saved) + desktop.log

    desktop.kill()
    assert not [path for path in desktop.data_dir.iterdir() if path.is_file() and secret.encode() in path.read_bytes()]
    page = desktop.open()
    page.sees_item("diary")
    switch(page, "This computer", "Team")
    page.sees_item("payroll")
    page.go("Settings")
    page.click("Remove Team")
    page.click("Remove broker")
    page.sees(HOME)
    assert "Team" not in page.text()


def test_a_refused_form_names_its_field_and_saves_nothing(page, api, remote, web):
    team = remote.serve()

    def is_refused(field: str, words: str) -> None:
        page.click("Save and switch")
        page.sees_error(words)
        assert invalid_fields(page) == [field]
        assert page.value("Admin secret") == "not-the-secret"

    describe(page, " ", remote.url, secret="not-the-secret")
    is_refused("Name", "must not be empty")
    page.fill("Name", "Team")
    is_refused("Private CA (optional)", "certificate")
    give_ca(page, remote.authority.issue("other")[1].read_text())
    page.sees_error("holds a private key")
    page.fill("Private CA (optional)", "nonsense")
    is_refused("Private CA (optional)", "PEM")
    page.fill("Private CA (optional)", "")
    for url, words in [
        ("broker", "must look like"),
        (f"http://127.0.0.1:{reserve_port()}", "did not answer"),
        (web.url, "answers as a Lanyard or AgentWrit broker"),
        (api.url.replace("http:", "https:"), "does not speak TLS on this port"),
    ]:
        page.fill("URL", url)
        is_refused("URL", words)
    assert [request.path for request in web.requests] == ["/v1/health"]

    page.fill("URL", f"{api.url}/v1")
    is_refused("URL", "without /v1")

    page.fill("URL", remote.url)
    give_ca(page, Authority(remote.home, "stranger").certificate.read_text())
    is_refused("Private CA (optional)", "certificate")
    assert team.audit(event_type="admin_auth_failed") == []
    text = remote.authority.certificate.read_text()
    give_ca(page, text)
    wait_for(lambda: page.value("Private CA (optional)") == text, "the CA")
    is_refused("Admin secret", "refused this admin secret")
    assert api.audit(event_type="remote_saved") == []


def test_a_revocation_that_did_not_arrive_is_not_shown_as_done(page, remote):
    agent = remote.serve().app().agent(DATA)
    add(page, "Team", remote.url, remote.authority.certificate)
    page.select("Agent worker")
    page.sees("Ends 1 credential")
    remote.freeze()
    page.click("Revoke 1 credential")
    remote.kill()
    page.sees_error("No answer")
    page.sees("may be out of date")
    assert "Revoked" not in page.text()
    assert "revoked" not in " ".join(page.items())
    page.click("Remediation")
    page.sees_error("The switch may have moved, or not")

    # On another port, where the window cannot see it happen.
    address, remote.flags[-1] = remote.flags[-1], "127.0.0.1:0"
    remote.serve().app(name="meanwhile")
    remote.stop()
    remote.flags[-1] = address
    agent = remote.serve().bearer(agent.token)
    page.stops_seeing("may be out of date")
    page.stops_seeing("The switch may have moved")
    page.sees_item("meanwhile")
    assert agent.is_valid()
    page.click("Revoke 1 credential")
    page.sees("Revoked 1 credential")
    assert not agent.is_valid()


def test_an_expired_admin_token_is_replaced_unnoticed(page, remote):
    team = remote.serve(LANYARD_MAX_TTL="3")
    add(page, "Team", remote.url, remote.authority.certificate)
    page.record()
    signed_in = time.time()
    wait_for(lambda: time.time() > signed_in + 3, "the window's admin token to expire")
    assert team.admin.post("/v1/admin/apps", name="later", scopes=[DATA]).is_success
    page.sees_item("later")
    page.go("Apps")
    page.click("Deregister")
    page.click("Deregister app")
    page.sees("No apps yet")
    assert '"stale"' not in page.recorded()


def test_an_unreachable_broker_has_a_screen_and_no_command_falls_back_on_this_computer(page, api, remote):
    remote.serve()
    add(page, "Team", remote.url, remote.authority.certificate)
    switch(page, "Team", "this computer")
    page.sees(HOME)
    remote.stop()
    switch(page, "This computer", "Team")
    page.sees("Broker unreachable")
    turn_on = """window.__TAURI_INTERNALS__.invoke('set_remediation', { update: { enabled: true } })
        .catch((error) => error.message)"""
    assert "not signed in to Team" in page.run_async(turn_on)
    assert not api.is_switch_on()

    remote.serve(LANYARD_ADMIN_SECRET=ADMIN_SECRET[::-1])
    page.click("Try again")
    page.sees("You are signed out")
    page.click("Edit")
    page.fill("Admin secret", ADMIN_SECRET[::-1])
    page.click("Save and switch")
    page.sees("Team Remote")


def test_a_secret_that_is_replaced_meanwhile_can_be_given_from_the_banner(page, remote):
    remote.serve()
    add(page, "Team", remote.url, remote.authority.certificate)
    remote.stop()
    remote.serve(LANYARD_ADMIN_SECRET=ADMIN_SECRET[::-1]).app(name="payroll")
    page.click("Edit this broker")
    page.fill("Admin secret", ADMIN_SECRET[::-1])
    page.click("Save and switch")
    page.sees_item("payroll")


def test_a_new_admin_secret_keeps_the_window_signed_in(page, remote, display):
    remote.serve()
    remote.stop()
    team = remote.serve(LANYARD_ADMIN_SECRET=None)
    add(page, "Team", remote.url, remote.authority.certificate)
    page.go("Settings")
    page.click("Replace the secret")
    page.click("Create and copy")
    page.sees("Copied")
    team.admin_secret = display.paste()
    page.click("Done")

    team.app(name="after")
    page.go("Chain")
    page.sees_item("after")
    switch(page, "Team", "this computer")
    switch(page, "This computer", "Team")
    page.sees_item("after")
    assert team.audit(event_type="admin_auth_failed") == []


def test_connecting_an_agent_there_leaves_its_sign_in_here_alone(desktop, page, api, remote):
    write(desktop.home / ".cursor/mcp.json", "{}")
    define(api, "notes", command=["true"])
    define(remote.serve(), "wiki", command=["true"])
    connect = """(async () => {
        const { invoke } = window.__TAURI_INTERNALS__;
        const { id } = await invoke("propose", { intent: { type: "connect", client: "cursor", gate: "%s" } });
        await invoke("apply_proposal", { id });
        return "connected";
    })()"""
    assert page.run_async(connect % "notes") == "connected"
    add(page, "Team", remote.url, remote.authority.certificate)
    assert page.run_async(connect % "wiki") == "connected"
    records = desktop.data_dir.rglob("cursor.json")
    assert {json.loads(record.read_text())["url"] for record in records} == {api.url, remote.url}


def test_a_client_certificate_is_presented_and_its_key_stays_out_of_the_page(desktop, page, remote, tmp_path):
    team = remote.start(LANYARD_TRUSTED_PROXIES=PROXY_ADDRESS)
    team.app(name="payroll")
    certificate, key = remote.authority.issue("laptop")
    with Nginx(tmp_path / "nginx", remote.authority) as nginx:
        nginx.start(team.url, client_certificates=True)
        describe(page, "Team", nginx.url, remote.authority.certificate)
        page.record()
        page.click("Save and switch")
        page.sees_error("asks for a client certificate")
        assert invalid_fields(page) == ["Certificate file"]

        page.fill("Certificate file", str(certificate))
        page.click("Save and switch")
        page.sees_error("holds no private key")
        assert invalid_fields(page) == ["Key file, if it is separate"]
        page.fill("Key file, if it is separate", str(key))
        seen = page.recorded()
        page.click("Save and switch")
        page.sees_item("payroll")
        team.app(name="arrives-by-the-stream")
        page.sees_item("arrives-by-the-stream")

        (saved,) = page.run_async("window.__TAURI_INTERNALS__.invoke('saved_remotes')")
        assert saved["key_file"] == str(key)
        assert key.read_text().splitlines()[1] not in seen + json.dumps(saved) + desktop.log

        key.unlink()
        switch(page, "Team", "this computer")
        switch(page, "This computer", "Team")
        page.sees("The broker needs a client certificate that it accepts")
