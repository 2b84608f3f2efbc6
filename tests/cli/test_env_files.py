"""`lanyard secret import`."""

import json
import stat

import pytest

from cli.shell import MISUSED, REFUSED, table
from support.replies import ok
from support.terminal import Terminal

TOKEN, PASSWORD, PEM = "ghp_a1B2c3D4e5F6g7H8i9J0k1L2", "p#ss w0rd ", "-----BEGIN KEY-----\nMIIEvQ9x\n-----END KEY-----"
FILE = "\ufeff# Zoë's shop\nexport GITHUB_TOKEN = {}  # live\nPORT=8080\n\nPGPASSWORD='{}'\nSIGNING_KEY=\"{}\""
KEYS = {"GITHUB_TOKEN": TOKEN, "PGPASSWORD": PASSWORD, "SIGNING_KEY": PEM}
IMPORT = ["secret", "import", ".env"]


def saved(*values: str) -> bytes:
    return FILE.format(*values).replace("\n", "\r\n").encode()


BEFORE, AFTER = saved(*KEYS.values()), saved(*(f"{{{{secret:{name}}}}}" for name in KEYS))


@pytest.fixture
def env(broker):
    path = broker.home / ".env"
    path.write_bytes(BEFORE)
    return path


def stored(broker) -> dict[str, bool]:
    """Whether each secret is releasable."""
    return {key["name"]: key["releasable"] for key in ok(broker.api.admin.get("/v1/secrets"))["secrets"]}


def value_of(broker, name: str) -> str:
    scope = f"read:secret:{name}"
    return ok(broker.api.app(scope).agent(scope).post(f"/v1/secrets/{name}/release"))["value"]


def test_the_file_holds_no_key_afterwards_and_no_other_byte_has_changed(own_shell, broker, env):
    real = env.rename(broker.home / "real.env")
    real.chmod(0o640)
    env.symlink_to(real)
    flags = ["--rewrite", "--yes", *(f"--releasable={name}" for name in KEYS)]
    done = own_shell(*IMPORT, *flags, "--json")
    assert json.loads(done.stdout) == {"stored": list(KEYS), "rewritten": True}
    assert (real.read_bytes(), stat.S_IMODE(real.stat().st_mode), env.is_symlink()) == (AFTER, 0o640, True)
    assert {name: value_of(broker, name) for name in KEYS} == KEYS
    assert "read:secret:PGPASSWORD" in done.stderr
    assert "warning" not in done.stderr

    on_disk = b"".join(path.read_bytes() for path in broker.home.rglob("*") if path.is_file())
    for key in (TOKEN, PASSWORD, "MIIEvQ9x"):
        assert key not in done.stdout + done.stderr + broker.stderr
        assert key.encode() not in on_disk
    assert "no new key" in own_shell(*IMPORT, *flags).stderr


def test_the_command_that_import_suggests_runs_though_some_keys_are_for_gates_alone(own_shell, broker, env):
    said = own_shell(*IMPORT, "--rewrite", "--yes", "--releasable=PGPASSWORD").stderr
    run = "run --env-file .env --skip GITHUB_TOKEN --skip SIGNING_KEY --"
    assert f"`lanyard {run} COMMAND`, as an app whose ceiling has read:secret:PGPASSWORD." in said
    script = 'echo "$PORT ${#PGPASSWORD} ${GITHUB_TOKEN-unset} ${SIGNING_KEY-unset}"'
    done = own_shell.as_app(broker.api.app("read:secret:PGPASSWORD"))(*run.split(), "sh", "-c", script)
    assert done.stdout == f"8080 {len(PASSWORD)} unset unset\n"


