"""`lanyard gate remove`: a person sees what ends with the gate and is asked, and a script is not."""

import json
import subprocess
from dataclasses import dataclass

import pytest

from cli.shell import DONE, REFUSED
from connect.proxy import proxy_to
from gates.gate import ALLOWED, HttpGate
from gates.web import WebServer
from support.callers import Holder, unique
from support.replies import ok
from support.terminal import Terminal
from support.waiting import PATIENCE, wait_for


@dataclass
class UsedGate:
    """A gate with an edit token, an approval and an identity provider."""

    gate: HttpGate
    edit_token: Holder
    approval_id: str
    issuer: str

    @property
    def name(self) -> str:
        return self.gate.name

    def what_is_left(self) -> list[bool]:
        api = self.gate.api
        return [
            api.admin.get(self.gate.path).is_success,
            self.edit_token.is_valid(),
            api.credential(self.approval_id)["state"] == "live",
            self.issuer in [issuer["name"] for issuer in ok(api.admin.get("/v1/issuers"))["issuers"]],
        ]


@pytest.fixture
def used(api, lanyard):
    api.switch(True)
    with WebServer() as web:
        gate, issuer = HttpGate(api, web, ask=True), unique("sso")
        ok(api.admin.put(f"/v1/issuers/{issuer}", jwks_url=f"{web.url}/keys", gates=[gate.name]))
        call = gate.start(gate.CHANGE, gate.reader)
        (request,) = wait_for(lambda: gate.requests, "the request")
        approval = lanyard.json("request", "allow", request["id"], "--for", "10m")
        assert call.result(PATIENCE).code == ALLOWED
        yield UsedGate(gate, gate.edit_token(), approval["node_id"], issuer)


@pytest.mark.parametrize(("answer", "code"), [("y", DONE), ("n", REFUSED)])
def test_a_person_sees_what_ends_and_decides(api, lanyard, used, answer, code):
    with Terminal("gate", "remove", used.name, env=lanyard.env) as terminal:
        terminal.expect(rf"(?s)2 live credentials would end.*Remove the gate {used.name}\? \[y/N\]")
        for ending in (api.node_of(used.edit_token)["id"], used.approval_id, used.issuer):
            assert ending in terminal.screen
        assert all(used.what_is_left())
        terminal.answer(answer)
        assert terminal.exit_code() == code
    assert used.what_is_left() == [code != DONE] * 4


def test_a_script_is_not_asked(lanyard, used):
    assert lanyard.json("gate", "remove", used.name) == {"removed": used.name}
    assert not any(used.what_is_left())
    assert "no gate" in lanyard("gate", "remove", used.name, code=REFUSED).stderr


@pytest.mark.parametrize(("flags", "stdin"), [(["--json"], None), (["--yes"], None), ([], subprocess.DEVNULL)])
def test_nor_is_a_script_that_was_started_from_a_terminal(lanyard, used, flags, stdin):
    with Terminal("gate", "remove", used.name, *flags, env=lanyard.env, stdin=stdin) as terminal:
        assert terminal.exit_code() == DONE
    assert not any(used.what_is_left())


def test_a_dry_run_only_previews(api, lanyard, used):
    with api.unchanged_but_for_sign_ins():
        shown = lanyard("gate", "remove", used.name, "--dry-run").stdout
        removal = json.loads(lanyard("gate", "remove", used.name, "--dry-run", "--json").stdout)
    assert used.approval_id in shown
    assert (removal["count"], removal["issuers"]) == (2, [used.issuer])
    assert all(used.what_is_left())


def test_a_broker_without_the_preview_is_not_said_to_end_anything(api, lanyard, used):
    with proxy_to(api.http) as proxy:
        proxy.missing_routes.append(f"GET {used.gate.path}/removal")
        older = lanyard.with_env(LANYARD_URL=proxy.url)
        assert "too old" in older("gate", "remove", used.name, "--dry-run", code=REFUSED).stderr
        with Terminal("gate", "remove", used.name, env=older.env) as terminal:
            terminal.expect("may still work at a new gate")
            terminal.answer("y")
            assert terminal.exit_code() == DONE
    assert "would end" not in terminal.screen
    assert api.admin.get(used.gate.path).status_code == 404
