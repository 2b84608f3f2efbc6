"""The master key, in a real gnome-keyring or under a passphrase. A failed unlock leaves every file as it was."""

import pytest

from support.api import Api
from support.broker import ADMIN_SECRET, LISTENING, PASSPHRASE, Broker
from support.replies import ok
from support.terminal import Terminal

pytestmark = pytest.mark.slow

ASKED = "(?i)passphrase.*: ?$"


@pytest.fixture
def with_keyring(keyring):
    return {"LANYARD_PASSPHRASE": None, **keyring.env}


def seal(broker, **variables) -> str:
    """Makes a vault, and returns a token that is valid only under its signing key."""
    token = broker.start(**variables).app().token
    broker.stop()
    return token


def master_key_home(api) -> str:
    return ok(api.admin.get("/v1/admin/broker"))["master_key"]


def test_the_keyring_holds_one_key_for_each_data_folder(broker, keyring, with_keyring, tmp_path_factory):
    token = seal(broker, **with_keyring)
    with Broker(tmp_path_factory.mktemp("other")) as other:
        seal(other, **with_keyring)
    keyring.stop()
    keyring.start()

    api = broker.start(**with_keyring)
    assert api.bearer(token).is_valid()
    assert master_key_home(api) == "keyring"
    assert keyring.count_items() == 2


def test_a_moved_data_folder_still_finds_its_key(broker, with_keyring, tmp_path_factory):
    token = seal(broker, **with_keyring)
    with Broker(tmp_path_factory.mktemp("moved")) as moved:
        broker.data_dir.rename(moved.data_dir)
        assert moved.start(**with_keyring).bearer(token).is_valid()


@pytest.mark.parametrize(("fault", "named"), [("stop", "keyring"), ("lock", "locked"), ("hang", "answer")])
def test_a_keyring_out_of_reach_is_named_and_the_vault_opens_once_it_is_back(
    broker, keyring, with_keyring, fault, named
):
    token = seal(broker, **with_keyring)
    getattr(keyring, fault)()
    complaint = broker.refuses_to_start(LANYARD_KEYRING_TIMEOUT="2", **with_keyring)
    assert "keyring" in complaint
    assert named in complaint

    keyring.stop()
    keyring.start()
    assert broker.start(**with_keyring).bearer(token).is_valid()


def test_no_new_key_is_made_over_a_vault_whose_keyring_was_emptied(broker, keyring, with_keyring):
    seal(broker, **with_keyring)
    keyring.empty()
    assert "keyring" in broker.refuses_to_start(**with_keyring)
    assert keyring.count_items() == 0


def test_a_passphrase_does_not_replace_a_key_in_the_keyring(broker, with_keyring):
    seal(broker, **with_keyring)
    assert "keyring" in broker.refuses_to_start()


@pytest.mark.parametrize("fault", ["stop", "lock", "hang"])
def test_a_first_start_without_a_working_keyring_makes_no_vault(broker, keyring, with_keyring, fault):
    getattr(keyring, fault)()
    complaint = broker.refuses_to_start(LANYARD_KEYRING_TIMEOUT="2", **with_keyring)
    assert "keyring" in complaint
    assert master_key_home(broker.start()) == "passphrase"


def test_with_no_keyring_and_no_terminal_it_names_the_variable(broker):
    assert "LANYARD_PASSPHRASE" in broker.refuses_to_start(LANYARD_PASSPHRASE=None)
    assert "LANYARD_PASSPHRASE" in broker.refuses_to_start(LANYARD_PASSPHRASE="")


def test_a_passphrase_leaves_the_keyring_alone(broker, keyring):
    assert master_key_home(broker.start(**keyring.env)) == "passphrase"
    assert keyring.count_items() == 0


def test_only_the_right_passphrase_opens_its_vault(broker, keyring, with_keyring):
    token = seal(broker)
    assert "passphrase" in broker.refuses_to_start(LANYARD_PASSPHRASE=f"not {PASSPHRASE}")
    assert "LANYARD_PASSPHRASE" in broker.refuses_to_start(**with_keyring)
    assert keyring.count_items() == 0
    assert broker.start().bearer(token).is_valid()


def test_an_accented_passphrase_opens_its_vault_however_it_is_composed(broker):
    token = seal(broker, LANYARD_PASSPHRASE="caf\u00e9 au lait")
    assert broker.start(LANYARD_PASSPHRASE="cafe\u0301 au lait").bearer(token).is_valid()


def test_a_terminal_is_asked_for_the_passphrase_twice_when_new_and_then_once(broker):
    tokens = []
    for times in (2, 1):
        with Terminal("serve", *broker.flags, env=broker.env(LANYARD_PASSPHRASE=None)) as terminal:
            for _ in range(times):
                terminal.answer_hidden(ASKED, PASSPHRASE)
            api = Api(terminal.expect(LISTENING)[1], ADMIN_SECRET)
            tokens.append(api.admin.token)
            assert api.bearer(tokens[0]).is_valid()
            assert PASSPHRASE not in terminal.screen