def test_the_plan_shows_no_value_and_nothing_changes_without_a_yes(own_shell, broker, env):
    plan = own_shell(*IMPORT, "--dry-run", "--releasable", "PGPASSWORD", "--skip", "SIGNING_KEY").stdout
    assert [list(row.values()) for row in table(plan)] == [
        ["2", "GITHUB_TOKEN", "a key", "store as GITHUB_TOKEN"],
        ["3", "PORT", "a setting", "stays"],
        ["5", "PGPASSWORD", "a key", "store as PGPASSWORD, releasable"],
        ["6", "SIGNING_KEY", "a key", "stays"],
    ]
    asked = own_shell(*IMPORT, "--rewrite", "--releasable", "PGPASSWORD", code=MISUSED).stderr
    assert "last readable copy of GITHUB_TOKEN, SIGNING_KEY." in asked
    assert "file's keys are" in own_shell(*IMPORT, "--yes", "--rewrite", "--releasable=PGPASS", code=REFUSED).stderr
    assert (stored(broker), env.read_bytes()) == ({}, BEFORE)

    assert "still holds its keys" in own_shell(*IMPORT, "--yes", "--releasable", "PGPASSWORD").stderr
    assert stored(broker) == {"GITHUB_TOKEN": False, "PGPASSWORD": True, "SIGNING_KEY": False}
    assert env.read_bytes() == BEFORE


def test_a_stored_key_is_never_replaced_and_the_files_own_is_never_lost(own_shell, broker, env):
    ok(broker.api.admin.put("/v1/secrets/PGPASSWORD", value="another project's", releasable=True))
    flags = ["--yes", "--releasable", "PGPASSWORD"]
    assert own_shell.json(*IMPORT, *flags)["stored"] == ["GITHUB_TOKEN", "SIGNING_KEY"]
    assert "its name is taken: store as PGPASSWORD-2" in own_shell(*IMPORT, *flags, "--rewrite").stderr
    assert b"PGPASSWORD='{{secret:PGPASSWORD-2}}'" in env.read_bytes()
    assert [value_of(broker, name) for name in ("PGPASSWORD", "PGPASSWORD-2")] == ["another project's", PASSWORD]


@pytest.mark.parametrize(
    ("ending", "mode", "fault"),
    [
        (b"\r\nhunter2", 0o600, "line 9: this is not NAME=value"),
        (b'\r\nA_KEY="hunter2', 0o600, "line 9: this quote is not closed"),
        (b"\r\nA_KEY=hunter2\xe9", 0o600, "line 9: this is neither UTF-8 nor UTF-16"),
        (b"\r\nA_KEY=hunter2" + b"-" * 70_000, 0o600, "limit of 64 KiB"),
        (b"", 0o400, "read-only"),
    ],
    ids=["no name", "open quote", "code page", "refused midway", "read-only"],
)
def test_a_fault_is_named_and_nothing_changes(own_shell, broker, env, ending, mode, fault):
    env.write_bytes(BEFORE + ending)
    env.chmod(mode)
    said = own_shell(*IMPORT, "--rewrite", "--yes", code=REFUSED).stderr
    assert fault in said
    assert "hunter2" not in said
    assert (stored(broker), env.read_bytes()) == ({}, BEFORE + ending)


@pytest.mark.parametrize("meanwhile", ["nothing", "the file is edited", "a name is taken"])
def test_a_person_is_offered_the_rewrite_and_warned_and_gets_only_what_was_shown(own_shell, broker, env, meanwhile):
    with Terminal(*IMPORT, env=own_shell.env) as terminal:
        terminal.expect("in each key's place")
        terminal.answer("y")
        terminal.expect(r"(?s)last readable copy.*and rewrite \.env\?")
        if meanwhile == "the file is edited":
            env.write_bytes(BEFORE + b"\r\n")
        elif meanwhile == "a name is taken":
            ok(broker.api.admin.put("/v1/secrets/PGPASSWORD", value="other", releasable=True))
        terminal.answer("y")
        outcome = terminal.exit_code(), env.read_bytes(), stored(broker)
    expected = {
        "nothing": (0, AFTER, dict.fromkeys(KEYS, False)),
        "the file is edited": (REFUSED, BEFORE + b"\r\n", {}),
        "a name is taken": (REFUSED, BEFORE, {"PGPASSWORD": True}),
    }
    assert outcome == expected[meanwhile]
