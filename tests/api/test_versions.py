"""A save that names the version that it replaces never undoes another admin's change."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from support.callers import CUSTOMERS, DATA, LOGS, ORDERS, unique
from support.replies import ok, refused

URL = "http://127.0.0.1:9"
BODIES = {
    "apps": [{"scopes": scopes} for scopes in ([DATA, LOGS], [ORDERS], [CUSTOMERS, LOGS])],
    "gates": [{"kind": "http", "url": URL, "read_only": routes} for routes in (["POST /a"], [], ["POST /b"])],
    "issuers": [{"jwks_url": URL, "gates": gates} for gates in (["a", "b"], ["a"], ["b"])],
}


def new_path(api, kind: str) -> str:
    return api.app().path if kind == "apps" else f"/v1/{kind}/{unique('name')}"


def read(api, path: str) -> dict | None:
    listing, name = path.rsplit("/", 1)
    listed = ok(api.admin.get(listing))[listing.rsplit("/", 1)[1]]
    return next((one for one in listed if name in (one["name"], one.get("app_id"))), None)


@pytest.mark.parametrize("kind", BODIES)
def test_a_stale_save_is_refused_and_one_with_no_version_is_accepted(api, kind):
    path, (first, theirs, mine) = new_path(api, kind), BODIES[kind]
    shown = ok(api.admin.put(path, **first))
    assert read(api, path)["version"] == shown["version"]
    newer = ok(api.admin.put(f"{path}?if_version={shown['version']}", **theirs))

    with api.unchanged():
        said = refused(api.admin.put(f"{path}?if_version={shown['version']}", **mine), 409, "conflict")
    assert "changed meanwhile" in said
    assert read(api, path) == newer

    ok(api.admin.put(f"{path}?if_version={newer['version']}", **mine))
    # A program that sends back what it once read, its `version` included, asks for no check.
    assert ok(api.admin.put(path, **shown))["version"] == shown["version"]


@pytest.mark.parametrize("kind", ["gates", "issuers"])
def test_a_new_name_is_taken_once_and_what_was_removed_does_not_come_back(api, kind):
    path, (first, second, _) = new_path(api, kind), BODIES[kind]
    shown = ok(api.admin.put(f"{path}?if_version=none", **first))
    assert "exists already" in refused(api.admin.put(f"{path}?if_version=none", **second), 409)
    assert read(api, path) == shown

    ok(api.admin.delete(path), 204)
    assert "removed" in refused(api.admin.put(f"{path}?if_version={shown['version']}", **first), 409)
    assert read(api, path) is None


def test_of_many_saves_of_one_version_one_wins(api, app):
    path = f"{app.path}?if_version={read(api, app.path)['version']}"
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda number: api.admin.put(path, scopes=[f"read:data:{number}"]), range(8)))
    assert sorted(reply.status_code for reply in replies) == [200] + [409] * 7


def test_a_pause_is_not_undone_by_a_save_and_does_not_refuse_it(api, app):
    shown = read(api, app.path)
    ok(api.admin.put(app.path, paused=True))
    assert ok(api.admin.put(f"{app.path}?if_version={shown['version']}", scopes=[DATA]))["paused"]


def test_another_server_with_no_read_only_tools_awaits_a_review(api):
    path = f"/v1/gates/{unique('gate')}"

    def needs_review(**fields) -> bool:
        return ok(api.admin.put(path, **{"kind": "mcp", "command": ["second"], "read_only": []} | fields))[
            "needs_review"
        ]

    assert not needs_review(command=["first"], read_only=["read_file"])
    assert needs_review()
    assert needs_review(ask=True)
    assert not needs_review(ask=True)
    assert not needs_review(command=["third"], read_only=["read_file"])
