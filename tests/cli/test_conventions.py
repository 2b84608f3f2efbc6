"""What holds for every command."""

import socket
import subprocess

import pytest

from cli.shell import MISUSED, UNREACHABLE, Shell
from support.callers import DATA, unique
from support.certificates import Authority
from support.terminal import Terminal

READING = ["app list", "chain", "audit", "audit export", "audit verify", "request list", "revoke all --dry-run"]
READING += ["calls", "calls export --format csv", "request list --ended", "webhook list"]
READING += ["audit archive --before 1s --dry-run --json"]


@pytest.mark.parametrize(
    "command", [*READING, "chain --json", "audit --follow", "--help", "completions bash", "manpage"]
)
def test_a_closed_pipe_is_no_error(lanyard, app, command):
    assert "error" not in lanyard.into_a_closed_pipe(*command.split()).stderr


@pytest.mark.parametrize("command", [*READING, "token edit g", "rotate signing-key", f"run --scope {DATA} -- true"])
def test_an_unreachable_broker_has_its_own_code(lanyard, app, command):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        away = lanyard.as_app(app).with_env(LANYARD_URL=f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert away(*command.split(), code=UNREACHABLE).stdout == ""


@pytest.mark.parametrize("command", ["--help", "chain", "app show nobody"])
def test_colour_is_for_terminals_that_want_it(lanyard, app, command):
    def is_coloured(**variables) -> bool:
        with Terminal(*command.split(), env=lanyard.with_env(**variables).env) as terminal:
            terminal.exit_code()
        return "\x1b[" in terminal.screen

    assert is_coloured(TERM="xterm")
    assert not is_coloured(TERM="xterm", NO_COLOR="1")
    assert not is_coloured(TERM="dumb")
    with lanyard.with_env(TERM="xterm").start(*command.split()) as process:
        assert "\x1b" not in "".join(process.communicate())


def test_a_name_never_commands_the_terminal(api, lanyard):
    app = api.app(name=unique("turn\u202eed"))
    for command in ["app list", "app list --json", f"app show {app.id}", "chain", "audit", "audit export --format csv"]:
        shown = lanyard(*command.split()).stdout
        assert ("turn\\u" in shown, "\u202e" in shown) == (True, False), command


def test_a_private_ca_is_trusted_only_when_named(broker):
    authority, other = Authority(broker.home, "authority"), Authority(broker.home, "other")
    certificate, key = authority.issue("broker")
    api = broker.start(tls=authority.client_context(), LANYARD_TLS_CERT=str(certificate), LANYARD_TLS_KEY=str(key))
    lanyard = Shell.as_admin(api, broker.home)

    for untrusting in (lanyard, lanyard.with_env(LANYARD_CA_CERT=other.certificate)):
        assert "LANYARD_CA_CERT" in untrusting("app", "list", code=UNREACHABLE).stderr
    for unusable in ("missing.pem", key):
        assert "LANYARD_CA_CERT" in lanyard.with_env(LANYARD_CA_CERT=unusable)("app", "list", code=MISUSED).stderr

    saved_on_windows = broker.home / "windows.pem"
    saved_on_windows.write_text(authority.certificate.read_text(), "utf-16", newline="\r\n")
    for trusted in (authority.certificate, saved_on_windows):
        trusting = lanyard.with_env(LANYARD_CA_CERT=trusted)
        trusting("app", "list")
    assert trusting.as_app(api.app())("run", "--scope", DATA, "--", "printenv", "LANYARD_CA_CERT").stderr == ""


def test_help_needs_no_broker_and_touches_nothing(lanyard, tmp_path):
    broken = lanyard.with_env(LANYARD_URL="not a url", LANYARD_LISTEN="nowhere", LANYARD_DATA_DIR=tmp_path / "data")
    for command in ["--help", "serve --help", "doctor --help", "completions zsh", "completions fish", "manpage"]:
        assert broken(*command.split()).stdout
    assert list(tmp_path.iterdir()) == []


def test_bash_completes_commands_and_flags(lanyard):
    def offered(*words: str) -> list[str]:
        call = f"COMP_WORDS=(lanyard {' '.join(words)}); COMP_CWORD={len(words)}; _lanyard lanyard {words[-1]} x"
        script = f'{lanyard("completions", "bash").stdout}\n{call}; echo "${{COMPREPLY[@]}}"'
        return subprocess.run(["bash"], input=script, capture_output=True, text=True, check=True).stdout.split()

    assert offered("rev") == ["revoke"]
    assert offered("token", "edit", "--max") == ["--max-uses"]


def test_a_command_without_its_dashes_is_told_so(lanyard):
    assert "put -- before" in lanyard("run", "--scope", "a:b:c", "printenv", code=MISUSED).stderr
