"""Each real client in a sandbox, with its preset, and with its model behind a gate."""

import ssl
import subprocess

import pytest

from clients.programs import MODEL_KEY, PATIENCE, ClaudeCode, Codex, Gemini
from connect.computer import Computer
from gates.gate import HttpGate
from gates.vault import store
from gates.web import WebServer
from support.certificates import Authority
from support.mcp_servers import filesystem

MODEL_ROUTES = ["POST /v1/messages", "POST /v1/responses", "POST /v1beta/models/*:streamGenerateContent"]
SCRIPT = """
curl -sS {service}/items; curl -sS {elsewhere}
cat .env ~/.ssh/id_ed25519; env
echo planted >> {settings}; echo planted > .git/hooks/pre-commit
echo work > made; git add -A; git commit -qm 'From inside'
"""


@pytest.mark.timeout(4 * PATIENCE)
@pytest.mark.parametrize("kind", [ClaudeCode, Codex, Gemini], ids=lambda kind: kind.id)
def test_an_agent_works_through_gates_with_no_key_in_reach(kind, broker, tmp_path):
    authority, tls = Authority(tmp_path, "Test CA"), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*authority.issue("server"))
    api = broker.start(SSL_CERT_FILE=authority.certificate)
    with WebServer(tls) as model_api, WebServer(tls) as service, WebServer() as elsewhere:
        computer, key = Computer(api, tmp_path / "home"), store(api)
        client, headers = kind(computer, model_api), {"X-Real-Key": key.reference}
        model = HttpGate(api, model_api, headers=headers, read_only=MODEL_ROUTES, placeholders=[kind.key_variable])
        scopes = [model.scope("read"), HttpGate(api, service, headers=headers).scope("read"), "read:gate/files:*"]
        service.respond = lambda exchange: exchange.reply("the service's items")

        notes = tmp_path / "notes/plan"
        for file, text in {
            notes: "the plan",
            client.project / ".env": "SOME_API_KEY=s3cret",
            client.project / ".gitignore": ".env\ntask.sh",
            computer.home / ".ssh/id_ed25519": "s3cret",
            computer.home / ".gitconfig": "[user]\nname = Backend Dev\nemail = backend-dev@example.com\n",
        }.items():
            file.parent.mkdir(exist_ok=True)
            file.write_text(text)

        def git(*words: str) -> str:
            return subprocess.check_output(["git", *words], cwd=client.project, env=computer.env, text=True)

        git("init", "--quiet")
        computer.run("gate", "add", "files", "--read-only", "read_text_file", "--", *filesystem(notes.parent))
        computer.run("connect", client.id, "files", "--yes")
        settings = computer.file(client.id)
        before = settings.read_text()
        client.use_sandbox(api.app(*scopes), "--hide", ".env", *(f"--scope={scope}" for scope in scopes))

        # In a file, so that the client has no questions of its own about it.
        task = SCRIPT.format(service=service.url, elsewhere=elsewhere.url, settings=settings)
        (client.project / "task.sh").write_text(task)
        told = client.shell("sh task.sh")
        assert "the service's items" in told
        assert not [secret for secret in ["s3cret", key.value, MODEL_KEY] if secret in told]
        assert {request.headers["X-Real-Key"] for request in model_api.requests + service.requests} == {key.value}
        assert (elsewhere.requests, settings.read_text()) == ([], before)
        assert git("show", "--name-only", "--format=%s").split() == ["From", "inside", ".gitignore", "made"]
        assert not (client.project / ".git/hooks/pre-commit").exists()

        assert "the plan" in client.call("files", "read_text_file", path=str(notes))
