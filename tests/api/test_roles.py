"""Every route for every role, from one table. A route with no row here fails the first test."""

import re
from contextlib import closing

import pytest

from support.callers import DATA, unique
from support.people import add_member, add_person
from support.replies import ok, refused

OWNER, ADMIN, MEMBER, AUDITOR = {"owner"}, {"admin"}, {"member"}, {"auditor"}
APP, AGENT, EDIT_TOKEN, RUN = {"app"}, {"agent"}, {"edit token"}, {"agent of a run"}
ADMINS = OWNER | ADMIN
PEOPLE = ADMINS | MEMBER | AUDITOR
TOKENS = PEOPLE | APP | AGENT | EDIT_TOKEN | RUN
ANYONE = TOKENS | {"stranger"}

# Who is let in. What each then reaches is tested in test_members.py, test_access.py and gates/test_team.py.
ROUTES = {
    "GET /.well-known/jwks.json": ANYONE,
    "GET /v1/admin/apps": PEOPLE,
    "POST /v1/admin/apps": ADMINS | MEMBER,
    "DELETE /v1/admin/apps/{id}": ADMINS | MEMBER,
    "GET /v1/admin/apps/{id}": PEOPLE,
    "PUT /v1/admin/apps/{id}": ADMINS | MEMBER,
    "POST /v1/admin/apps/{id}/preview": ADMINS | MEMBER,
    "POST /v1/admin/apps/{id}/secret": ADMINS | MEMBER,
    "GET /v1/admin/apps/{id}/usage": PEOPLE,
    "POST /v1/admin/auth": ANYONE,
    "POST /v1/admin/backup": ADMINS,
    "GET /v1/admin/broker": PEOPLE,
    "POST /v1/admin/launch-tokens": ADMINS | MEMBER,
    "PUT /v1/admin/passphrase": ADMINS,
    "POST /v1/admin/secret": OWNER,
    "POST /v1/admin/signing-key": ADMINS,
    "POST /v1/app/auth": ANYONE,
    "POST /v1/app/launch-tokens": APP,
    "GET /v1/audit/archive": ADMINS | AUDITOR,
    "POST /v1/audit/archive": ADMINS,
    "POST /v1/audit/archive/verify": ADMINS | AUDITOR,
    "GET /v1/audit/events": PEOPLE | APP,
    "GET /v1/audit/verify": ADMINS | AUDITOR,
    "POST /v1/authorize": ANYONE,
    "GET /v1/calls": PEOPLE | APP,
    "GET /v1/calls/new": PEOPLE | APP,
    "GET /v1/calls/summary": PEOPLE | APP,
    "GET /v1/calls/{id}": PEOPLE | APP,
    "GET /v1/challenge": ANYONE,
    "GET /v1/credentials": PEOPLE | APP,
    "GET /v1/credentials/{id}": PEOPLE | APP,
    "POST /v1/credentials/{id}/explain": PEOPLE,
    "POST /v1/delegate": AGENT | EDIT_TOKEN | RUN,
    "POST /v1/edit-tokens": ADMINS | MEMBER,
    "POST /v1/edit/check": ANYONE,
    "GET /v1/ended-requests": PEOPLE,
    "GET /v1/events": PEOPLE,
    "POST /v1/file-keys": ADMINS | MEMBER,
    "GET /v1/gates": ADMINS | MEMBER,
    "DELETE /v1/gates/{id}": ADMINS,
    "GET /v1/gates/{id}": ADMINS | MEMBER,
    "PUT /v1/gates/{id}": ADMINS,
    "DELETE /v1/gates/{id}/login": ADMINS,
    "POST /v1/gates/{id}/login": ADMINS,
    "PUT /v1/gates/{id}/login": ADMINS,
    "GET /v1/gates/{id}/removal": ADMINS,
    "GET /v1/gates/{id}/tools": ADMINS,
    "POST /v1/grants": ADMINS | MEMBER,
    "GET /v1/health": ANYONE,
    "POST /v1/inspect": PEOPLE,
    "GET /v1/issuers": ADMINS,
    "DELETE /v1/issuers/{id}": ADMINS,
    "PUT /v1/issuers/{id}": ADMINS,
    "GET /v1/issuers/{id}/health": ADMINS,
    "GET /v1/metrics": ANYONE,
    "GET /v1/openapi.json": ANYONE,
    "GET /v1/people": ADMINS,
    "POST /v1/people": ADMINS,
    "DELETE /v1/people/{id}": ADMINS,
    "GET /v1/people/{id}": ADMINS,
    "PUT /v1/people/{id}": ADMINS,
    "POST /v1/people/{id}/preview": ADMINS,
    "GET /v1/people/{id}/remediation": ADMINS | MEMBER,
    "PUT /v1/people/{id}/remediation": ADMINS | MEMBER,
    "GET /v1/people/{id}/removal": ADMINS,
    "POST /v1/people/{id}/secret": ADMINS,
    "POST /v1/register": ANYONE,
    "GET /v1/remediation": PEOPLE,
    "PUT /v1/remediation": PEOPLE,
    "POST /v1/remediation/off": ANYONE,
    "GET /v1/requests": PEOPLE,
    "POST /v1/requests/{id}": ADMINS | MEMBER,
    "GET /v1/restrictions": ANYONE,
    "POST /v1/revoke": ADMINS | MEMBER | APP,
    "POST /v1/revoke/preview": ADMINS | MEMBER,
    "POST /v1/rules/try": ADMINS,
    "GET /v1/run": RUN,
    "POST /v1/run/refusals": RUN,
    "POST /v1/run/tokens": RUN,
    "POST /v1/search": PEOPLE,
    "GET /v1/secret-commands": ADMINS,
    "GET /v1/secrets": ADMINS,
    "DELETE /v1/secrets/{id}": ADMINS,
    "PUT /v1/secrets/{id}": ADMINS,
    "GET /v1/secrets/{id}/credentials": ADMINS,
    "POST /v1/secrets/{id}/probe": ADMINS,
    "POST /v1/secrets/{id}/release": AGENT | RUN,
    "POST /v1/secrets/{id}/rollback": ADMINS,
    "GET /v1/storage": ADMINS,
    "POST /v1/storage-tokens": ADMINS | MEMBER | AGENT | RUN,
    "DELETE /v1/storage/deny-list": ADMINS,
    "PUT /v1/storage/deny-list": ADMINS,
    "GET /v1/storage/revoked": ANYONE,
    "DELETE /v1/storage/upstream": ADMINS,
    "PUT /v1/storage/upstream": ADMINS,
    "POST /v1/token/release": PEOPLE | APP | AGENT | EDIT_TOKEN | RUN,
    "POST /v1/token/renew": PEOPLE | APP | AGENT | RUN,
    "POST /v1/token/validate": ANYONE,
    "GET /v1/webhooks": ADMINS,
    "DELETE /v1/webhooks/{id}": ADMINS,
    "PUT /v1/webhooks/{id}": ADMINS,
    "POST /v1/webhooks/{id}/test": ADMINS,
}
GUARDED = sorted(route for route, roles in ROUTES.items() if roles != ANYONE)
SCOPES = [DATA, "read:gate/g:*", "edit:gate/g:*", "read:storage:notes", "read:secret:unused"]


