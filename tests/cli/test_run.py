"""`lanyard run`."""

import json
import os
import signal
import sys
from contextlib import contextmanager

import pytest

from cli.shell import MISUSED, REFUSED, Shell
from support.broker import ADMIN_SECRET
from support.callers import DATA, ORDERS
from support.terminal import Terminal
from support.waiting import PATIENCE, wait_for

RUN = ["run", "--scope", ORDERS]
# Prints its token, then each signal's name, and ends when it is sent SIGUSR2.
LISTENER = """
import os, signal
watched = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2}
signal.pthread_sigmask(signal.SIG_BLOCK, watched)
print(os.environ["LANYARD_TOKEN"], os.getppid(), "ready", flush=True)
while (got := signal.sigtimedwait(watched, 30)) and got.si_signo != signal.SIGUSR2:
    print(signal.Signals(got.si_signo).name, "from", "a process" if got.si_pid else "the terminal", flush=True)
"""


def python(code: str) -> list[str]:
    return ["--", sys.executable, "-c", code]


@pytest.fixture
def runner(lanyard, app):
    return lanyard.as_app(app)


@contextmanager
def waiting(runner, *flags, **options):
    """A command that runs until its input closes, and its token."""
    with runner.start(*RUN, *flags, "--", "sh", "-c", 'echo "$LANYARD_TOKEN"; cat', **options) as process:
        yield process, process.stdout.readline().strip()


def test_the_token_is_narrow_and_lives_as_long_as_the_command(api, runner):
    with waiting(runner, "--task", "nightly", "--ttl", "8h", "--label", "Night shift") as (process, token):
        agent = api.bearer(token)
        assert (agent.may(ORDERS), agent.may(DATA)) == (True, False)
        assert (agent.claims["task_id"], agent.claims["exp"] - agent.claims["iat"]) == ("nightly", 8 * 3600)
        assert process.communicate("passed through", PATIENCE) == ("passed through", "")
    node = api.node_of(agent)
    assert (process.returncode, node["state"], node["name"]) == (0, "released", "Night shift")


def test_the_command_inherits_no_secret(api, runner, app):
    own = [f"LANYARD_{name}" for name in ("PASSPHRASE", "EDIT_SCOPE", "TOKEN", "UPSTREAM_SECRET_ACCESS_KEY")]
    borrowed = ["AA_ADMIN_SECRET", "AGENTWRIT_CLIENT_SECRET", "FLAREINSPECT_EDIT_SCOPE", "JWT_SECRET"]
    secrets = {name: f"the secret in {name}" for name in own + borrowed}
    runner = runner.with_env(COPY=f"id:{app.client_secret}", KEPT="as it was", **secrets)
    seen = runner(*RUN, *python("import os, json; print(json.dumps(dict(os.environ)))")).stdout
    assert [secret for secret in [app.client_secret, ADMIN_SECRET, *secrets.values()] if secret in seen] == []
    seen = json.loads(seen)
    assert {name for name in seen if "LANYARD" in name} == {"LANYARD_URL", "LANYARD_TOKEN", "LANYARD_AGENT_ID"}
    assert (seen["KEPT"], seen["LANYARD_AGENT_ID"]) == ("as it was", api.bearer(seen["LANYARD_TOKEN"]).claims["sub"])


def test_the_command_cannot_read_its_parents_environment(runner):
    # Root may read any process, so there the test gives up its capabilities.
    unprivileged = ("setpriv", "--bounding-set=-all") if os.getuid() == 0 else ()
    result = runner(*RUN, "--", "sh", "-c", "cat /proc/$PPID/environ", under=unprivileged, code=1)
    assert (result.stdout, "Permission denied" in result.stderr) == ("", True)


def test_arguments_reach_the_command_as_they_are(runner):
    words = ["--scope", "a b", "$HOME", "*", "", "--"]
    assert runner(*RUN, "--", "printf", "[%s]", *words).stdout == "".join(f"[{word}]" for word in words)


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (["sh", "-c", "exit 42"], 42),
        (["sh", "-c", "kill -9 $$"], 137),
        (["no-such-program"], 127),
        (["/dev/null"], 126),
    ],
)
def test_however_it_ends_the_code_is_passed_on_and_the_token_released(api, runner, app, command, code):
    runner(*RUN, "--", *command, code=code)
    assert [node["state"] for node in api.credentials(app_id=app.id, kind="agent")] == ["released"]


def test_signals_are_passed_on(api, runner):
    with runner.start(*RUN, *python(LISTENER), under=("env", "--default-signal")) as process:
        agent = api.bearer(process.stdout.readline().split()[0])
        for sent in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1):
            process.send_signal(sent)
            assert process.stdout.readline() == f"{sent.name} from a process\n"
        assert agent.is_valid()
        process.send_signal(signal.SIGUSR2)
        assert process.wait(PATIENCE) == 0
    assert not agent.is_valid()


def test_ctrl_c_reaches_the_command_once(runner):
    with Terminal(*RUN, *python(LISTENER), env=runner.env) as terminal:
        parent = int(terminal.expect(r" (\d+) ready")[1])
        # Held still, so that a second SIGINT could not merge with the first.
        os.kill(parent, signal.SIGSTOP)
        os.write(terminal._keyboard, b"\x03")
        terminal.expect("SIGINT from the terminal")
        os.kill(parent, signal.SIGCONT)
        os.kill(parent, signal.SIGUSR2)
        assert terminal.exit_code() == 0
    assert terminal.screen.count("SIGINT") == 1


def test_nohup_still_holds(runner):
    check = "import signal; print(signal.getsignal(signal.SIGHUP).name)"
    assert runner(*RUN, *python(check), under=("nohup",)).stdout == "SIG_IGN\n"


def test_a_token_that_the_command_renewed_ends_too(api, runner, app):
    with waiting(runner) as (process, token):
        renewed = api.bearer(token).renew()
        assert process.communicate("", PATIENCE) == ("", "")
    assert not renewed.is_valid()


def test_an_early_end_of_the_token_is_explained(api, runner):
    with waiting(runner, "--ttl", "1s") as (process, token):
        wait_for(lambda: not api.bearer(token).is_valid(), "the token to expire")
        assert "--ttl" in process.communicate("", PATIENCE)[1]
    with waiting(runner) as (process, token):
        api.revoke("token", api.bearer(token).jti)
        assert "was revoked" in process.communicate("", PATIENCE)[1]


def test_a_release_that_did_not_arrive_is_reported(broker):
    api = broker.start()
    with waiting(Shell.as_admin(api, broker.home).as_app(api.app())) as (process, token):
        broker.kill()
        complaint = process.communicate("", PATIENCE)[1]
    assert f"lanyard revoke agent {api.bearer(token).claims['sub']}" in complaint
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("variables", "scope", "code", "says"),
    [
        ({}, "write:data:*", REFUSED, "ceiling"),
        ({"LANYARD_CLIENT_SECRET": "wrong"}, ORDERS, REFUSED, "secret"),
        ({"LANYARD_CLIENT_SECRET": None}, ORDERS, MISUSED, "LANYARD_CLIENT_SECRET"),
    ],
)
def test_without_a_token_the_command_never_starts(api, runner, app, tmp_path, variables, scope, code, says):
    assert says in runner.with_env(**variables)("run", "--scope", scope, "--", "touch", "ran", code=code).stderr
    assert (list(tmp_path.iterdir()), api.credentials(app_id=app.id, kind="agent")) == ([], [])
