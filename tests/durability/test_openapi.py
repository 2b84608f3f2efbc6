"""schemathesis makes up requests from the OpenAPI document. None may get a 5xx.

It must not be able to make the broker start a program or call a URL that it made up. The ways through gates are not
in the document.
"""

import json
import re
import subprocess
import sys

import pytest

from durability.helpers import STORAGE
from gates.provider import Key
from support.api import Api
from support.callers import DATA
from support.people import add_member
from support.replies import ok
from support.waiting import wait_for

pytestmark = pytest.mark.slow

LEFT_OUT = {
    "GET /v1/gates/{name}/tools": "starts or calls the gate's server",
    "POST /v1/gates/{name}/login": "calls the gate's server",
    "PUT /v1/secrets/{name}": "stores a command to run, or tries the value at gates",
    "POST /v1/secrets/{name}/probe": "tries the value at gates",
    "PUT /v1/issuers/{name}": "stores a URL to fetch keys from",
    "PUT /v1/webhooks/{name}": "stores a URL to post to",
    "PUT /v1/storage/upstream": "calls the upstream",
    "PUT /v1/storage/deny-list": "calls the feed",
    "GET /v1/events": "waits for news",
    "GET /v1/calls/new": "waits for news",
    "POST /v1/token/renew": "ends the token that it is called with",
    "POST /v1/token/release": "ends the token that it is called with",
    "POST /v1/admin/signing-key": "can end the token that it is called with",
    "POST /v1/admin/backup": "runs Argon2 each time",
    "PUT /v1/admin/passphrase": "runs Argon2 each time",
}
# Listed, and not left out, so that a new route is not fuzzed before someone has checked where it reaches.
FUZZED = {
    "admin": r"^/\.well-known/|^/v1/(health|metrics|openapi\.json|challenge|register|authorize|token/validate|inspect"
    r"|admin/(auth|secret|broker|launch-tokens|apps(/\{id\}(/(preview|usage|secret))?)?)|app/auth|revoke(/preview)?"
    r"|remediation(/off)?|edit-tokens|edit/check|audit/(events|verify)|storage(-tokens|/revoked)?"
    r"|audit/archive(/verify)?|calls(/(summary|\{id\}))?|ended-requests"
    r"|people(/\{name\}(/(preview|secret|removal|remediation))?)?"
    r"|file-keys|grants|rules/try|search|secret-commands|secrets(/\{name\}(/(credentials|rollback))?)?"
    r"|issuers(/\{name\}(/health)?)?|webhooks(/\{name\}(/test)?)?|storage/(upstream|deny-list)"
    r"|(credentials|gates|requests)(/\{\w+\}(/(explain|removal|login))?)?|restrictions)$",
    "app": r"^/v1/app/launch-tokens$",
    "agent": r"^/v1/(delegate|storage-tokens|secrets/\{name\}/release)$",
    "run": r"^/v1/run(/(tokens|refusals))?$",
}
EXAMPLES = {"admin": 15, "app": 100, "agent": 50, "run": 30}
REACHED = {
    "admin": "token_revoked",
    "app": "launch_token_issued",
    "agent": "storage_token_issued",
    "run": "token_issued",
}


def operations(document: dict, role: str | None = None) -> set[str]:
    """All of them, or those that are fuzzed as `role`."""
    paths = (path for path in document["paths"] if not role or re.search(FUZZED[role], path))
    found = {f"{method.upper()} {path}" for path in paths for method in document["paths"][path]}
    return found - LEFT_OUT.keys() if role else found


def make_targets(api: Api) -> dict[str, str]:
    """Something real for each path to name, by the word before its parameter. A made-up name only gets a 404."""
    app, name = api.app(), "real"
    for value in ("the first value", "the second value"):
        ok(api.admin.put(f"/v1/secrets/{name}", value=value, releasable=True))
    # No program can listen on port 0.
    ok(api.admin.put(f"/v1/gates/{name}", kind="http", url="http://127.0.0.1:0"))
    ok(api.admin.put(f"/v1/webhooks/{name}", url="http://127.0.0.1:0", events=["backup_made"]))
    ok(api.admin.put(f"/v1/issuers/{name}", public_key_pem=Key().pem, gates=[name]))
    add_member(api, name=name)
    api.edit_check(None)
    (call,) = wait_for(lambda: ok(api.admin.get("/v1/calls"))["calls"], "the call's line")
    named = dict.fromkeys(["secrets", "gates", "webhooks", "issuers", "people"], name)
    return named | {"apps": app.id, "credentials": app.id, "calls": call["id"]}


def test_every_route_is_fuzzed_or_left_out_for_a_reason(api):
    document = ok(api.anyone.get("/v1/openapi.json"))
    fuzzed = set().union(*(operations(document, role) for role in FUZZED))
    assert operations(document) - fuzzed == LEFT_OUT.keys()


@pytest.mark.parametrize("role", FUZZED)
def test_no_made_up_request_gets_a_server_error(broker, role):
    api = broker.start()
    targets, scopes = make_targets(api), [DATA, "read:secret:real", *STORAGE]
    app = api.app(*scopes)
    run = app.launch_token(DATA, run="sandbox").register(DATA)
    caller = {"admin": api.admin, "app": app, "agent": app.agent(*scopes), "run": run}[role]
    before = len(api.audit(event_type=REACHED[role]))
    document = ok(api.anyone.get("/v1/openapi.json"))
    # Made-up text is hardly ever a list of scopes, and such a request would get no further than the parser.
    schemas = document["components"]["schemas"]
    schemas["ScopeSet"] = {"anyOf": [{"enum": [[DATA], STORAGE, ["admin:revoke:*"]]}, schemas["ScopeSet"]]}
    lifetimes = schemas["NewLaunchToken"]["properties"]
    for name in ("ttl", "max_ttl", "ends_in"):
        lifetimes[name] = {"anyOf": [{"enum": [60]}, lifetimes[name]]}
    for path, methods in document["paths"].items():
        target = targets.get(path.partition("/{")[0].rpartition("/")[2])
        for parameter in (parameter for method in methods.values() for parameter in method.get("parameters", [])):
            if target and parameter["in"] == "path":
                parameter["schema"] = {"anyOf": [{"enum": [target]}, parameter["schema"]]}
    chosen = operations(document, role)
    (broker.home / "openapi.json").write_text(json.dumps(document))
    (broker.home / "schemathesis.toml").write_text(f'headers = {{ Authorization = "Bearer {caller.token}" }}\n')
    options = f"--checks not_a_server_error --phases fuzzing --seed 1 --max-examples {EXAMPLES[role]} --max-redirects 0"
    options += " --generation-database none --suppress-health-check all --warnings off"
    command = [sys.executable, "-m", "schemathesis.cli", "run", "openapi.json", "--url", api.url, *options.split()]
    result = subprocess.run(
        [*command, *(f"--include-name={name}" for name in chosen)],
        cwd=broker.home,
        env={"HOME": str(broker.home)},
        capture_output=True,
        text=True,
        timeout=170,
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert int(re.search(r"(\d+) generated", result.stdout)[1]) >= 15
    assert f"Tested: {len(chosen)}\n" in result.stdout
    # Its requests were authenticated, and its token is still live.
    assert caller.is_valid()
    assert len(api.audit(event_type=REACHED[role])) > before
    assert {gate["health"]["state"] for gate in ok(api.admin.get("/v1/gates"))["gates"]} <= {"idle"}
