"""A team from end to end: a broker behind a real nginx with TLS, and two members with a window each."""

from contextlib import ExitStack

import pytest

from support.mcp_servers import filesystem
from support.nginx import PROXY_ADDRESS, Nginx
from support.people import add_member
from support.replies import ok
from window.desktop import Desktop
from window.gate_helpers import define, started_from, write
from window.remote import Remote, add


@pytest.mark.slow
def test_each_member_connects_and_approves_in_their_own_window_until_one_is_removed(tmp_path, display, keyring, folder):
    with ExitStack() as stack:
        remote = stack.enter_context(Remote(tmp_path / "remote"))
        team = remote.start(LANYARD_TRUSTED_PROXIES=PROXY_ADDRESS)
        nginx = stack.enter_context(Nginx(tmp_path / "nginx", remote.authority))
        nginx.start(team.url)
        define(team, "files", command=filesystem(folder), read_only=["read_text_file"], ask=True)
        team.switch(True)

        def join(name: str):
            member = add_member(team, "read:gate/files:*", "edit:gate/files:*", name=name)
            config = write(tmp_path / name / ".cursor/mcp.json", "{}")
            page = stack.enter_context(Desktop(tmp_path / name, display, keyring)).open()
            add(page, "Team", nginx.url, remote.authority.certificate, member.secret)
            page.click("Connect an agent to a gate")
            page.click("Connect an agent")
            page.click("Cursor")
            page.sees(str(config))
            page.click("Connect")
            page.click("Done")
            return member, page, stack.enter_context(started_from(config.read_text(), "files", tmp_path / name))

        seats = [join("backend-dev"), join("frontend-dev")]
        files = [folder / f"{member.name}.txt" for member, _, _ in seats]
        calls = [
            client.start_call("write_file", path=str(file), content="done")
            for (_, _, client), file in zip(seats, files, strict=True)
        ]
        for (_, page, _), file, other, call in zip(seats, files, reversed(files), calls, strict=True):
            page.go("Requests")
            page.sees(file.name)
            assert other.name not in page.text()
            assert not file.exists()
            page.click("Allow once")
            call.result().ok()
            assert file.read_text() == "done"

        (leaver, leavers_page, leavers_client), (_, page, client) = seats
        ok(team.admin.delete(leaver.path))
        leavers_page.sees("You are signed out")
        assert leavers_page.texts("nav") == []
        leavers_page.click("Try again")
        leavers_page.sees("Tried at")
        leavers_page.sees("You are signed out")
        assert leavers_client.call("read_text_file", path=str(files[0])).is_error
        assert client.call("read_text_file", path=str(files[1])).ok() == "done"
        page.go("Chain")
        page.sees_item("Member frontend-dev")
        assert "backend-dev" not in page.text()