class Team:
    """A caller of each role. All but the owner and the other people hang under the member."""

    def __init__(self, api):
        self.member = add_member(api, *SCOPES)
        self.app = self.member.app(*SCOPES)
        self.recipient = self.app.agent(DATA)
        self.callers = {
            "owner": api.log_in_admin,
            "admin": lambda: add_person(api, "admin"),
            "member": lambda: self.member,
            "auditor": lambda: add_person(api, "auditor"),
            "app": lambda: self.app,
            "agent": lambda: self.app.agent(*SCOPES),
            "edit token": lambda: self.member.edit_token("g"),
            "agent of a run": lambda: self.app.launch_token(*SCOPES, run="proxy").register(*SCOPES),
        }

    def call(self, caller, route):
        """Sends what would be in order for the member, so that only the caller's role can be at fault."""
        method, path = route.split()
        named = {"/v1/people/": self.member.name, "/v1/secrets/": "unused"}
        path = path.format(id=next((name for start, name in named.items() if path.startswith(start)), self.app.id))
        # Each of these is whole, for a route that looks at its caller only once it has read the body.
        body = {
            "/v1/delegate": {"delegate_to": self.recipient.id, "scope": ["read:gate/g:*"]},
            "/v1/remediation": {"enabled": False},
            "/v1/run/refusals": {"host": "example.test", "port": 443},
            "/v1/storage-tokens": {"bucket": "notes", "perms": ["read"]},
            "/v1/revoke": {"level": "task", "target": unique("task")},
        }.get(path, {})
        request = caller.http.build_request(
            method, path, json=None if method in ("GET", "DELETE") else body, headers=caller.headers
        )
        with closing(caller.http.send(request, stream=True)) as reply:
            if reply.headers.get("content-type") != "text/event-stream":
                reply.read()
            return reply


def test_every_route_has_a_row(api):
    paths = ok(api.anyone.get("/v1/openapi.json"))["paths"]
    documented = {f"{method.upper()} {re.sub('{.*?}', '{id}', path)}" for path in paths for method in paths[path]}
    assert documented == ROUTES.keys()


def test_a_guarded_route_needs_a_live_token(api):
    team = Team(api)
    ended, removed = api.log_in_admin(), add_person(api, "admin")
    ended.release()
    ok(api.admin.delete(removed.path))
    secrets = (api.admin_secret, team.member.secret, "not-a-token")
    with api.unchanged():
        for caller in (api.anyone, ended, removed, *map(api.bearer, secrets)):
            for route in GUARDED:
                refused(team.call(caller, route), 401, "unauthorized")


@pytest.mark.parametrize("role", sorted(TOKENS))
def test_a_role_is_refused_wherever_it_has_no_place(broker, role):
    api = broker.start()
    team = Team(api)
    caller = team.callers[role]()
    with api.unchanged():
        for route in (route for route in GUARDED if role not in ROUTES[route]):
            reply = team.call(caller, route)
            refused(reply, 403)
            if route not in ("POST /v1/delegate", "POST /v1/token/renew", "POST /v1/storage-tokens"):
                refused(reply, 403, "insufficient_scope")
                event = api.last_event()
                assert (event["event_type"], event["reason"]) == ("scope_violation", "insufficient_scope"), route
                assert event.get("actor") == ("admin" if role == "owner" else getattr(caller, "name", None))


@pytest.mark.parametrize("role", sorted(TOKENS))
@pytest.mark.slow
def test_a_role_is_let_in_wherever_it_has_a_place(api, role):
    """It may then be told that its body is bad, or that it named nothing."""
    for route in (route for route in GUARDED if role in ROUTES[route]):
        team = Team(api)
        status = team.call(team.callers[role](), route).status_code
        assert status in (200, 201, 204, 400, 404, 409), f"{route} gave {status}"
