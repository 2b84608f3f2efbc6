"""A change whose answer never comes may still have been made."""

import pytest

from support.callers import DATA
from window.remote import Remote, add


@pytest.mark.slow
def test_a_revocation_that_times_out_says_no_answer_and_then_the_truth(page, tmp_path):
    with Remote(tmp_path / "remote") as remote:
        api = remote.serve()
        agent = api.app().agent(DATA)
        add(page, "Team", remote.url, remote.authority.certificate)
        page.select("Agent worker")
        page.sees("Ends 1 credential")
        remote.freeze()
        page.click("Revoke 1 credential")
        page.sees_error("No answer. It may have been revoked, or not")
        assert "Not revoked" not in page.text()

        # Whether the broker still reads the request that waited for it is up to its kernel.
        remote.thaw()
        api.revoke("agent", agent.id)
        page.sees_error("It has ended.")
        page.sees_item("Agent worker", "revoked")


def test_revoking_everything_says_no_answer_and_then_what_is_left(page, tmp_path):
    with Remote(tmp_path / "remote") as remote:
        remote.serve().edit_token()
        add(page, "Team", remote.url, remote.authority.certificate)
        page.click_on("nav button", "Team")
        page.click("Revoke everything")
        page.sees("Ends 1 credential")
        remote.freeze()
        page.click("Revoke 1 credential")
        remote.kill()
        page.sees_error("No answer. It may have been revoked, or not")
        remote.serve()
        page.sees_error("No answer. The broker now has 1 credential left to end")
