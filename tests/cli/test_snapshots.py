"""The help and the output, word for word. After a deliberate change, run this with UPDATE_SNAPSHOTS=1."""

import os
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

import pytest

from support.callers import CUSTOMERS, DATA, LOGS, ORDERS, App
from support.waiting import PATIENCE

SNAPSHOTS = Path(__file__).parent / "snapshots"
# What differs from run to run. In a table, each keeps its width.
MASKS = [
    (r"eyJ[\w.-]+", "<jwt>"),
    (r"\b[0-9a-f]{64}\b", "<64 hex>"),
    (r"\b[0-9a-f]{12,}\b", lambda found: "x" * len(found[0])),
    (r"\d{4}-\d\d-\d\dT[\d:.]+Z", "YYYY-MM-DDThh:mm:ssZ"),
    (r"(\d+[hms] ){1,3}left +", "<time> left  "),
    (r"(?<=STATE) +", "  "),
    (r"(?<=For )\d+s(?= one agent)", "<time>"),
    (r"(?m)(?<=^(exp|nbf|iat) )( *)\d+", r"\2<seconds>"),
    (r"127\.0\.0\.1:\d+", "127.0.0.1:<port>"),
    (r"/\S+/bwrap\b", "<bwrap>"),
]


def assert_matches(name: str, text: str) -> None:
    if os.environ.get("UPDATE_SNAPSHOTS"):
        (SNAPSHOTS / name).write_text(text)
    assert text == (SNAPSHOTS / name).read_text()


def helps(lanyard, *words: str) -> Iterator[tuple[str, str]]:
    text = lanyard(*words, "-h").stdout
    yield " ".join(["lanyard", *words]), text
    commands = text.partition("\nCommands:\n")[2].partition("\n\n")[0]
    for command in re.findall(r"^  (?!help)(\S+)", commands, re.MULTILINE):
        yield from helps(lanyard, *words, command)


@pytest.fixture
def pages(lanyard) -> dict[str, str]:
    return dict(helps(lanyard))


def test_the_help(pages):
    assert_matches("help.txt", "\n".join(f"$ {command} -h\n{text}" for command, text in pages.items()))


def test_every_example_in_the_help_parses(lanyard, pages):
    examples = {line for text in pages.values() for line in re.findall(r"(?m)^  lanyard (.+?)(?:  | [<>|] |$)", text)}
    assert {command.split()[1] for command in pages if " " in command} == {line.split()[0] for line in examples}
    for example in examples:
        # An unknown flag or a bad value before it is an error, so --help shows that all of it parsed.
        lanyard(*shlex.split(example.partition(" -- ")[0]), "--help")


def test_the_man_page_and_the_completions_know_every_command(lanyard, pages):
    page = lanyard("manpage").stdout.replace("\\-", "-")
    assert re.findall(r'(?m)^\.SS "(.+)"', page) == list(pages)[1:]
    flags = {flag for text in pages.values() for flag in re.findall(r"(?m)^ +(?:-\w, )?--([\w-]+)", text)}
    for text in [page, *(lanyard("completions", shell).stdout for shell in ("bash", "zsh"))]:
        assert [flag for flag in flags - {"help"} if f"--{flag}" not in text] == []


def test_a_session(own_shell, broker):
    transcript = []

    def run(line: str, stdin: str = "") -> str:
        with own_shell.start(*shlex.split(line)) as process:
            stdout, stderr = process.communicate(stdin, PATIENCE)
        messages = "".join(f"! {message}".rstrip() + "\n" for message in stderr.splitlines())
        code = f"[exit {process.returncode}]\n" if process.returncode else ""
        transcript.append(f"$ lanyard {line}\n{stdout}{messages}{code}")
        return stdout.strip()

    run("chain")
    secret = run(f"app add reports --scope '{DATA}' --scope '{LOGS}'")
    (found,) = own_shell.json("app", "list")["apps"]
    app = App(broker.api.http, id=found["app_id"], client_id=found["client_id"], client_secret=secret).log_in()
    analyst = app.launch_token(DATA, agent_name="analyst").register(DATA, task_id="q4-close")
    helper = app.launch_token(ORDERS, agent_name="helper").register(ORDERS, task_id="summary")
    analyst.delegate(helper, CUSTOMERS)
    helper.ask_to_delegate(analyst, DATA)

    run("app list")
    run("app show reports")
    run(f"token launch --app reports --scope {ORDERS} --ttl 59s")
    run("token launch --app reports --scope write:data:orders")
    run("gate add files --ask -- true")
    run("gate list")
    edit = run("token edit files --tool write_file --ttl 10m --max-uses 3")
    run("chain")
    run("inspect", edit)
    run("request list")
    run("revoke task q4-close --dry-run")
    run("revoke task q4-close")
    run("revoke task q4-close --yes --json")
    run("inspect", analyst.token)
    run("audit --task q4-close --limit 2")
    run("audit export --format csv --task summary --outcome denied")
    run("app remove reports --yes")
    run("doctor --data-dir data")
    run("inspect a-secret-by-mistake")

    text = "\n".join(transcript)
    for pattern, mask in MASKS:
        text = re.sub(pattern, mask, text)
    assert_matches("session.txt", text)
