"""Keys, the passphrase, backups and starting at login."""

import configparser
import re
import shlex
import socket

from support.broker import BINARIES
from support.callers import DATA
from support.people import add_member
from support.ports import reserve_port
from support.replies import ok
from window.desktop import Desktop
from window.page import ENTER, Page
from window.remote import invalid_fields

WORDS = "correct horse battery"


def back_up(page: Page, file) -> None:
    page.go("Settings")
    page.click("Back up")
    page.fill("Save as", str(file))
    page.fill("Passphrase for this backup", WORDS)
    page.fill("The same again", WORDS + ENTER)
    page.sees("Backed up")
    page.click("Done")


def open_backup(page: Page, file, passphrase: str = WORDS) -> None:
    page.fill("Backup file", str(file))
    page.fill("Its passphrase", passphrase + ENTER)


def test_rotating_the_key_ends_tokens_only_when_asked(page, api):
    agent = api.app().agent(DATA)
    page.go("Settings")
    page.click("Rotate the key")
    page.click("Rotate")
    page.sees("work until they expire, by")
    keys = ok(api.anyone.get("/.well-known/jwks.json"))["keys"]
    assert len(keys) == 2
    assert page.texts("code")[0] in [key["kid"] for key in keys]
    assert agent.is_valid()
    page.click("Done")

    page.click("Rotate the key")
    page.click("The old key may have leaked")
    page.sees("Ends 2 credentials")
    page.click("Rotate and end everything")
    page.sees("No token of the old key works")
    assert not agent.is_valid()


def test_a_refused_backup_keeps_the_form_and_overwrites_nothing(desktop, page, display):
    taken = desktop.home / "taken"
    taken.write_text("mine")
    page.go("Settings")
    page.click("Back up")
    page.fill("Passphrase for this backup", f"{WORDS} ")
    page.sees("ends with a space")
    for file, passphrase, again, field, words in [
        ("~/new", WORDS, "other", "The same again", "differ"),
        ("~/new", "short", "short", "Passphrase for this backup", "at least 8"),
        ("new", WORDS, WORDS, "Save as", "full path"),
        ("~/missing/new", WORDS, WORDS, "Save as", "its folder does not exist"),
        ("~/taken", WORDS, WORDS, "Save as", "exists already"),
    ]:
        page.fill("Save as", file)
        page.fill("Passphrase for this backup", passphrase)
        page.fill("The same again", again + ENTER)
        page.sees_error(words)
        assert invalid_fields(page) == [field]
        assert page.value("Passphrase for this backup") == passphrase
    assert taken.read_text() == "mine"
    assert not (desktop.home / "new").exists()

    page.click("Browse")
    display.save_as("Save a backup", chosen := desktop.home / "chosen.backup")
    page._wait(lambda: page.value("Save as") == str(chosen), "the chosen file")
    page.click("Save backup")
    page.sees("Backed up")
    assert chosen.stat().st_size > 0


def test_a_restore_changes_nothing_until_it_is_confirmed(desktop):
    page = desktop.open(listen=f"127.0.0.1:{reserve_port()}", LANYARD_PASSPHRASE="first")
    api = desktop.api()
    agent = api.app(name="kept").agent(DATA)
    add_member(api, name="backend-dev")
    back_up(page, file := desktop.home / "one.backup")
    api.app(name="later")
    api.switch(True)

    page.click("Change passphrase")
    page.fill("Current passphrase", "wrong")
    page.fill("New passphrase", "second")
    page.fill("The same again", "second" + ENTER)
    page.sees_error("passphrase is wrong")
    assert invalid_fields(page) == ["Current passphrase"]
    page.fill("Current passphrase", "first" + ENTER)
    page.click("Done")

    with api.unchanged():
        page.click("Restore")
        open_backup(page, desktop.home / "window.log")
        page.sees_error("not a Lanyard backup")
        open_backup(page, file, "not the passphrase")
        page.sees_error("passphrase is wrong")
        assert invalid_fields(page) == ["Its passphrase"]
        open_backup(page, file)
        page.sees("Replace this computer's data?")
        assert "kept" in page.text()
        assert f"Broker {desktop.data_dir} on {socket.gethostname()} Gates None" in page.text()
        assert re.search(r"Made \d+ \w+ \d{4}, \d\d:\d\d", page.text())
        assert page.focused() == "Cancel"
        page.press(ENTER)
        page.sees("Your brokers")
    assert list(desktop.data_dir.glob("lanyard.scratch-*")) == []

    page.click("Restore")
    open_backup(page, file)
    page.click("Replace and restore")
    page.sees("The data from before is kept")
    page.sees("remove the rest: backend-dev")
    assert not desktop.api().bearer(agent.token).is_valid()
    assert len(list(desktop.data_dir.glob("replaced-*/lanyard.db"))) == 1
    page.click("Done")
    page.sees("Make a launch token")
    assert page.texts("article h2") == ["kept"]

    desktop.kill()
    desktop.open(LANYARD_PASSPHRASE="second").sees_item("kept")


def test_a_backup_is_the_way_out_of_a_lost_key(desktop, page, api, keyring):
    api.app(name="kept")
    back_up(page, file := desktop.home / "one.backup")
    desktop.kill()
    keyring.empty()
    page = desktop.open()
    page.click("Restore a backup")
    open_backup(page, file)
    page.click("Replace and restore")
    page.click("Done")
    page.sees("Keys behind a passphrase")
    page.sees("Make a launch token")
    assert page.texts("article h2") == ["kept"]


def test_the_passphrase_screen_restores_even_after_the_folder_was_moved_away(desktop):
    page = desktop.open(LANYARD_PASSPHRASE="forgotten")
    desktop.api().app(name="kept")
    back_up(page, file := desktop.home / "one.backup")
    desktop.kill()
    page = desktop.open()
    page.sees("Enter your passphrase")
    desktop.data_dir.rename(desktop.home / "moved")
    page.click("Restore a backup")
    open_backup(page, file)
    page.click("Replace and restore")
    page.click("Done")
    page.sees("Make a launch token")
    assert page.texts("article h2") == ["kept"]


def test_start_at_login(tmp_path, display, keyring):
    with Desktop(tmp_path, display, keyring) as desktop:
        desktop.data_dir = tmp_path / 'my "100%" \\data'
        page = desktop.open(XDG_CONFIG_HOME=tmp_path / "config")
        page.go("Settings")
        page.click("Start at login")
        page.sees("Start at login On")

        entry = configparser.ConfigParser(interpolation=None)
        entry.read(file := tmp_path / "config/autostart/lanyard.desktop")
        words = shlex.split(re.sub(r"\\(\\)|%(%)", r"\1\2", entry["Desktop Entry"]["Exec"]))
        program = str((BINARIES / "lanyard-desktop").resolve())
        assert words == [program, "--hidden", "--data-dir", str(desktop.data_dir), "--listen", "127.0.0.1:0"]
        page.click("Stop starting at login")
        page.sees("Start at login Off")
        assert not file.exists()
