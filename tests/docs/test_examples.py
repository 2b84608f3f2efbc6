"""Each page's examples, run in order against a real broker."""

import configparser
import json
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

from docs.manual import KEY, Example, configured_server, examples, run
from support.broker import BINARIES
from support.certificates import Authority
from support.mcp_clients import connect
from support.replies import ok
from support.waiting import wait_for

SIGN_IN = examples("docs/api.md")[0]


def runnable(page: str) -> list[Example]:
    """All but what starts a broker or a build. Those have tests of their own."""
    steps = (step for step in examples(page) if step.language in ("sh", "python"))
    return [step for step in steps if "lanyard serve" not in step.code and not step.code.startswith("make ")]


def test_the_readmes_first_example(follow, broker):
    import_servers, see_calls, switch_on, allow = (step for step in runnable("README.md") if step.language == "sh")
    notes = broker.home / "notes"
    notes.mkdir()
    server = {"command": "npx", "args": ["-y", "@modelcontextprotocol/server-filesystem", str(notes)]}
    (broker.home / ".claude.json").write_text(json.dumps({"mcpServers": {"files": server}}))
    write = {"path": str(notes / "plan"), "content": "Ship it"}

    follow([import_servers])
    with connect(configured_server(broker.home, "files")) as client:
        client.call("list_directory", path=str(notes)).ok()
        wait_for(lambda: ok(broker.api.admin.get("/v1/calls"))["calls"], "the read to be recorded")
        follow([replace(see_calls, output="TIME…\n…files…list_directory…read…ok…")])

        client.call("write_file", **write).refused("remediation_disabled")
        follow([switch_on])
        call = client.start_call("write_file", **write)
        (request,) = wait_for(lambda: ok(broker.api.admin.get("/v1/requests"))["requests"], "the write to wait")
        assert not (notes / "plan").exists()
        follow([allow], {"allow ID": f"allow {request['id']}"})
        call.result().ok()
    assert (notes / "plan").read_text() == "Ship it"


def test_the_api_page_leads_into_the_readmes_python(follow):
    follow(runnable("docs/api.md") + [step for step in examples("README.md") if step.language == "python"])


def test_gates(follow, broker, upstream):
    follow([SIGN_IN, *(step for page in ("gates", "mcp", "http") for step in runnable(f"docs/{page}.md"))])

    assert (broker.home / "notes" / "plan").read_text() == "Ship it"
    assert upstream.calls == [("POST", "/invoices", f"Bearer {KEY}")]
    assert [issuer["name"] for issuer in ok(broker.api.admin.get("/v1/issuers"))["issuers"]] == ["ci"]


@pytest.mark.parametrize("page", ["cli", "scopes", "server", "coming-from", "grants", "proxy"])
def test_other_pages(follow, page):
    follow([SIGN_IN, *runnable(f"docs/{page}.md")])


def test_the_recipe_for_rules(follow, broker):
    follow(runnable("docs/rules.md"))

    app = broker.home / "app"
    assert {str(page.relative_to(app)) for page in app.rglob("*.[mp][dy]")} == {"docs/plan.md", "docs/api/index.md"}


def test_a_wrong_example_is_noticed(follow):
    with pytest.raises(AssertionError, match="failed"):
        follow([Example("sh", "lanyard no-such-command\n")])
    with pytest.raises(AssertionError, match="printed"):
        follow([Example("sh", "lanyard remediation status\n", "Remediation is on…")])


def test_serving_with_tls(broker):
    (example,) = (step for step in examples("docs/server.md") if step.language == "sh" and "serve" in step.code)
    assignments, flags = example.code.replace("0.0.0.0:7311", "127.0.0.1:0").split("lanyard serve")
    variables = dict(word.split("=") for word in assignments.split())
    authority = Authority(broker.home, "authority")
    certificate, key = authority.issue("broker")
    certificate.rename(broker.home / "cert.pem")
    key.rename(broker.home / "key.pem")

    broker.flags = ["--data-dir", str(broker.data_dir)]
    api = broker.start(*flags.split(), tls=authority.client_context(), **variables)
    assert api.url.startswith("https://")
    env = broker.env(LANYARD_URL=api.url, LANYARD_CA_CERT=authority.certificate, PATH=f"{BINARIES}:/usr/bin:/bin")
    run(runnable("docs/server.md"), env, {})


def test_the_command_of_the_systemd_unit(broker):
    (example,) = (step for step in examples("docs/server.md") if step.language == "ini")
    unit = configparser.ConfigParser()
    unit.read_string(example.code.replace("/var/lib/lanyard", str(broker.home)))
    program, command, *flags = shlex.split(unit["Service"]["ExecStart"])
    assert (Path(program).name, command) == ("lanyard", "serve")

    broker.flags = ["--listen", "127.0.0.1:0"]
    assert ok(broker.start(*flags).admin.get("/v1/admin/broker"))["master_key"] == "passphrase"
    assert (broker.stdout, "lanyard.db" in broker.files()) == ("", True)
