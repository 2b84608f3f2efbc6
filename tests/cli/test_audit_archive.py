"""`lanyard audit archive`, and `audit verify` with archives."""

import csv
import shutil
import signal
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from itertools import permutations
from pathlib import Path
from threading import Event

import pytest

from cli.shell import MISUSED, REFUSED, UNREACHABLE, lines
from connect.proxy import proxy_to
from support.callers import DATA
from support.small_disk import SmallDisk
from support.waiting import PATIENCE, wait_for

FETCH, CHECK, REMOVE = "GET /v1/audit/archive", "POST /v1/audit/archive/verify", "POST /v1/audit/archive"


@pytest.fixture
def lanyard(own_shell):
    return own_shell


@pytest.fixture
def folder(broker) -> Path:
    (broker.home / "archives").mkdir()
    return broker.home / "archives"


def after_some_events(broker) -> str:
    broker.api.app().agent(DATA)
    return datetime.now(UTC).isoformat()


def archive(lanyard, broker, name: str) -> Path:
    lanyard("audit", "archive", "--before", after_some_events(broker), name)
    return broker.home / name


def verify(lanyard, *files, **options):
    return lanyard("audit", "verify", *(word for file in files for word in ("--archive", file)), **options)


def archived(lanyard) -> int:
    return lanyard.json("audit", "verify")["archived"]


def test_old_events_move_to_a_private_file_and_the_rest_go_on(lanyard, broker, tmp_path):
    before = after_some_events(broker)
    old = broker.api.audit(until=before)
    last, name = len(old), f"lanyard-audit-000001-{len(old):06}.jsonl"
    result = {"count": last, "first": 1, "last": last, "last_hash": old[-1]["hash"], "file": name}
    assert lanyard.json("audit", "archive", "--before", before, "--dry-run") == result | {"dry_run": True}
    assert (archived(lanyard), list(broker.home.glob("*lanyard-audit*"))) == (0, [])

    assert lanyard.json("audit", "archive", "--before", before, umask=0) == result | {"dry_run": False}
    (file,) = broker.home.glob("*lanyard-audit*")
    assert (file.name, file.stat().st_mode & 0o777) == (name, 0o600)
    assert [event["hash"] for event in lines(file.read_text())] == [event["hash"] for event in old]
    assert f"Archived: the first {last}. They were not checked" in verify(lanyard).stdout
    assert f"{name} is intact, and joins the rest. Events: 1 to {last}." in verify(lanyard, name).stdout

    rest = lanyard("audit", "export")
    assert (lines(rest.stdout), rest.stderr) == (broker.api.audit(), "")
    assert lines(rest.stdout)[0]["prev_hash"] == old[-1]["hash"]
    exported = lanyard("audit", "export", "--format", "csv", "--type", "audit_archived").stdout.splitlines()
    assert [row["last_hash"] for row in csv.DictReader(exported)] == [old[-1]["hash"]]
    with lanyard.following(tmp_path / "shown", "audit", "--json", "-n", "1") as shown:
        wait_for(shown, "the last event")
        made = broker.api.app().id
        wait_for(lambda: made in [event.get("app_id") for event in shown()], "the next event")

    again = lanyard("audit", "archive", "--before", before)
    assert ("no event" in again.stderr, list(broker.home.glob("*lanyard-audit*"))) == (True, [file])


@pytest.mark.slow
def test_an_archive_of_many_pages(lanyard, broker):
    app = broker.api.app()
    for _ in range(2200):
        app.launch_token(DATA)
    middle = broker.api.audit(offset=1100, limit=1)[0]["timestamp"]
    assert lanyard.json("audit", "archive", "--before", middle, "old")["count"] == 1100
    assert (broker.home / "old").stat().st_size > 256 << 10
    exported = lanyard("audit", "export")
    numbers = [int(event["id"].removeprefix("evt-")) for event in lines(exported.stdout)]
    assert (numbers, exported.stderr) == (list(range(1101, 1101 + len(numbers))), "")
    assert lines(exported.stdout)[-1] == broker.api.last_event()
    verify(lanyard, "old")

    kept = (broker.home / "old").read_text().splitlines(keepends=True)
    (broker.home / "old").write_text("".join(kept[:1000] + kept[1001:]))
    assert "evt-001001" in verify(lanyard, "old", code=REFUSED).stderr


def test_archives_must_join_each_other_and_the_trail(lanyard, broker):
    files = [archive(lanyard, broker, name) for name in "abc"]
    for order in permutations(files):
        assert verify(lanyard, *order).stdout.count("joins the rest") == 3
    verify(lanyard, *files, files[1])
    for left_out in files:
        first, *_, last = (event["number"] for event in lines(left_out.read_text()))
        others = [file for file in files if file != left_out]
        assert f"events {first} to {last} are in none" in verify(lanyard, *others, code=REFUSED).stderr
    result = lanyard.json("audit", "verify", "--archive", "c", "a", code=REFUSED)
    assert (result["intact"], [found["file"] for found in result["archives"]]) == (False, ["a", "c"])
    assert "in none" in result["archive_fault"]


