"""`lanyard serve`: its settings, its admin secret and its data folder."""

import re
import signal
import socket
import sqlite3
import stat
from contextlib import closing

import pytest

from support.broker import ADMIN_SECRET
from support.callers import DATA
from support.events import subscribe
from support.replies import ok, refused


def log_in(api, secret):
    return api.anyone.post("/v1/admin/auth", secret=secret)


@pytest.mark.parametrize("prefix", ["LANYARD", "AA"])
def test_settings_come_from_the_environment_in_both_spellings(broker, prefix):
    settings = {"TRUST_DOMAIN": "corp.test", "ISSUER": "corp-broker", "AUDIENCE": "corp-api", "MAX_TTL": "100"}
    settings |= {"ADMIN_SECRET": ADMIN_SECRET, "DATA_DIR": broker.data_dir, "LISTEN": "127.0.0.1:0"}
    broker.flags = []
    api = broker.start(**{"LANYARD_ADMIN_SECRET": None} | {f"{prefix}_{name}": v for name, v in settings.items()})
    api.admin_secret = ADMIN_SECRET

    app = api.app()
    agent = app.agent(DATA)
    assert agent.is_valid()
    assert agent.id.startswith("spiffe://corp.test/agent/")
    assert (agent.claims["iss"], agent.claims["aud"]) == ("corp-broker", ["corp-api"])
    assert {it.claims["exp"] - it.claims["iat"] for it in (api.admin, app, agent, api.edit_token())} == {100}
    assert "lanyard.db" in broker.files()


def test_agentwrits_port_and_bind_address_are_read(broker):
    broker.flags = ["--data-dir", str(broker.data_dir)]
    api = broker.start(AA_BIND_ADDRESS="127.0.0.2", AA_PORT="0")
    assert api.http.base_url.host == "127.0.0.2"
    assert api.http.base_url.port != 7311
    ok(api.anyone.get("/v1/health"))


def test_a_flag_beats_a_variable_and_lanyards_spelling_beats_agentwrits(broker, tmp_path):
    api = broker.start(LANYARD_DATA_DIR=tmp_path / "unused", LANYARD_ISSUER="ours", AA_ISSUER="theirs")
    assert api.admin.claims["iss"] == "ours"
    assert not (tmp_path / "unused").exists()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LANYARD_ADMIN_SECRET", ""),
        ("LANYARD_MAX_TTL", "soon"),
        ("LANYARD_MAX_TTL", "0"),
        ("AA_MAX_TTL", "-5"),
        ("LANYARD_TRUST_DOMAIN", "Not a/domain"),
        ("LANYARD_LISTEN", "nowhere"),
        ("AA_PORT", "65536"),
        ("LANYARD_KEYRING_TIMEOUT", "never"),
        ("LANYARD_TLS_CERT", "without-a-key.pem"),
        ("LANYARD_TLS_CLIENT_CA", "without-a-certificate.pem"),
    ],
)
def test_a_bad_setting_stops_the_start_with_its_name(broker, name, value):
    if name in ("LANYARD_LISTEN", "AA_PORT"):
        broker.flags = ["--data-dir", str(broker.data_dir)]
    assert name in broker.refuses_to_start(**{name: value})
    assert broker.files() == {}


def test_plain_http_beyond_loopback_must_be_asked_for(broker):
    broker.flags = ["--data-dir", str(broker.data_dir), "--listen", "0.0.0.0:0"]
    assert "--insecure-http" in broker.refuses_to_start()
    api = broker.start("--insecure-http")
    health = f"http://127.0.0.1:{api.http.base_url.port}/v1/health"
    ok(api.http.get(health))
    refused(api.http.get(health, headers={"Host": "evil.example"}), 403)


def test_a_made_admin_secret_is_printed_once_and_only_its_hash_is_kept(broker):
    api = broker.start(LANYARD_ADMIN_SECRET=None)
    (secret,) = re.findall(r"\b[0-9a-f]{64}\b", broker.stdout)
    ok(log_in(api, secret))
    assert secret not in broker.stderr
    broker.kill()

    ok(log_in(broker.start(LANYARD_ADMIN_SECRET=None), secret))
    assert broker.stdout == ""
    assert secret.encode() not in b"".join(broker.files().values())


def test_a_new_admin_secret_in_the_environment_ends_the_old_one_and_its_tokens(broker):
    old_token = broker.start().admin.token
    broker.stop()
    api = broker.start(LANYARD_ADMIN_SECRET=f"new-{ADMIN_SECRET}")
    refused(log_in(api, ADMIN_SECRET), 401)
    assert (api.bearer(old_token).is_valid(), api.admin.is_valid()) == (False, True)
    with api.unchanged():
        assert api.admin.post("/v1/admin/secret").is_client_error


def test_a_stored_admin_secret_can_be_replaced(broker):
    api = broker.start(LANYARD_ADMIN_SECRET=None)
    api.admin_secret = re.search("[0-9a-f]{64}", broker.stdout)[0]
    admin = api.admin
    new = ok(admin.post("/v1/admin/secret"), 201)["secret"]
    assert not admin.is_valid()
    refused(log_in(api, api.admin_secret), 401)
    ok(log_in(api, new))


@pytest.mark.parametrize("exists", [False, True], ids=["new folder", "open folder"])
def test_the_data_folder_is_private(broker, exists):
    if exists:
        broker.data_dir.mkdir(mode=0o755)
    broker.start().app()
    assert stat.S_IMODE(broker.data_dir.stat().st_mode) == 0o700
    assert {stat.S_IMODE(path.stat().st_mode) for path in broker.data_dir.iterdir()} == {0o600}


def test_one_process_owns_a_data_folder(broker):
    api = broker.start()
    assert str(broker.data_dir) in broker.refuses_to_start()
    assert api.app().is_valid()


def test_a_taken_port_is_named_with_the_way_out(broker):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        broker.flags[-1] = address
        # With no secret set: one printed by a start that then failed would be easy to lose.
        complaint = broker.refuses_to_start(LANYARD_ADMIN_SECRET=None)
    assert address in complaint
    assert "--listen" in complaint
    broker.flags[-1] = "127.0.0.1:0"
    broker.start(LANYARD_ADMIN_SECRET=None)
    assert re.search("[0-9a-f]{64}", broker.stdout)


def test_data_from_a_newer_lanyard_is_left_alone(broker):
    broker.start()
    broker.stop()
    with closing(sqlite3.connect(broker.data_dir / "lanyard.db")) as database:
        database.execute("PRAGMA user_version = 9999")
    assert "newer" in broker.refuses_to_start()


def test_a_file_that_is_no_database_is_left_alone(broker):
    broker.data_dir.mkdir()
    (broker.data_dir / "lanyard.db").write_text("not a database\n" * 100)
    assert "lanyard.db" in broker.refuses_to_start()


def test_each_data_folder_has_its_own_signing_key(broker, api):
    assert not api.bearer(broker.start().admin.token).is_valid()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=lambda how: how.name)
def test_a_signal_stops_it_cleanly_with_a_stream_open(broker, how):
    with subscribe(broker.start().admin) as stream:
        assert stream.next().name == "remediation"
        broker.stop(how)
