"""Apps, launch tokens, and an agent's proof of its key."""

from base64 import b64encode

import pytest

from support.callers import CUSTOMERS, DATA, LOGS, proof_of_key, unique
from support.replies import ok


def test_a_name_belongs_to_one_active_app(api):
    name = unique("app")
    first = api.app(name=name)
    api.refuses(lambda: api.admin.post("/v1/admin/apps", name=name, scopes=[DATA]), 409, "conflict")
    ok(api.admin.delete(first.path))
    assert api.app(name=name).id != first.id


@pytest.mark.parametrize("method", ["GET", "PUT", "DELETE"])
def test_an_unknown_app_is_not_found(api, method):
    api.refuses(lambda: api.admin.send(method, "/v1/admin/apps/none", {"token_ttl": 60}), 404, "not_found")


def test_an_apps_token_ttl_sets_the_lifetime_of_its_next_token(api):
    app = api.app(token_ttl=60)
    assert ok(app.ask_to_log_in())["expires_in"] == 60
    ok(api.admin.put(app.path, token_ttl=86400))
    assert ok(app.ask_to_log_in())["expires_in"] == 86400


def test_raising_a_ceiling_takes_effect_for_tokens_already_out(api):
    app = api.app(CUSTOMERS)
    ok(api.admin.put(app.path, scopes=[DATA]))
    assert app.agent(DATA).may(DATA)


def test_a_single_use_launch_token_registers_once(api, app):
    launch = app.launch_token(DATA)
    agent = launch.register(DATA)
    api.refuses(lambda: launch.ask_to_register(DATA), 401, "unauthorized")
    assert api.last_event()["reason"] == "token_spent"
    assert api.credential(launch.id)["state"] == "spent"
    assert agent.is_valid()


def test_a_reusable_launch_token_registers_many(app):
    launch = app.launch_token(DATA, single_use=False)
    assert len({launch.register(DATA, task_id="same").id for _ in range(3)}) == 3


def test_a_nonce_is_good_once(api, app):
    body = app.launch_token(DATA, single_use=False).registration(DATA)
    ok(api.anyone.post("/v1/register", **body))
    api.refuses(lambda: api.anyone.post("/v1/register", **body), 401, "unauthorized")
    assert api.last_event()["reason"] == "bad_nonce"


@pytest.mark.parametrize(
    ("fault", "status", "reason"),
    [
        pytest.param({"launch_token": "0" * 64}, 401, "token_unknown", id="unknown launch token"),
        pytest.param(proof_of_key("ab" * 32), 401, "bad_nonce", id="nonce never issued"),
        pytest.param({"nonce": "not hex"}, 401, "bad_nonce", id="nonce not hex"),
        pytest.param({"public_key": proof_of_key("00")["public_key"]}, 401, "bad_signature", id="another key"),
        pytest.param({"public_key": b64encode(b"short").decode()}, 401, "bad_signature", id="short key"),
        pytest.param({"signature": b64encode(bytes(64)).decode()}, 401, "bad_signature", id="zero signature"),
        pytest.param({"signature": "%%%"}, 401, "bad_signature", id="signature not base64"),
        pytest.param({"requested_scope": [LOGS]}, 403, "wider_than_launch_token", id="too wide"),
    ],
)
def test_a_refused_registration_does_not_spend_the_launch_token(api, app, fault, status, reason):
    launch = app.launch_token(DATA)
    api.refuses(lambda: launch.ask_to_register(DATA, **fault), status)
    assert api.last_event()["reason"] == reason
    assert launch.register(DATA).is_valid()


@pytest.mark.parametrize("field", ["orch_id", "task_id"])
@pytest.mark.parametrize("segment", ["", "..", "a/b", "a b", "a|b", "é", "x" * 257], ids=lambda text: ascii(text[:5]))
def test_ids_must_be_spiffe_path_segments(api, app, field, segment):
    launch = app.launch_token(DATA)
    assert field in api.refuses(lambda: launch.ask_to_register(DATA, **{field: segment}), 400, "invalid_request")