def test_an_archive_of_another_history_does_not_join(lanyard, broker):
    broker.stop()
    shutil.copytree(broker.data_dir, broker.home / "copy")
    archive(lanyard.with_env(LANYARD_URL=broker.start().url), broker, "other")
    broker.stop()
    broker.flags[1] = str(broker.home / "copy")
    lanyard = lanyard.with_env(LANYARD_URL=broker.start().url)
    after_some_events(broker)
    assert "does not join this broker's trail" in verify(lanyard, "other", code=REFUSED).stderr
    archive(lanyard, broker, "own")
    assert "does not join" in verify(lanyard, "own", "other", code=REFUSED).stderr


def test_an_archive_that_was_saved_again_verifies_and_one_that_was_changed_does_not(lanyard, broker):
    file = archive(lanyard, broker, "old")
    text = file.read_text()
    for encoding, newline in [("utf-8", "\r\n"), ("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]:
        file.write_text(text + "\n", encoding, newline=newline)
        verify(lanyard, file)

    first, second, *others = text.splitlines(keepends=True)
    changed = {
        first + second.replace("success", "denied") + "".join(others): "evt-000002 is altered",
        first + "".join(others): "evt-000002",
        first + second: "events 3 to",
        text[:-20]: "old",
        "name,age\n": "old",
        "\n": "holds no events",
        "x" * (2 << 20): "line 1 is too long",
    }
    for content, says in changed.items():
        file.write_text(content)
        assert says in verify(lanyard, "old", code=REFUSED).stderr
    assert "missing cannot be read" in verify(lanyard, "missing", code=REFUSED).stderr


def test_a_place_that_cannot_be_used_removes_nothing(lanyard, broker, folder):
    command = ["audit", "archive", "--before", after_some_events(broker)]
    taken = broker.home / lanyard.json(*command, "--dry-run")["file"]
    taken.write_text("mine")
    (folder / "link").symlink_to("nowhere")
    for place in ([], [taken], [folder], [folder / "link"]):
        assert "exists already" in lanyard(*command, *place, code=REFUSED).stderr
    assert "does not exist" in lanyard(*command, "nowhere/old", code=REFUSED).stderr
    assert "file's name" in lanyard(*command, "-", code=MISUSED).stderr
    assert "--before" in lanyard("audit", "archive", code=MISUSED).stderr
    with SmallDisk(broker.home / "small", 1) as disk:
        disk.fill()
        assert "full" in lanyard(*command, broker.home / "small/old", under=disk.under, code=REFUSED).stderr
        assert [path.name for path in disk.from_outside.iterdir()] == ["filler"]
    assert (archived(lanyard), taken.read_text(), list(broker.home.glob(".lanyard-audit*"))) == (0, "mine", [])


def test_a_broken_trail_is_not_archived(lanyard, broker, folder):
    before = after_some_events(broker)
    with closing(sqlite3.connect(broker.data_dir / "lanyard.db")) as database, database:
        database.execute("UPDATE audit SET record = replace(record, 'success', 'denied') WHERE number = 2")
    complaint = lanyard("audit", "archive", "--before", before, folder / "old", code=REFUSED).stderr
    assert ("evt-000002" in complaint, "No event was removed" in complaint) == (True, True)
    assert (list(folder.iterdir()), broker.api.audit()[0]["id"]) == ([], "evt-000001")


@pytest.mark.parametrize("step", [FETCH, CHECK])
@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_archive_removes_nothing_and_leaves_no_file(lanyard, broker, folder, step, interruption):
    before, reached, is_over = after_some_events(broker), Event(), Event()
    with proxy_to(broker.api.http) as proxy:
        proxy.before = lambda request: request.startswith(step) and (reached.set(), is_over.wait(PATIENCE))
        proxy.requests_to_lose = [step]
        shell = lanyard.with_env(LANYARD_URL=proxy.url)
        with shell.start("audit", "archive", "--before", before, folder / "old") as command:
            assert reached.wait(PATIENCE)
            assert len(list(folder.iterdir())) == 1
            command.send_signal(interruption)
            assert "no file was left" in command.communicate(timeout=PATIENCE)[1]
        is_over.set()
    assert (command.returncode, list(folder.iterdir()), archived(lanyard)) == (REFUSED, [], 0)


@pytest.mark.parametrize("step", [FETCH, CHECK])
def test_a_lost_reply_before_the_removal_leaves_no_file(lanyard, broker, folder, step):
    with proxy_to(broker.api.http) as proxy:
        proxy.replies_to_lose = [step]
        shell = lanyard.with_env(LANYARD_URL=proxy.url)
        shell("audit", "archive", "--before", after_some_events(broker), folder / "old", code=UNREACHABLE)
    assert (list(folder.iterdir()), archived(lanyard)) == ([], 0)


@pytest.mark.parametrize("lost", ["requests_to_lose", "replies_to_lose"])
def test_the_file_stays_once_the_removal_was_asked_for(lanyard, broker, lost):
    with proxy_to(broker.api.http) as proxy:
        proxy.before = lambda request: request == REMOVE and getattr(proxy, lost).append(REMOVE)
        shell = lanyard.with_env(LANYARD_URL=proxy.url)
        failed = shell("audit", "archive", "--before", after_some_events(broker), "first", code=UNREACHABLE)
    assert "Keep first" in failed.stderr
    assert (archived(lanyard) > 0) == (lost == "replies_to_lose")
    verify(lanyard, "first")
    # If nothing was removed, the two overlap.
    verify(lanyard, archive(lanyard, broker, "second"), "first")
