"""Folding routine events, and moving old ones out of the trail."""

import json

import pytest

from support.callers import DATA
from support.replies import ok

LATER = "2100-01-01T00:00:00Z"


def verify(api, lines, **options) -> dict:
    return ok(api.admin.post("/v1/audit/archive/verify", lines=lines, **options))


def test_folding_leaves_out_renewals_and_sign_ins_and_counts_them(api, app):
    agent = app.agent(DATA)
    for _ in range(3):
        agent = agent.renew()
    for query, folded in [({"app_id": app.id}, 4), ({"agent_id": agent.id}, 3)]:
        whole, page = (ok(api.admin.get("/v1/audit/events", fold=fold, **query)) for fold in (False, True))
        kept = [one for one in whole["events"] if one["event_type"] not in ("token_renewed", "app_authenticated")]
        assert (page["events"], page["total"], page["folded"]) == (kept, len(kept), folded)


def test_archived_events_leave_and_the_rest_keep_their_numbers_and_verify(broker):
    api = broker.start()
    api.app().agent(DATA)
    api.edit_token()
    trail = api.audit()
    page = ok(api.admin.get("/v1/audit/archive", before=trail[-1]["timestamp"]))
    count = len(trail) - 1
    assert (len(page["lines"]), page["last"]) == (count, {"number": count, "hash": trail[-2]["hash"]})
    assert api.audit() == trail

    api.refuses(lambda: api.admin.post("/v1/audit/archive", number=count, hash=trail[0]["hash"]), 409)
    assert ok(api.admin.post("/v1/audit/archive", **page["last"]))["count"] == count
    api.refuses(lambda: api.admin.post("/v1/audit/archive", **page["last"]), 409)
    left = ok(api.admin.get("/v1/audit/events"))
    kept, event = left["events"]
    assert (kept, left["total"]) == (trail[-1], 2)
    assert (event["event_type"], event["count"], event["last_hash"]) == ("audit_archived", count, trail[-2]["hash"])

    broker.kill()
    api = broker.start()
    verdict = ok(api.admin.get("/v1/audit/verify"))
    assert (verdict["intact"], verdict["archived"], verdict["archived_hash"]) == (True, count, trail[-2]["hash"])
    assert verify(api, page["lines"]) == {
        "follows": {"number": 0, "hash": "0" * 64},
        "last": page["last"],
        "first_fault": None,
    }


@pytest.mark.parametrize(
    ("spoil", "kind"),
    [
        (lambda lines: lines.pop(1), "missing"),
        (lambda lines: lines.insert(1, lines[0]), "altered"),
        (lambda lines: lines.insert(1, "junk"), "altered"),
        (lambda lines: lines.insert(1, lines.pop(1).replace('"detail":"', '"detail":"x')), "altered"),
        (lambda lines: lines.insert(1, json.dumps(json.loads(lines.pop(1)) | {"number": 9})), "altered"),
    ],
)
def test_a_changed_archive_does_not_verify(api, app, spoil, kind):
    lines = ok(api.admin.get("/v1/audit/archive", before=LATER))["lines"]
    spoil(lines)
    assert verify(api, lines)["first_fault"] == {"id": "evt-000002", "kind": kind}
