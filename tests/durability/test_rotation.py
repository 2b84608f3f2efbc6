"""Each rotation does what it says, and a crash or a full disk leaves the old or the new."""

import json
import random
from dataclasses import replace

import jwt
import pytest

from durability.helpers import STORAGE, database, kill_during, lanyard, opens_storage, storage_token, verdict
from support.api import GATE, Api
from support.broker import PASSPHRASE
from support.callers import DATA
from support.racing import race
from support.replies import ok, refused
from support.sample_tree import EVERYTHING, SampleTree

pytestmark = pytest.mark.slow

CRASHES = 4
KEY, PHRASE = "/v1/admin/signing-key", "/v1/admin/passphrase"


def published(api: Api) -> list[str]:
    return [key["kid"] for key in ok(api.anyone.get("/.well-known/jwks.json"))["keys"]]


def kid(token: str) -> str:
    return jwt.get_unverified_header(token)["kid"]


def rotate(broker, *arguments: str, **variables: str) -> dict:
    result = lanyard(broker, "rotate", *arguments, "--json", **variables)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_tokens_outlast_their_signing_key_and_renew_onto_the_next(broker):
    api = broker.start()
    sample = SampleTree(api)
    old, new = kid(sample.lead.token), rotate(broker, "signing-key")["kid"]
    assert published(api) == [new, old]
    sample.lead = sample.lead.renew()
    assert kid(sample.lead.token) == new
    broker.kill()

    api = broker.start()
    assert sample.ended(api) == set()
    assert api.revoke("chain", sample.lead.id) == 2


def test_the_old_key_is_trusted_until_its_own_last_token_expires(broker):
    api = broker.start()
    storage_token(api.admin, user="someone", ttl=86_400)
    agent = api.app(token_ttl=60).agent(DATA, max_ttl=900)
    assert ok(api.admin.post(KEY), 201)["previous_until"] == api.node_of(agent)["expires_at"]


def test_ending_tokens_ends_every_kind_even_with_its_signature_remembered(broker):
    api = broker.start()
    sample, admin, opaque = SampleTree(api), api.admin, api.edit_token(format="opaque")
    stored = storage_token(api.app(*STORAGE).agent(*STORAGE))["token"]
    ok(admin.post(KEY), 201)
    assert (sample.ended(), opens_storage(api, stored)) == (set(), True)

    rotated = rotate(broker, "signing-key", "--end-tokens", "--yes")
    assert (published(api), rotated["previous_until"]) == ([rotated["kid"]], None)
    assert (admin.is_valid(), opaque.is_valid()) == (False, False)
    api._admin = None
    assert (sample.ended(), opens_storage(api, stored)) == (EVERYTHING, False)
    assert sample.app_token.log_in().agent(DATA).is_valid()


def test_a_token_whose_key_was_dropped_does_not_pass_as_an_unsigned_one(broker):
    api = broker.start()
    ok(api.admin.put(f"/v1/gates/{GATE}", kind="http", url=api.url, trust_unsigned=True))
    api.switch(True)
    edit = api.edit_token()
    ok(api.admin.post(KEY, end_tokens=True), 201)
    assert api.edit_check(edit.token) == "no_edit_scope"
    assert api.edit_check(jwt.encode({"permission": "edit"}, None, "none")) == "allowed"


def test_a_new_app_secret_ends_what_the_old_could_still_use(broker):
    api = broker.start()
    app, other = api.app(), api.app()
    agent, unused = app.agent(DATA), app.launch_token(DATA)
    secret = rotate(broker, "app-secret", app.id)["client_secret"]

    api.refuses(app.ask_to_log_in, 401)
    api.refuses(lambda: unused.ask_to_register(DATA), 401)
    assert (app.is_valid(), agent.is_valid(), other.is_valid()) == (False, True, True)
    assert replace(app, client_secret=secret).log_in().is_valid()

    ok(api.admin.delete(app.path))
    api.refuses(lambda: api.admin.post(f"{app.path}/secret"), 404)


def test_a_new_passphrase_opens_the_folder_and_no_file_keeps_the_old_wrapping(broker):
    token = broker.start().app().token
    broker.stop()
    with database(broker) as stored:
        (wrapped,) = stored.execute("SELECT record ->> '$.master_key.sealed.ciphertext' FROM vault").fetchone()
    broker.start()
    rotate(broker, "passphrase", LANYARD_NEW_PASSPHRASE="ein völlig neuer Satz")
    broker.kill()

    assert not any(wrapped.encode() in content for content in broker.files().values())
    assert "passphrase is wrong" in broker.refuses_to_start()
    assert broker.start(LANYARD_PASSPHRASE="ein völlig neuer Satz").bearer(token).is_valid()


def test_a_passphrase_change_that_could_lock_its_owner_out_is_refused(broker):
    api = broker.start()
    for new, named in [(" ", "empty"), ("ends with\n", "line break"), ("a\0b", "control"), ("x" * 1001, "1000")]:
        assert named in refused(api.admin.put(PHRASE, current=PASSPHRASE, new=new), 400)
    assert "wrong" in refused(api.admin.put(PHRASE, current="a guess", new="another"), 400)
    assert api.last_event(event_type="passphrase_changed")["outcome"] == "denied"
    broker.stop()
    broker.start()


