"""Many callers at once."""

from collections import Counter
from functools import partial

import pytest

from support.callers import CUSTOMERS, DATA
from support.racing import race

CALLERS = 16


@pytest.fixture(autouse=True, params=range(5))
def _round():
    """Repeats each race, since one run may not collide."""


def statuses(replies):
    return Counter(reply.status_code for reply in replies)


def test_one_launch_token_registers_one_agent(api, app):
    launch = app.launch_token(DATA)
    replies = race([partial(api.anyone.post, "/v1/register", **launch.registration(DATA)) for _ in range(CALLERS)])
    assert statuses(replies) == {200: 1, 401: CALLERS - 1}
    assert len(api.credentials(parent_id=launch.id)) == 1


def test_one_nonce_registers_one_agent(api, app):
    body = app.launch_token(DATA, single_use=False).registration(DATA)
    assert statuses(race([partial(api.anyone.post, "/v1/register", **body)] * CALLERS)) == {200: 1, 401: CALLERS - 1}


def test_one_renewal_wins(api, app):
    agent = app.agent(DATA)
    replies = race([partial(agent.post, "/v1/token/renew")] * CALLERS)
    assert statuses(replies) == {200: 1, 401: CALLERS - 1}
    (winner,) = (api.bearer(reply.json()["access_token"]) for reply in replies if reply.is_success)
    assert (agent.is_valid(), winner.is_valid()) == (False, True)


def test_one_caller_gets_the_last_use(api, app):
    api.switch(True)
    edit = api.edit_token(max_uses=2)
    delegate = edit.delegate(app.agent(DATA), "edit:gate/flareinspect:*")
    assert api.edit_check(edit.token) == "allowed"

    verdicts = race([partial(api.edit_check, holder.token) for holder in (edit, delegate)] * (CALLERS // 2))
    assert Counter(verdicts) == {"allowed": 1, "no_edit_scope": CALLERS - 1}
    assert api.credential(edit.id)["uses"] == 2


def test_no_delegate_escapes_its_sources_revocation(api, app):
    lead, worker = app.agent(DATA), app.agent(DATA)
    calls = [partial(lead.ask_to_delegate, worker, CUSTOMERS)] * CALLERS
    calls.insert(CALLERS // 2, partial(api.admin.post, "/v1/revoke", level="agent", target=lead.id))
    replies = race(calls)
    count = replies.pop(CALLERS // 2).json()["count"]

    assert statuses(replies).keys() <= {200, 401}
    delegates = [api.bearer(reply.json()["access_token"]) for reply in replies if reply.is_success]
    assert count == 1 + len(delegates)
    assert not any(delegate.is_valid() for delegate in delegates)
    assert api.credentials(app_id=app.id, kind="delegate", state="live") == []
