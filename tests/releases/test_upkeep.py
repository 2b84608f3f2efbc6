"""The commands that look after a broker, against a broker of the other version."""

from contextlib import closing
from dataclasses import replace

from support.broker import Broker
from support.callers import DATA
from support.replies import ok, refused
from support.s3 import UPSTREAM_KEYS, DenyListServer, moto_upstream, status


def test_the_doctor_finds_the_broker(broker, lanyard):
    assert broker.api.url in lanyard(f"doctor --data-dir {broker.data_dir}")


def test_each_secret_and_key_is_rotated(api, app, broker, lanyard):
    agent = app.agent(DATA)
    lanyard("rotate signing-key --yes")
    assert agent.is_valid()
    lanyard("rotate signing-key --end-tokens --yes")
    assert not agent.is_valid()

    ok(replace(app, client_secret=lanyard(f"rotate app-secret {app.id}")).ask_to_log_in())
    refused(app.ask_to_log_in(), 401)

    lanyard("rotate passphrase", LANYARD_NEW_PASSPHRASE="another passphrase for tests")
    broker.stop()
    assert "passphrase" in broker.refuses_to_start()
    broker.start(LANYARD_PASSPHRASE="another passphrase for tests")


def test_the_admin_secret_is_rotated(tmp_path, binaries, lanyard):
    home = tmp_path / "own secret"
    home.mkdir()
    with Broker(home, binaries[1]) as broker:
        api = broker.start(LANYARD_ADMIN_SECRET=None)
        first = broker.stdout.strip()
        second = lanyard("rotate admin-secret", LANYARD_URL=api.url, LANYARD_ADMIN_SECRET=first)
        ok(api.anyone.post("/v1/admin/auth", secret=second))
        refused(api.anyone.post("/v1/admin/auth", secret=first), 401)


def test_a_backup_is_made_and_todays_build_restores_it(app, broker, lanyard):
    passphrase = {"LANYARD_BACKUP_PASSPHRASE": "a passphrase for the backup"}
    lanyard("backup saved", **passphrase)
    home = broker.home / "restored"
    home.mkdir()
    with Broker(home) as restored:
        replace(lanyard, binary=restored.binary)(f"restore saved --data-dir {restored.data_dir}", **passphrase)
        assert ok(restored.start().admin.get(app.path))


def test_the_storage_gateway_is_set_up(api, lanyard):
    with moto_upstream() as upstream, closing(DenyListServer()) as feed:
        bucket = upstream.new_bucket()
        keys = {f"LANYARD_UPSTREAM_{name.upper()}": key for name, key in UPSTREAM_KEYS.items()}
        lanyard(f"storage upstream set {bucket['endpoint']} {bucket['bucket']} --region {bucket['region']}", **keys)
        lanyard(f"storage deny-list set {feed.url} --refresh 10s")
        shown = lanyard("storage status")
        assert (bucket["bucket"] in shown, feed.url in shown) == (True, True)

        lanyard("storage deny-list remove")
        lanyard("storage upstream remove")
        assert (status(api)["upstream"], status(api)["deny_list"]) == (None, None)
