"""kill -9 and a full disk, under load. What was answered holds, and nothing is half done."""

import random
from dataclasses import dataclass, replace

import pytest

from durability.helpers import STORAGE, kill_during, lanyard, opens_storage, verdict
from support.api import Api
from support.callers import DATA, App
from support.replies import ok, refused
from support.waiting import wait_for

pytestmark = pytest.mark.slow

CRASHES = 5
SCOPES = [DATA, *STORAGE]
CREATED_BY = {
    "agent": "agent_registered",
    "delegate": "delegation_created",
    "storage_token": "storage_token_issued",
}


@dataclass
class IssuedToken:
    token: str
    # Node ids, from its agent down to itself.
    chain: list[str]
    is_storage: bool = False


class Workload:
    """Mints, delegates and revokes from many threads in one tree, and notes each answer."""

    def __init__(self, app: App, rng: random.Random):
        self.app, self.rng = app, rng
        self.recipient = app.agent(DATA, max_ttl=3600)
        self.issued: list[IssuedToken] = []
        self.asked_to_revoke: set[str] = set()
        self.revoked: set[str] = set()
        self.checked = 0

    def work(self, api: Api) -> None:
        agent = replace(self.app, http=api.http).agent(*SCOPES, max_ttl=3600)
        self.issued.append(IssuedToken(agent.token, [agent.jti[:16]]))
        for act in self.rng.choices([self.delegate, self.store, self.revoke], [3, 1, 1], k=6):
            # Among the newest, so that threads collide.
            act(api, self.rng.choice(self.issued[-6:]))

    def delegate(self, api: Api, source: IssuedToken) -> None:
        reply = api.bearer(source.token).post("/v1/delegate", delegate_to=self.recipient.id, scope=SCOPES, ttl=3600)
        if reply.status_code not in (401, 403):
            delegate = api.bearer(ok(reply)["access_token"])
            self.issued.append(IssuedToken(delegate.token, [*source.chain, delegate.jti[:16]]))

    def store(self, api: Api, source: IssuedToken) -> None:
        reply = api.bearer(source.token).post("/v1/storage-tokens")
        if reply.status_code != 401:
            made = ok(reply, 201)
            self.issued.append(IssuedToken(made["token"], [*source.chain, made["jti"]], is_storage=True))

    def revoke(self, api: Api, entry: IssuedToken) -> None:
        target = self.rng.choice(entry.chain)
        self.asked_to_revoke.add(target)
        api.revoke("token", target)
        self.revoked.add(target)

    def check(self, api: Api) -> None:
        nodes = {node["id"]: node for node in api.credentials() if node["kind"] in CREATED_BY}
        for number, entry in enumerate(self.issued):
            state = nodes[entry.chain[-1]]["state"]
            if self.revoked.intersection(entry.chain):
                assert state == "revoked"
            elif not self.asked_to_revoke.intersection(entry.chain):
                assert state == "live"
            if number >= self.checked:
                works = opens_storage(api, entry.token) if entry.is_storage else api.bearer(entry.token).is_valid()
                assert works == (state == "live")
        self.checked = len(self.issued)

        # These hold for what was never answered, too.
        live = {node_id for node_id, node in nodes.items() if node["state"] == "live"}
        assert all(nodes[node_id]["parent_id"] in live for node_id in live if nodes[node_id]["kind"] != "agent")
        assert {
            event["node_id"] for kind in CREATED_BY.values() for event in api.audit(event_type=kind)
        } == nodes.keys()
        assert sum(event["count"] for event in api.audit(event_type="token_revoked")) == len(nodes) - len(live)
        assert len(api.credentials(kind="launch_token", state="spent")) == len(api.credentials(kind="agent"))
        assert verdict(api)["intact"]


@pytest.mark.parametrize("seed", range(2))
def test_kill_9_at_random_moments(broker, seed):
    workload = Workload(broker.start().app(*SCOPES), random.Random(seed))
    moments = random.Random(seed)
    for _ in range(CRASHES):
        kill_during(broker, moments, workload.work, workers=6)
        workload.check(broker.start())
    assert workload.revoked
    assert any(len(entry.chain) > 2 for entry in workload.issued)


@pytest.mark.parametrize("room", [1, 30_000], ids=lambda room: f"{room} bytes")
@pytest.mark.parametrize("then", ["room again", "kill -9"])
def test_a_commit_that_is_cut_short_is_not_made(broker, room, then):
    api = broker.start()
    app = api.app()
    agent, launch, admin = app.agent(DATA), app.launch_token(DATA), api.admin
    before = api.state()

    with broker.failing_disk(past=(broker.data_dir / "lanyard.db-wal").stat().st_size + room):
        assert "disk" in refused(launch.ask_to_register(DATA), 500, "internal_error")
        assert api.state() == before
    if then == "kill -9":
        broker.kill()
        api = broker.start()
        api._admin = api.bearer(admin.token)

    assert api.state() == before
    assert replace(launch, http=api.http).register(DATA).is_valid()
    assert api.revoke("agent", agent.id) == 1
    assert verdict(api)["intact"]


def test_on_a_failing_disk_a_revocation_says_that_it_failed(broker):
    api = broker.start()
    agent = api.app().agent(DATA)
    with broker.failing_disk():
        said = api.refuses(lambda: api.admin.post("/v1/revoke", level="all"), 500, "internal_error")
        assert "was not made" in said
        assert ok(api.anyone.get("/v1/health"))["status"] == "degraded"
    assert agent.is_valid()
    api.revoke("all")
    assert not agent.is_valid()
    assert ok(api.anyone.get("/v1/health"))["status"] == "ok"


def test_with_room_again_health_recovers_unasked_and_the_trail_shows_the_gap(broker):
    api = broker.start()
    admin = api.admin
    with broker.failing_disk():
        refused(admin.post("/v1/revoke", level="all"), 500)
    wait_for(lambda: ok(api.anyone.get("/v1/health"))["status"] == "ok", "health to recover")
    (gap,) = api.audit(event_type="failures_summarized")
    assert (gap["count"], gap["reason"]) == (1, "internal")


@pytest.mark.parametrize("by", ["route", "command"])
def test_on_a_failing_disk_the_admin_secret_alone_turns_the_switch_off(broker, by):
    api = broker.start()
    api.switch(True)
    with broker.failing_disk():
        refused(api.anyone.post("/v1/admin/auth", secret=api.admin_secret), 500)
        api.refuses(lambda: api.anyone.post("/v1/remediation/off", secret="wrong"), 401)
        assert api.is_switch_on()
        if by == "route":
            said = refused(api.anyone.post("/v1/remediation/off", secret=api.admin_secret), 500)
        else:
            said = lanyard(broker, "remediation", "off").stderr
        assert "remediation is off" in said.lower()
        assert not api.is_switch_on()
    api.log_in_admin()
    assert not api.is_switch_on()


def test_the_off_route_is_audited_and_limited_as_a_login_is(broker):
    api = broker.start()
    api.switch(True)
    statuses = {api.anyone.post("/v1/remediation/off", secret="wrong").status_code for _ in range(60)}
    assert statuses == {401, 429}
    assert api.last_event()["event_type"] == "admin_auth_failed"
    assert not ok(api.anyone.post("/v1/remediation/off", secret=api.admin_secret, enabled=True))["enabled"]
    assert api.last_event()["event_type"] == "remediation_disabled"
