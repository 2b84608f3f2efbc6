"""`lanyard run --env-file`."""

import base64
import json
import os
import signal
import subprocess
import sys

import pytest

from cli.shell import MISUSED, REFUSED
from support.callers import DATA, unique
from support.postgres import USER, postgres, program
from support.replies import ok
from support.terminal import Terminal

KEY = "s3cr3t-Kp2v9XqL"
MASK = "*" * len(KEY)
RUN = ["run", "--env-file", ".env"]
ANY_KEY = "read:secret:*"


@pytest.fixture
def name(api, tmp_path):
    """That of a releasable key, which .env refers to."""
    name = unique("key")
    ok(api.admin.put(f"/v1/secrets/{name}", value=KEY, releasable=True))
    (tmp_path / ".env").write_text(f"MODE=fast\nKEY={{{{secret:{name}}}}}\nURL='db://me:{{{{secret:{name}}}}}@host'\n")
    return name


@pytest.fixture
def runner(api, lanyard, name):
    return lanyard.as_app(api.app(ANY_KEY, DATA))


def test_the_command_gets_the_variables_and_its_output_has_no_key(api, runner, name, tmp_path):
    (tmp_path / "later.env").write_text("JWT_SECRET=its own\nLANYARD_TOKEN=forged\n")
    script = """
import base64, json, os, sys, time
key = os.environ["KEY"]
json.dump(dict(os.environ), open("seen.json", "w"))
for letter in key:
    os.write(1, letter.encode())
    time.sleep(0.04)
print("", base64.b64encode(key.encode()).decode(), sys.stdin.read(), end=" s3c")
sys.exit(os.environ["URL"])
"""
    command = ["--env-file", "later.env", "--", sys.executable, "-c", script]
    done = runner.with_env(MODE="slow")(*RUN, *command, stdin="input", code=1)
    assert (done.stdout, done.stderr) == (
        f"{MASK} {base64.b64encode(MASK.encode()).decode()} input s3c",
        f"db://me:{MASK}@host\n",
    )
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert [seen[name] for name in ("MODE", "KEY", "URL", "JWT_SECRET")] == [
        "fast",
        KEY,
        f"db://me:{KEY}@host",
        "its own",
    ]
    node = api.node_of(api.bearer(seen["LANYARD_TOKEN"]))
    assert (node["scope"], node["held_keys"], node["state"]) == ([f"read:secret:{name}"], [name], "released")


def test_the_command_is_not_started_without_every_key(api, lanyard, name, tmp_path):
    def refusal(app, line=""):
        (tmp_path / "more.env").write_text(line)
        said = lanyard.as_app(app)(*RUN, "--env-file=more.env", "--", "touch", "ran", code=REFUSED).stderr
        assert not (tmp_path / "ran").exists()
        assert KEY not in said
        assert api.credentials(app_id=app.id, kind="agent", state="live") == []
        return said

    ok(api.admin.put("/v1/secrets/write-only", value=KEY))
    assert f"read:secret:{name}] is above the app's ceiling" in refusal(api.app(DATA))
    app = api.app(ANY_KEY)
    assert "write-only is not releasable" in refusal(app, "A={{secret:write-only}}")
    assert "does not need it, pass --skip A --skip B" in refusal(
        app, "A={{secret:write-only}}\nB=x{{secret:write-only}}"
    )
    assert "no secret is named absent" in refusal(app, "A={{secret:absent}}")
    assert "more.env, line 2: a secret is written" in refusal(app, "\nA={{secret:a b}}")
    assert "more.env, line 1: this is not NAME=value" in refusal(app, KEY)


def test_a_misspelt_skip_starts_nothing(runner, tmp_path):
    said = runner(*RUN, "--skip", KEY, "--", "touch", "ran", code=MISUSED).stderr
    assert "the file's variables: KEY, MODE, URL" in said
    assert KEY not in said
    assert not (tmp_path / "ran").exists()


def test_a_replacement_that_programs_can_no_longer_get_says_so(lanyard, name):
    def is_warned(*flags):
        return "no program can get it" in lanyard("secret", "set", name, *flags, stdin=unique("value")).stderr

    assert [is_warned("--releasable"), is_warned("--erase-previous"), is_warned()] == [False, True, False]


def test_a_file_of_settings_needs_no_app_and_nothing_is_expanded(lanyard, tmp_path):
    (tmp_path / ".env").write_text("MODE=${HOME}\n")
    done = lanyard(*RUN, "--", "sh", "-c", 'echo "$MODE$LANYARD_ADMIN_SECRET"')
    assert done.stdout == "${HOME}\n"
    assert "line 1: ${…} is not expanded" in done.stderr