def test_of_racing_passphrase_changes_one_wins(broker):
    admin, names = broker.start().admin, ["first", "second", "third"]
    replies = race([lambda new=new: admin.put(PHRASE, current=PASSPHRASE, new=new) for new in names])
    statuses = [reply.status_code for reply in replies]
    assert sorted(statuses) == [204, 400, 400]
    broker.kill()
    broker.start(LANYARD_PASSPHRASE=names[statuses.index(204)])


def test_a_folder_whose_key_is_in_the_keyring_has_no_passphrase_to_change(broker, keyring):
    api = broker.start(LANYARD_PASSPHRASE=None, **keyring.env)
    assert "keyring" in refused(api.admin.put(PHRASE, current="", new="anything"), 409)


def test_on_a_failing_disk_every_rotation_leaves_the_old(broker):
    secret = broker.start().admin_secret
    broker.stop()
    api = broker.start(LANYARD_ADMIN_SECRET=None)
    api.admin_secret = secret
    app, keys = api.app(), published(api)
    with broker.failing_disk():
        api.refuses(lambda: api.admin.post(KEY, end_tokens=True), 500)
        api.refuses(lambda: api.admin.post(f"{app.path}/secret"), 500)
        api.refuses(lambda: api.admin.post("/v1/admin/secret"), 500)
        api.refuses(lambda: api.admin.put(PHRASE, current=PASSPHRASE, new="another"), 500)
    broker.kill()

    api = broker.start(LANYARD_ADMIN_SECRET=None)
    ok(api.anyone.post("/v1/admin/auth", secret=secret))
    assert replace(app, http=api.http).log_in().is_valid()
    assert published(api) == keys


@pytest.mark.parametrize("end_tokens", [False, True])
def test_kill_9_while_the_signing_key_rotates(broker, end_tokens):
    api, rng, answered = broker.start(), random.Random(1), []

    def work(client: Api):
        edit = client.log_in_admin().post("/v1/edit-tokens", gate=GATE)
        token = ok(edit, 201)["token"]
        ok(client.log_in_admin().post(KEY, end_tokens=end_tokens), 201)
        answered.append(token)

    for _ in range(CRASHES):
        kill_during(broker, rng, work)
        api = broker.start()
        keys = published(api)
        assert kid(api.admin.token) == keys[0]
        assert keys[0] in api.last_event(event_type="signing_key_rotated")["detail"]
        assert {(api.bearer(token).is_valid(), kid(token) in keys) for token in answered} == {(not end_tokens,) * 2}
    assert verdict(api)["intact"]


def test_kill_9_while_an_app_secret_rotates(broker):
    api, rng = broker.start(), random.Random(2)
    app = api.app()
    made = []

    def work(client: Api):
        made.append(ok(client.admin.post(f"{app.path}/secret"), 201)["client_secret"])

    unanswered = 0
    for _ in range(CRASHES):
        kill_during(broker, rng, work)
        api = broker.start()
        *_, older, last = (replace(app, http=api.http, client_secret=it) for it in [app.client_secret, *made])
        refused(older.ask_to_log_in(), 401)
        # The last one is good unless one more rotation was saved, whose answer the crash took.
        unanswered += not last.ask_to_log_in().is_success
        saved = ok(api.admin.get("/v1/audit/events", event_type="app_secret_rotated"))["total"]
        assert saved == len(made) + unanswered


def test_kill_9_while_the_admin_secret_rotates(broker):
    rng = random.Random(3)
    for _ in range(CRASHES):
        # Setting the variable once is also the way back in when a crash took the answer.
        api = broker.start()
        before, known = len(api.audit(event_type="admin_secret_changed")), [api.admin_secret]
        broker.stop()
        broker.start(LANYARD_ADMIN_SECRET=None)

        def work(client: Api, known=known):
            client.admin_secret = known[-1]
            known.append(ok(client.log_in_admin().post("/v1/admin/secret"), 201)["secret"])

        kill_during(broker, rng, work)
        api = broker.start(LANYARD_ADMIN_SECRET=None)
        refused(api.anyone.post("/v1/admin/auth", secret=known[-2]), 401)
        unanswered = not api.anyone.post("/v1/admin/auth", secret=known[-1]).is_success
        broker.stop()
        with database(broker) as stored:
            (saved,) = stored.execute("SELECT count(*) FROM audit WHERE event_type = 'admin_secret_changed'").fetchone()
        assert saved == before + len(known) - 1 + unanswered


def test_kill_9_while_the_passphrase_changes(broker):
    token, rng = broker.start().app().token, random.Random(4)
    phrases = [PASSPHRASE]

    def work(client: Api):
        new = f"passphrase {len(phrases)}"
        ok(client.admin.put(PHRASE, current=phrases[-1], new=new), 204)
        phrases.append(new)

    for _ in range(CRASHES):
        kill_during(broker, rng, work)
        try:
            api = broker.start(LANYARD_PASSPHRASE=phrases[-1])
        except AssertionError:
            assert "passphrase is wrong" in broker.stderr
            broker.kill()
            phrases.append(f"passphrase {len(phrases)}")
            api = broker.start(LANYARD_PASSPHRASE=phrases[-1])
        assert api.bearer(token).is_valid()
        assert len(api.audit(event_type="passphrase_changed")) == len(phrases) - 1
