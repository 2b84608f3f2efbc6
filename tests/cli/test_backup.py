"""`lanyard backup` and `lanyard restore`."""

import json
import signal
import socket

import pytest

from cli.shell import DONE, MISUSED, REFUSED
from gates.web import WebServer
from support.broker import PASSPHRASE
from support.callers import DATA
from support.replies import ok
from support.terminal import Terminal
from support.waiting import PATIENCE, wait_for

pytestmark = pytest.mark.slow

SEAL = "the backup's own passphrase é"


@pytest.fixture
def backup(lanyard, app, tmp_path):
    lanyard("backup", "saved", stdin=f"{SEAL}\n")
    return tmp_path / "saved"


@pytest.fixture
def restorer(lanyard, broker):
    """A shell with no admin secret, whose data folder is `broker`'s."""
    return lanyard.with_env(LANYARD_ADMIN_SECRET=None, LANYARD_DATA_DIR=broker.data_dir, LANYARD_PASSPHRASE=PASSPHRASE)


def test_a_restore_keeps_apps_and_ends_credentials(lanyard, restorer, broker, app):
    agent = app.agent(DATA)
    made = lanyard.json("backup", "saved", stdin=SEAL)
    assert made == {"file": "saved", "bytes": (broker.home / "saved").stat().st_size, "audit_fault": None}
    assert (broker.home / "saved").stat().st_mode & 0o077 == 0

    restored = restorer("restore", "saved", stdin=SEAL)
    assert app.id in restored.stdout
    assert "admin secret will be new" in restored.stderr
    assert "Review these apps" in restored.stderr

    api = broker.start(LANYARD_ADMIN_SECRET=None)
    assert len(broker.stdout.strip()) == 64
    assert not api.bearer(agent.token).is_valid()
    ok(api.anyone.post("/v1/app/auth", client_id=app.client_id, client_secret=app.client_secret))


def test_a_dry_run_says_which_backup_it_is_and_changes_nothing(api, lanyard, restorer, broker, app):
    ok(api.admin.put("/v1/gates/shop", kind="http", url="http://127.0.0.1:9"))
    ok(api.admin.put("/v1/secrets/shop-key", value="a stored value"))
    lanyard("backup", "earlier", stdin=SEAL)
    lanyard("backup", "saved", stdin=SEAL)
    made = api.last_event(event_type="backup_made")
    assert made["target"].endswith(f"/data on {socket.gethostname()}")

    shown = restorer("restore", "saved", "--dry-run", "--json", stdin=SEAL)
    assert json.loads(shown.stdout)["backup"] == {
        "made_at": made["timestamp"],
        "made_by": made["target"],
        "gates": ["shop"],
        "secrets": ["shop-key"],
        "issuers": [],
    }
    assert app.id in shown.stdout
    assert made["target"] in shown.stderr
    assert not broker.data_dir.exists()


@pytest.mark.parametrize(
    "saved",
    [SEAL.encode(), f"{SEAL}\n".encode(), f"\ufeff{SEAL}\r\n".encode(), f"{SEAL}\r\n".encode("utf-16")],
    ids=["bare", "newline", "notepad", "powershell"],
)
def test_a_passphrase_file_reads_the_same_however_it_was_saved(restorer, backup, saved):
    (backup.parent / "pass.txt").write_bytes(saved)
    restorer.with_env(LANYARD_BACKUP_PASSPHRASE="the flag wins")("restore", backup, "--passphrase-file", "pass.txt")


def test_the_passphrase_can_be_a_variable(restorer, backup):
    restorer.with_env(LANYARD_BACKUP_PASSPHRASE=SEAL)("restore", backup)


@pytest.mark.parametrize(
    ("arguments", "stdin", "code", "says"),
    [
        ([], "", MISUSED, "--passphrase-file"),
        ([], "short\n", REFUSED, "8 characters"),
        ([SEAL], SEAL, MISUSED, "never an argument"),
        ([f"--passphrase={SEAL}"], SEAL, MISUSED, "--passphrase"),
        (["--passphrase-file", "missing"], SEAL, REFUSED, "missing cannot be read"),
    ],
)
def test_without_a_good_passphrase_no_file_is_made(lanyard, tmp_path, arguments, stdin, code, says):
    complaint = lanyard("backup", "saved", *arguments, stdin=stdin, code=code).stderr
    assert says in complaint
    assert SEAL not in complaint
    assert list(tmp_path.iterdir()) == []


