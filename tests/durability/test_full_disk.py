"""On a disk that is really full, nothing is granted, and an admin can still take everything away."""

from dataclasses import replace

import pytest

from durability.helpers import lanyard, verdict
from support.callers import DATA, unique
from support.pipelining import repeat
from support.replies import ok, refused
from support.small_disk import MIB, SmallDisk
from support.waiting import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def disk(broker):
    with SmallDisk(broker.data_dir, 48) as disk:
        broker.under = disk.under
        yield disk


def health(api) -> dict:
    return ok(api.anyone.get("/v1/health"))


def run(broker, *arguments: str) -> None:
    result = lanyard(broker, *arguments)
    assert result.returncode == 0, result.stderr


def test_an_admin_revokes_pauses_and_turns_off_and_each_holds_after_a_crash(broker, disk):
    api = broker.start()
    app, other = api.app(), api.app()
    revoked, paused, bystander = other.agent(DATA), app.agent(DATA), other.agent(DATA)
    api.switch(True)

    for command in [("revoke", "agent", revoked.id, "--yes"), ("app", "pause", app.id), ("remediation", "off")]:
        # Another program takes whatever the last command left.
        disk.fill()
        run(broker, *command)
    assert [agent.is_valid() for agent in (revoked, paused, bystander)] == [False, False, True]
    assert not api.is_switch_on()

    broker.kill()
    disk.fill()
    api = broker.start()
    assert [api.bearer(agent.token).is_valid() for agent in (revoked, paused, bystander)] == [False, False, True]
    assert verdict(api)["intact"]


def test_granting_stops_before_the_disk_is_full_says_why_and_starts_again(broker, disk):
    api = broker.start()
    app, edit = api.app(), api.edit_token()
    agent = app.agent(DATA)
    api.switch(True)
    disk.fill(leaving=4 * MIB)

    for request in [
        app.ask_to_log_in,
        lambda: app.ask_for_launch_token(DATA),
        lambda: agent.post("/v1/token/renew"),
        lambda: api.admin.post("/v1/edit-tokens", gate="g"),
        lambda: api.anyone.post("/v1/edit/check", token=edit.token, gate="flareinspect"),
    ]:
        assert "disk is nearly full" in api.refuses(request, 500)
    assert (health(api)["status"], "disk is nearly full" in health(api)["problem"]) == ("degraded", True)
    assert "disk is nearly full" in lanyard(broker, "doctor", "--data-dir", broker.home / "none").stdout
    assert agent.is_valid()

    disk.make_room()
    wait_for(lambda: health(api)["status"] == "ok", "the broker to see the room")
    assert agent.renew().is_valid()


def test_an_app_cannot_spend_the_reserve(broker, disk):
    api = broker.start()
    app = api.app()
    agent = app.agent(DATA)
    disk.fill()
    reserve = disk.from_outside / "lanyard.reserve"
    for _ in range(100):
        refused(app.post("/v1/revoke", level="task", target=unique("invented")), 500)
    refused(agent.post("/v1/token/release"), 500)
    assert repeat(api, 500, "POST", "/v1/authorize", {"token": agent.token, "scope": ["a:b:c"]}) == {200: 500}
    assert reserve.stat().st_size == 8 * MIB


def test_an_agent_that_fills_the_disk_with_a_large_tree_is_revoked_all_the_same(broker, disk):
    api = broker.start()
    app = api.app()
    agent, helper = app.agent(DATA, max_ttl=3600), app.agent(DATA, max_ttl=3600)
    scopes = [f"read:data:{number:02}".ljust(256, "x") for number in range(8)]
    delegates = []
    disk.fill(leaving=30 * MIB)
    while (reply := agent.ask_to_delegate(helper, *scopes, ttl=3000)).is_success:
        delegates.append(replace(helper, token=reply.json()["access_token"]))
    assert ("disk is nearly full" in refused(reply, 500), len(delegates) > 256) == (True, True), len(delegates)

    disk.fill()
    run(broker, "revoke", "agent", agent.id, "--yes")
    broker.kill()
    api = broker.start()
    assert not any(api.bearer(holder.token).is_valid() for holder in (agent, delegates[0], delegates[-1]))
    assert api.credentials(kind="delegate", state="live") == []
    assert api.last_event(event_type="token_revoked")["count"] == 1 + len(delegates)

    disk.make_room()
    wait_for(lambda: api.audit(event_type="revocation_finished"), "the nodes to be rewritten")
    assert len(api.credentials(kind="delegate", state="revoked")) == len(delegates)


def test_the_reserve_lasts_for_as_many_commands_as_the_manual_says(broker, disk):
    api = broker.start()
    tokens = [api.edit_token() for _ in range(30)]
    for token in tokens:
        disk.fill()
        run(broker, "revoke", "token", token.id, "--yes")
    assert not any(token.is_valid() for token in tokens)


def test_once_the_reserve_is_spent_health_no_longer_promises_a_revocation(broker, disk):
    api = broker.start()
    api.switch(True)
    for _ in range(1000):
        disk.fill()
        if api.admin.post("/v1/revoke", level="task", target=unique("task")).is_error:
            break
    assert "reserve is spent" in health(api)["problem"]
    lanyard(broker, "remediation", "off")
    assert not api.is_switch_on()
