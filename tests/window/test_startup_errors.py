"""Each reason for not starting has a screen, and where the cause can be mended, "Try again" then works."""

import socket
import sqlite3
from contextlib import closing

import pytest

from window.page import ENTER

RUNNING = "Load a sample chain"


@pytest.fixture
def used(desktop, page):
    """A data folder whose key is in the keyring, with its window closed."""
    desktop.kill()
    return desktop


def test_a_bad_setting(desktop):
    page = desktop.open(LANYARD_MAX_TTL="soon")
    page.sees("A setting is wrong")
    assert "LANYARD_MAX_TTL" in page.text()


def test_a_taken_port(desktop):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        page = desktop.open(listen=address)
        page.sees("port is taken")
        assert address in page.text()
    page.click("Try again")
    page.sees(f"listening at http://{address}")


def test_a_folder_in_use_and_then_its_passphrase(desktop, broker):
    broker.start(LANYARD_PASSPHRASE="open sesame")
    page = desktop.open()
    page.sees("Lanyard is already running")
    broker.stop()
    page.click("Try again")

    page.fill("Passphrase", "open barley" + ENTER)
    page.sees("The passphrase is wrong")
    page.fill("Passphrase", "open sesame" + ENTER)
    page.sees("Keys behind a passphrase")


def test_with_no_keyring_a_passphrase_is_chosen(desktop, keyring, broker):
    keyring.stop()
    page = desktop.open()
    page.sees("Choose a passphrase")
    page.fill("Passphrase", "open")
    page.sees("fewer than 8 characters")
    page.fill("Passphrase", "open sesame ")
    page.sees("ends with a space")
    page.fill("Passphrase", "open sesame")
    page.stops_seeing("ends with a space")
    page.fill("The same again", "open seasme" + ENTER)
    page.sees("The two passphrases differ")
    page.fill("The same again", "open sesame" + ENTER)
    page.sees("Keys behind a passphrase")

    desktop.kill()
    assert not broker.start(LANYARD_PASSPHRASE="open sesame").is_switch_on()


def test_a_keyring_that_is_gone_then_locked_then_back(used, keyring):
    keyring.stop()
    page = used.open()
    page.sees("The system keyring is not running")
    keyring.start()
    keyring.lock()
    page.click("Try again")
    page.sees("The system keyring is locked")
    keyring.stop()
    keyring.start()
    page.click("Try again")
    page.sees(RUNNING)


def test_a_hanging_keyring(used, keyring):
    keyring.hang()
    page = used.open(LANYARD_KEYRING_TIMEOUT="5")
    page.sees("Starting Lanyard")
    page.sees("The system keyring is not answering")
    keyring.stop()
    keyring.start()
    page.click("Try again")
    page.sees(RUNNING)


def test_an_emptied_keyring(used, keyring):
    keyring.empty()
    used.open().sees("key was not found in the keyring")
    assert keyring.count_items() == 0


def test_newer_data(used):
    with closing(sqlite3.connect(database(used))) as connection:
        connection.execute("PRAGMA user_version = 9999")
    used.open().sees("This data is from a newer Lanyard")


def test_damaged_data(used):
    for path in used.data_dir.glob(f"{database(used).name}*"):
        path.write_bytes(b"not a database" * 1000)
    used.open().sees("data is damaged")


def database(desktop):
    (path,) = desktop.data_dir.glob("*.db")
    return path