def test_a_backup_never_overwrites(lanyard, backup):
    before = backup.read_bytes()
    assert "exists" in lanyard("backup", backup, stdin=SEAL, code=REFUSED).stderr
    assert backup.read_bytes() == before


@pytest.mark.parametrize(("again", "code"), [(SEAL, DONE), ("a slip of the hand", REFUSED)])
def test_a_terminal_is_asked_twice(lanyard, tmp_path, again, code):
    with Terminal("backup", "saved", env=lanyard.env) as terminal:
        terminal.answer_hidden("passphrase: ", SEAL)
        terminal.answer_hidden("again: ", again)
        assert terminal.exit_code() == code
    assert SEAL not in terminal.screen
    assert (tmp_path / "saved").exists() == ("Copying the database..." in terminal.screen) == (code == DONE)


def test_data_is_replaced_only_when_asked_and_is_then_kept(restorer, backup, broker):
    earlier = broker.start().app()
    assert "in use" in restorer("restore", backup, "--replace", stdin=SEAL, code=REFUSED).stderr
    broker.stop()
    before = broker.files()
    assert "--replace" in restorer("restore", backup, stdin=SEAL, code=REFUSED).stderr
    assert "wrong" in restorer("restore", backup, "--replace", stdin="not the one", code=REFUSED).stderr
    assert broker.files() == before

    done = restorer("restore", backup, "--replace", stdin=SEAL)
    (kept,) = broker.data_dir.glob("replaced-*")
    assert str(kept) in done.stderr
    assert earlier.id not in done.stdout
    broker.flags = ["--data-dir", str(kept), "--listen", "127.0.0.1:0"]
    ok(broker.start().admin.get(earlier.path))


def test_with_no_keyring_the_folders_passphrase_is_asked_for(restorer, backup, broker):
    restorer = restorer.with_env(LANYARD_PASSPHRASE=None, LANYARD_BACKUP_PASSPHRASE=SEAL)
    assert "LANYARD_PASSPHRASE" in restorer("restore", backup, code=REFUSED).stderr
    with Terminal("restore", str(backup), env=restorer.env) as terminal:
        terminal.answer_hidden("New passphrase: ", "for the folder")
        terminal.answer_hidden("again: ", "for the folder")
        assert terminal.exit_code() == DONE
    broker.start(LANYARD_PASSPHRASE="for the folder")


def test_with_a_keyring_the_new_key_goes_there(restorer, backup, broker, app, keyring):
    result = restorer.with_env(LANYARD_PASSPHRASE=None, **keyring.env).json("restore", backup, stdin=SEAL)
    assert (result["data_dir"], result["replaced"]) == (str(broker.data_dir), None)
    assert app.id in [app["app_id"] for app in result["apps"]]
    assert keyring.count_items() == 1


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_backup_leaves_no_file(lanyard, api, tmp_path, interruption):
    def respond(exchange):
        """The broker, but for a backup that never ends."""
        if exchange.path != "/v1/admin/backup":
            return exchange.reply(api.http.request(exchange.command, exchange.path, content=exchange.body).json())
        exchange.begin_stream()
        exchange.chunk("the start")
        return exchange.wait_for_hang_up()

    folder = tmp_path / "backups"
    folder.mkdir()
    with WebServer() as slow:
        slow.respond = respond
        shell = lanyard.with_env(LANYARD_URL=slow.url, LANYARD_BACKUP_PASSPHRASE=SEAL)
        with shell.start("backup", folder / "saved") as backup:
            wait_for(lambda: any(file.stat().st_size for file in folder.iterdir()), "the start to be written")
            backup.send_signal(interruption)
            assert "no file was left" in backup.communicate(timeout=PATIENCE)[1]
    assert (backup.returncode, list(folder.iterdir())) == (REFUSED, [])
