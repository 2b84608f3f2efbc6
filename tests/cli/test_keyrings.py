"""Keyrings that differ from GNOME's: one that hides what is locked, and one with no default collection."""

import json

import pytest

from cli.shell import REFUSED, Shell
from support.broker import environment
from support.bus_service import BusService
from support.keyring import SERVICE
from support.ports import reserve_port

COLLECTION = "/org/freedesktop/secrets/collection/passwords"


class PasswordManager(BusService):
    """A Secret Service with one collection, in which a search finds nothing. It has no default collection."""

    def __init__(self, keyring, is_locked: bool, agrees_to_unlock: bool = False):
        super().__init__(keyring, SERVICE)
        self.is_locked, self._agrees_to_unlock = is_locked, agrees_to_unlock
        self.searches_while_unlocked = 0

    def on_opensession(self, _):
        return "vo", (("ay", bytes([2] * 128)), "/org/freedesktop/secrets/session/1")

    def on_searchitems(self, _):
        self.searches_while_unlocked += not self.is_locked
        return "aoao", ([], [])

    def on_readalias(self, _):
        return "o", ("/",)

    def on_unlock(self, _):
        self.is_locked = not self._agrees_to_unlock
        return "aoo", ([] if self.is_locked else [COLLECTION], "/")

    def on_getall(self, _):
        return "a{sv}", ({"Collections": ("ao", [COLLECTION]), "Locked": ("b", self.is_locked)},)

    def on_get(self, message):
        _, (properties,) = self.on_getall(message)
        return "v", (properties[message.body[1]],)


@pytest.fixture
def shell(broker, keyring):
    addresses = {"LANYARD_URL": f"http://127.0.0.1:{reserve_port()}", "LANYARD_LISTEN": "127.0.0.1:0"}
    return Shell(environment(broker.home, LANYARD_DATA_DIR=broker.data_dir, **addresses, **keyring.env))


def test_a_key_is_not_called_lost_while_a_collection_is_locked(shell, broker, keyring):
    broker.start(LANYARD_PASSPHRASE=None, **keyring.env)
    broker.stop()
    keyring.stop()
    with PasswordManager(keyring, is_locked=True):
        assert "keyring is locked" in shell("serve", code=REFUSED).stderr

    with PasswordManager(keyring, is_locked=True, agrees_to_unlock=True) as manager:
        said = shell("serve", code=REFUSED).stderr
    assert manager.searches_while_unlocked == 1
    assert "a database that is not open" in said
    assert "afresh" not in said


def test_doctor_and_serve_agree_about_a_keyring_with_no_default_collection(shell, keyring):
    keyring.stop()
    with PasswordManager(keyring, is_locked=False):
        checks = json.loads(shell("doctor", "--json", code=REFUSED).stdout)["checks"]
        (check,) = (one for one in checks if one["name"] == "keyring")
        assert (check["status"], "no default collection" in check["detail"]) == ("warning", True)
        assert "no default collection" in shell("serve", code=REFUSED).stderr