def test_output_keeps_its_order_and_all_its_bytes_and_a_closed_pipe_ends_the_command(runner, tmp_path):
    script = 'for n in $(seq 200); do echo "out $n"; echo "$KEY" >&2; done'
    apart = runner(*RUN, "--", "sh", "-c", script).stderr
    assert apart == f"{MASK}\n" * 200
    with runner.start(*RUN, "--", "sh", "-c", script, stderr=subprocess.STDOUT) as process:
        assert process.stdout.read() == "".join(f"out {n}\n{MASK}\n" for n in range(1, 201))

    (tmp_path / "dump").write_bytes(dump := os.urandom(6 << 20))
    with (tmp_path / "copy").open("wb") as copy:
        runner(*RUN, "--", "cat", "dump", stdout=copy)
    assert (tmp_path / "copy").read_bytes() == dump
    runner.into_a_closed_pipe(*RUN, "--", "yes", code=128 + signal.SIGPIPE)


def test_a_process_that_is_left_behind_does_not_keep_run_waiting(runner):
    left = int(runner(*RUN, "--", "sh", "-c", "sleep 300 & echo $!").stdout)
    os.kill(left, signal.SIGKILL)


def test_the_chain_and_revoke_say_that_the_agent_keeps_the_key(runner, lanyard, name):
    with runner.start(*RUN, "--scope", DATA, "--", "sh", "-c", "echo $LANYARD_AGENT_ID; cat") as process:
        agent = process.stdout.readline().strip()
        assert f"holds the real key {name}, which revoking does not take back" in lanyard("chain").stdout
        said = lanyard("revoke", "agent", agent, "--yes").stderr
        assert f"does not take back the real keys that they hold: {name}." in said
        assert f"`lanyard secret set {name} --releasable`" in said
        process.stdin.close()


def test_on_a_terminal_the_command_has_one_too_and_the_real_one_is_put_back(api, runner, tmp_path):
    ok(api.admin.put("/v1/secrets/pem", value="line-one-8f3K\nline-two-9g4L", releasable=True))
    (tmp_path / "pem.env").write_text("PEM={{secret:pem}}")
    script = """
import os, signal, sys
signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGWINCH, signal.SIGINT})
print(os.environ["KEY"], os.environ["PEM"], all(map(os.isatty, range(3))), file=open("/dev/tty", "w"), flush=True)
signal.sigwait({signal.SIGWINCH})
print(*os.get_terminal_size(), flush=True)
signal.sigwait({signal.SIGINT})
sys.exit(7)
"""
    with Terminal(*RUN, "--env-file=pem.env", "--", sys.executable, "-c", script, env=runner.env) as terminal:
        terminal.expect(r"^\*{15} \*{28} True\r\n")
        assert not terminal.is_echoing()
        terminal.resize(rows=31, columns=97)
        terminal.expect("97 31")
        terminal.type("\x03")
        assert (terminal.exit_code(), terminal.is_echoing()) == (7, True)

    with Terminal(*RUN, "--", "no-such-program", env=runner.env) as terminal:
        assert terminal.exit_code() == 127
        assert "no-such-program cannot be run" in terminal.screen


@pytest.mark.slow
def test_psql_reaches_postgresql_from_an_imported_file(own_shell, broker):
    env, psql = broker.home / ".env", ["--", program("psql"), "--no-psqlrc"]
    with postgres(KEY) as port:
        env.write_text(f"PGHOST=127.0.0.1\nPGPORT={port}\nPGUSER={USER}\nPGDATABASE=postgres\nPGPASSWORD={KEY}\n")
        own_shell("secret", "import", ".env", "--rewrite", "--releasable", "PGPASSWORD", "--yes")
        assert KEY not in env.read_text()
        runner = own_shell.as_app(broker.api.app("read:secret:PGPASSWORD")).with_env(TERM="xterm", PAGER="more")
        assert runner(*RUN, *psql, "-At", stdin=f"select current_user, '{KEY}'").stdout == f"{USER}|{MASK}\n"

        with Terminal(*RUN, *psql, "--pset=pager=off", env=runner.env) as terminal:
            terminal.expect("postgres=# ")
            # The key starts with this letter too, and it must still show as it is typed.
            terminal.type("s")
            terminal.expect("postgres=# s")
            terminal.type("elect 6 * 7;\r")
            terminal.expect(r"(?s) 42.*postgres=# ")
            terminal.type("\\echo `printenv PGPASSWORD`\r")
            terminal.expect(r"(?s)\*{15}.*postgres=# ")
            terminal.type("\\pset pager always \\\\ select generate_series(1, 500);\r")
            terminal.expect("--More--")
            terminal.type("q")
            terminal.expect(r"(?s)--More--.*postgres=# ")
            terminal.type("\\q\r")
            assert terminal.exit_code() == 0
            assert KEY not in terminal.screen

        own_shell("secret", "set", "PGPASSWORD", "--releasable", stdin="wrong-password")
        assert "authentication failed" in runner(*RUN, *psql, "-c", "select 1", code=2).stderr
    assert KEY not in json.dumps([broker.api.audit(), ok(broker.api.admin.get("/v1/calls"))]) + broker.stderr
