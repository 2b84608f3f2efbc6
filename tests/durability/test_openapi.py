"""schemathesis makes up requests from the OpenAPI document. None may get a 5xx.

It must not be able to make the broker start a program or call a URL that it made up. So these are left out:
a gate's tools and sign-in, which start or call its server; a secret, which can be a command or be tried at a gate; the
storage upstream and deny-list, which are called when they are set; and issuers, whose keys are fetched. The ways
through gates are not in the document.
"""

import json
import re
import subprocess
import sys

import pytest

from durability.helpers import STORAGE
from support.callers import DATA
from support.replies import ok

pytestmark = pytest.mark.slow

REACHES_OUT = r"/(tools|login)$|^/v1/secrets/|^/v1/storage/(upstream|deny-list)|^/v1/issuers|^/v1/webhooks"
# The first two wait for news. The others would end the token that it calls with, or run Argon2 each time.
UNSUITED = r"^/v1/(events|calls/new)|^/v1/token/(renew|release)|^/v1/admin/(signing-key|backup|passphrase)"
# Listed, and not left out, so that a new route is not fuzzed before someone has checked where it reaches.
FUZZED = {
    "admin": r"^/\.well-known/|^/v1/(health|metrics|openapi\.json|challenge|register|authorize|token/validate|inspect"
    r"|admin/(auth|secret|broker|launch-tokens|apps(/\{id\}(/(preview|usage|secret))?)?)|app/auth|revoke(/preview)?"
    r"|remediation(/off)?|edit-tokens|edit/check|audit/(events|verify)|storage(-tokens|/revoked)?"
    r"|audit/archive(/verify)?|calls(/(summary|\{id\}))?|ended-requests"
    r"|people(/\{name\}(/(preview|secret|removal|remediation))?)?"
    r"|file-keys|grants|rules/try|search|secrets|secret-commands"
    r"|(credentials|gates|requests)(/\{\w+\}(/(explain|removal))?)?|restrictions)$",
    "app": r"^/v1/app/launch-tokens$",
    "agent": r"^/v1/(delegate|storage-tokens)$",
    "run": r"^/v1/run(/(tokens|refusals))?$",
}
EXAMPLES = {"admin": 15, "app": 100, "agent": 50, "run": 30}
REACHED = {
    "admin": "token_revoked",
    "app": "launch_token_issued",
    "agent": "storage_token_issued",
    "run": "token_issued",
}


def test_every_route_is_fuzzed_or_left_out_for_a_reason(api):
    for path in ok(api.anyone.get("/v1/openapi.json"))["paths"]:
        is_fuzzed = any(re.search(routes, path) for routes in FUZZED.values())
        assert is_fuzzed != bool(re.search(f"{REACHES_OUT}|{UNSUITED}", path)), path


@pytest.mark.parametrize("role", FUZZED)
def test_no_made_up_request_gets_a_server_error(broker, role):
    api = broker.start()
    app = api.app(DATA, *STORAGE)
    run = app.launch_token(DATA, run="sandbox").register(DATA)
    caller = {"admin": api.admin, "app": app, "agent": app.agent(DATA, *STORAGE), "run": run}[role]
    before = len(api.audit(event_type=REACHED[role]))
    document = ok(api.anyone.get("/v1/openapi.json"))
    # Made-up text is hardly ever a list of scopes, and such a request would get no further than the parser.
    schemas = document["components"]["schemas"]
    schemas["ScopeSet"] = {"anyOf": [{"enum": [[DATA], STORAGE, ["admin:revoke:*"]]}, schemas["ScopeSet"]]}
    lifetimes = schemas["NewLaunchToken"]["properties"]
    for name in ("ttl", "max_ttl", "ends_in"):
        lifetimes[name] = {"anyOf": [{"enum": [60]}, lifetimes[name]]}
    (broker.home / "openapi.json").write_text(json.dumps(document))
    (broker.home / "schemathesis.toml").write_text(f'headers = {{ Authorization = "Bearer {caller.token}" }}\n')
    options = f"--checks not_a_server_error --phases fuzzing --seed 1 --max-examples {EXAMPLES[role]} --max-redirects 0"
    options += " --generation-database none --suppress-health-check all --warnings off"
    command = [sys.executable, "-m", "schemathesis.cli", "run", "openapi.json", "--url", api.url, *options.split()]
    result = subprocess.run(
        [*command, "--include-path-regex", FUZZED[role]],
        cwd=broker.home,
        env={"HOME": str(broker.home)},
        capture_output=True,
        text=True,
        timeout=170,
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert int(re.search(r"(\d+) generated", result.stdout)[1]) >= 15
    # Its requests were authenticated, and its token is still live.
    assert caller.is_valid()
    assert len(api.audit(event_type=REACHED[role])) > before
    assert {gate["health"]["state"] for gate in ok(api.admin.get("/v1/gates"))["gates"]} <= {"idle"}
