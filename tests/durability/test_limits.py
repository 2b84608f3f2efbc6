"""Floods and oversized requests neither grow the broker without bound nor keep an admin from revoking.

Each aims only at a broker that it started on loopback, and sends a fixed amount.
"""

import json
import resource
import select
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from durability.helpers import BACKUP_PASSPHRASE
from durability.loaded import KIB, MAX_CONNECTIONS, MIB, LoadedBroker, answer, head, is_closed
from support.callers import DATA
from support.events import subscribe
from support.pipelining import repeat
from support.racing import race
from support.replies import ok
from support.waiting import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def loaded(broker):
    with LoadedBroker(broker) as loaded:
        yield loaded


def test_a_huge_body_is_refused_before_it_is_sent_or_once_it_passes_the_limit(loaded):
    status, said = answer(loaded.connect(head("/v1/token/validate", f"Content-Length: {2**40}")))
    assert (status, "1 MiB" in said) == (413, True)

    endless = loaded.connect(head("/v1/token/validate", "Transfer-Encoding: chunked"))
    with suppress(ConnectionError):
        for _ in range(100):
            endless.sendall(b"%x\r\n%s\r\n" % (MIB, b" " * MIB))
            if select.select([endless], [], [], 0)[0]:
                break
    status, said = answer(endless)
    assert (status, "1 MiB" in said) == (413, True)
    assert loaded.growth_in_mib() < 24


def test_the_largest_body_that_breaks_each_limit_is_named_and_costs_little(loaded):
    api, long = loaded.api, "x" * (MIB - KIB)
    with api.unchanged():
        for path, body, named in [
            ("/v1/token/validate", {"token": long}, "64 KiB"),
            ("/v1/authorize", {"token": "x", "scope": ["a:b:c"] * 100_000}, "64"),
            ("/v1/authorize", {"token": "x", "scope": [f"a:b:{long}"]}, "256"),
            ("/v1/admin/apps", {"name": long, "scopes": [DATA]}, "256"),
            ("/v1/revoke", {"level": "task", "target": long}, "256"),
            ("/v1/edit-tokens", {"gate": "g", "tools": [str(number) for number in range(90_000)]}, "64"),
            ("/v1/admin/backup", {"passphrase": long}, "1000"),
        ]:
            reply = api.http.post(path, content=json.dumps(body), headers=api.admin.headers)
            assert (reply.status_code, named in reply.json()["detail"], len(reply.content) < KIB) == (400, True, True)
    assert api.http.get("/v1/health", headers={"X-Long": "x" * 512 * KIB}).status_code == 431
    assert loaded.growth_in_mib() < 48


CROWDS = {
    "idle": (b"", 96),
    "idle after a request": (head("/v1/health", method="GET"), 96),
    "slow in its headers": (head("/v1/health", "X-Long: " + "x" * 120 * KIB)[:-4], 448),
    "slow in a small body": (head("/v1/token/validate", "Content-Length: 100") + b"{", 128),
    "slow in a large body": (head("/v1/token/validate", f"Content-Length: {MIB}") + b" " * 200 * KIB, 384),
}


@pytest.mark.parametrize(("sent", "mebibytes"), CROWDS.values(), ids=CROWDS)
def test_anonymous_connections_are_evicted_for_an_admin_and_those_with_a_token_stay(loaded, sent, mebibytes):
    with subscribe(loaded.api.admin) as stream:
        crowd = [loaded.connect(sent) for _ in range(MAX_CONNECTIONS + 500)]
        loaded.an_admin_can_revoke()
        stream.until(lambda event: event.data.get("event_type") == "token_revoked")
    assert is_closed(crowd[0])
    wait_for(lambda: loaded.connections() <= MAX_CONNECTIONS, "those put out to be closed", patience=5)
    assert loaded.growth_in_mib() < mebibytes


def test_connections_with_a_token_are_evicted_too(loaded):
    request = head("/v1/credentials", f"Authorization: Bearer {loaded.agent.token}", method="GET")
    for _ in range(MAX_CONNECTIONS + 100):
        assert answer(loaded.connect(request))[0] == 403
    loaded.an_admin_can_revoke()


def test_a_broker_that_is_out_of_files_still_lets_an_admin_in(broker, loaded):
    resource.prlimit(broker.pid, resource.RLIMIT_NOFILE, (128, 128))
    for _ in range(400):
        loaded.connect()
    loaded.an_admin_can_revoke()


def test_slow_and_idle_connections_are_closed_in_the_end(loaded):
    idle, in_headers = loaded.connect(), loaded.connect(b"GET /v1/health HTTP/1.1\r\nHo")
    status, said = answer(loaded.connect(head("/v1/token/validate", "Content-Length: 100") + b"{"))
    assert (status, "15 s" in said) == (408, True)
    wait_for(lambda: is_closed(idle) and is_closed(in_headers), "them to be closed")


def test_unread_event_streams_cost_a_page_each_however_much_they_miss(loaded):
    api, scopes = loaded.api, [f"read:data:{number:02}".ljust(256, "x") for number in range(64)]
    app = api.app()
    request = head("/v1/events", f"Authorization: Bearer {api.admin.token}", method="GET")
    streams = [loaded.connect(request) for _ in range(8)]
    # About 15 MiB for each stream: far more than its socket holds.
    for _ in range(300):
        app.launch_token(*scopes)
    loaded.an_admin_can_revoke()
    assert not any(map(is_closed, streams))
    assert loaded.growth_in_mib() < 64


@pytest.mark.parametrize(
    ("method", "path", "body", "statuses"),
    [
        ("GET", "/v1/challenge", None, {200}),
        ("POST", "/v1/admin/auth", {"secret": "wrong"}, {401, 429}),
        ("POST", "/v1/app/auth", {"client_id": "none", "client_secret": "wrong"}, {401, 429}),
        ("POST", "/v1/revoke", None, {401}),
    ],
    ids=["challenges", "admin logins", "app logins", "no token"],
)
def test_a_flood_is_summed_up_and_does_not_keep_an_admin_out(loaded, method, path, body, statuses):
    api, floods, each = loaded.api, 4, 1500
    with ThreadPoolExecutor(floods) as pool:
        running = [pool.submit(repeat, api, each, method, path, body) for _ in range(floods)]
        wait_for(lambda: loaded.connections() >= floods, "the flood")
        loaded.an_admin_can_revoke()
        assert {status for flood in running for status in flood.result()} == statuses
    assert loaded.growth_in_mib() < 32

    def counted() -> int:
        denied = ok(api.admin.get("/v1/audit/events", outcome="denied", limit=1))["total"]
        return denied + sum(event["count"] - 1 for event in api.audit(event_type="failures_summarized"))

    # One more is the revoked token's validation.
    wait_for(lambda: counted() == 1 + (0 if statuses == {200} else floods * each), "every failure to be counted")


def test_backups_derive_their_keys_one_at_a_time(loaded):
    admin = loaded.api.admin
    replies = race([lambda: admin.post("/v1/admin/backup", passphrase=BACKUP_PASSPHRASE)] * 5)
    assert {reply.status_code for reply in replies} == {200}
    assert loaded.growth_in_mib() < 2 * 64
