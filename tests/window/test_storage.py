"""The Storage screen: tokens and their snippets, the upstream bucket and the deny-list."""

import os
import socket
import sys
from contextlib import closing
from pathlib import Path

import pytest

from support.certificates import Authority
from support.s3 import (
    AWS_ISOLATION,
    BUCKET,
    SCOPES,
    UPSTREAM_KEYS,
    DenyListServer,
    Storage,
    Workspace,
    fails,
    moto_upstream,
    on_loopback,
    status,
)
from window.gate_helpers import run
from window.remote import Remote, add

SAMPLE = "ai/lanyard-test"
CLIENTS = {"boto3": ("import boto3", "python"), "AWS CLI": ("lanyard_s3", "sh"), "rclone": ("RCLONE", "sh")}


@pytest.fixture
def paste_into(desktop, page, api, display):
    """Copies a client's snippet and runs it as it is."""

    def paste_into(client: str, broker=api) -> str:
        words, program = CLIENTS[client]
        page.click(client)
        page.sees(words)
        snippet = display.paste()
        assert on_loopback(status(broker)["gateway"]["endpoint"]) in snippet
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        bundle = str(Authority(desktop.home, "company").certificate)
        return run(
            snippet,
            program,
            PATH=path,
            HOME=str(desktop.home),
            TMPDIR=str(desktop.home),
            AWS_CA_BUNDLE=bundle,
            **AWS_ISOLATION,
        )

    return paste_into


@pytest.mark.parametrize("perms", [["read", "write", "list"], ["write"]], ids="+".join)
def test_the_three_snippets_work_as_pasted(desktop, page, api, display, paste_into, perms):
    owner = Storage.mint(api.admin, user="me", owner=True)
    page.record()
    page.go("Storage")
    page.click("Make a storage token")
    for perm in {"read", "list"} - set(perms):
        page.click(perm)
    page.click("Create and copy")
    page.sees("Copied")
    fenced = Storage(owner.endpoint, display.paste())
    assert fenced.claims["mcp"]["scopes"] == [{"bucket": BUCKET, "prefix": "ai/", "perms": perms}]

    for client in CLIENTS:
        printed = paste_into(client)
        assert ("lanyard-test" in printed) == ("list" in perms)
        assert owner.get(SAMPLE) == b"hello\n"
        owner.delete_object(Key=SAMPLE)
    assert api.audit(event_type="storage_refused") == []
    assert fenced.token[-16:] not in page.recorded() + desktop.log


def test_an_owner_token_finds_what_an_apps_agents_wrote(page, api, paste_into):
    workspace = Workspace.on(api)
    workspace.fenced.put("ai/report")
    page.go("Storage")
    page.click("Make a storage token")
    page.choose("Whose buckets", f"The agents of {api.credential(workspace.app.id)['name']}")
    page.fill("Bucket", "My Bucket")
    with api.unchanged():
        page.click("Create and copy")
        page.sees_error("A bucket's name is 3 to 63")
    assert page.value("Bucket") == "My Bucket"

    page.click("Everything, as the owner")
    page.click("Create and copy")
    assert [BUCKET in paste_into(client) for client in CLIENTS] == [True] * 3


def test_the_snippets_of_a_remote_broker_carry_its_private_ca(page, paste_into, tmp_path):
    with Remote(tmp_path / "remote") as remote:
        team = remote.serve()
        add(page, "Team", remote.url, remote.authority.certificate)
        page.go("Storage")
        page.click("Make a storage token")
        page.click("Create and copy")
        page.sees("Copied")
        assert ["lanyard-test" in paste_into(client, team) for client in CLIENTS] == [True] * 3


def test_each_live_token_says_whose_buckets_it_opens(page, api):
    Storage.mint(api.admin, user="alice")
    Storage.mint(api.admin, user="bob", owner=True)
    Storage.mint(api.app(*SCOPES, name="reports").agent(*SCOPES))
    page.go("Storage")
    page.sees(f"User alice {BUCKET}/ai/")
    page.sees("User bob Owner, no fence")
    page.sees(f"Agents of reports {BUCKET}/ai/ Held by worker")
    page.go("Chain")
    page.select("Storage token")
    page.sees("Whose buckets: Agents of reports")


def test_a_deregistered_apps_objects_are_warned_of_and_stay_reachable(page, api, display):
    fenced = Storage.mint(api.app(*SCOPES, name="reports").agent(*SCOPES))
    fenced.put("ai/report")
    page.go("Apps")
    page.click("Deregister")
    page.sees(f"Its agents have stored objects, in {BUCKET}")
    page.click("Deregister and end 3 credentials")
    page.sees("No apps yet")

    page.go("Storage")
    page.click("Make a storage token")
    page.choose("Whose buckets", "The agents of reports (deregistered)")
    page.click("Create and copy")
    page.sees("Copied")
    assert Storage(fenced.endpoint, display.paste()).get("ai/report") == b"data"


def test_revoking_an_agent_stops_its_next_s3_request(page, api):
    workspace = Workspace.on(api)
    workspace.fenced.put("ai/report")
    with fails(403, "AccessDenied"):
        workspace.fenced.put("private/report")
    page.sees_item("Storage token", "Under ai/ only")
    page.sees_item("Refused", "Outside ai/")

    page.select("Agent worker")
    page.sees_item("Storage token", "Under ai/ only", "would end")
    page.click("Revoke 2 credentials")
    page.sees("Revoked 2 credentials")
    with fails(403, "InvalidToken"):
        workspace.fenced.get("ai/report")
    assert workspace.owner.keys() == ["ai/report"]


def test_an_upstream_is_checked_used_watched_and_left(desktop, page, api):
    fenced = Workspace.on(api).fenced
    page.record()
    page.go("Storage")
    with moto_upstream() as upstream:
        bucket = upstream.new_bucket()
        page.click("Use an upstream bucket")
        for field in ["Endpoint", "Bucket", "Region"]:
            page.fill(field, bucket[field.lower()])
        page.fill("Access key id", bucket["access_key_id"])
        page.fill("Secret access key", "a wrong key")
        page.click("Check and save")
        page.sees_error("key")
        assert (status(api)["upstream"], page.value("Bucket")) == (None, bucket["bucket"])

        page.fill("Secret access key", bucket["secret_access_key"])
        page.click("Check and save")
        page.sees(f"Objects Working Kept in {bucket['bucket']}")
        fenced.put("ai/report")
        keys = [entry["Key"] for entry in upstream.s3.list_objects_v2(Bucket=bucket["bucket"])["Contents"]]
        assert any(key.endswith("ai/report") for key in keys)
        assert not [key for key in UPSTREAM_KEYS.values() if key in page.recorded() + desktop.log]

    with fails(503, "ServiceUnavailable"):
        fenced.get("ai/report")
    page.sees("Objects Failing")
    page.click("Stop using it")
    page.click("Use the data folder")
    page.sees("Objects Working")
    assert fenced.keys() == []


def test_a_deny_list_is_set_and_its_health_is_pushed(page, api):
    fenced = Workspace.on(api).fenced
    page.go("Storage")
    with closing(DenyListServer()) as feed:
        page.click("Poll a deny-list")
        page.fill("Feed URL", "revoked.json")
        page.click("Save and poll")
        page.sees_error("The URL must be an http")
        page.fill("Feed URL", feed.url)
        page.fill("Seconds between polls", "1")
        feed.needs = {"X-System-Key": "for-tests"}
        page.fill("Headers (optional)", "X-System-Key: for-tests")
        page.click("Save and poll")
        page.sees("Outside deny-list Working")
        page.sees("Headers x-system-key")
        fenced.put("ai/before")

        feed.reply = (500, b"")
        page.sees("Outside deny-list Failing")
        assert fenced.send("PUT", f"/{BUCKET}/ai/meanwhile")[0] >= 400

        page.click("Turn off")
        page.click("Stop polling")
        page.sees("Outside deny-list Off")
    fenced.put("ai/after")
    assert fenced.keys() == ["ai/after", "ai/before"]


def test_the_feed_of_revoked_connections_shows_its_health(desktop):
    with closing(DenyListServer()) as feed:
        feed.list(under="revoked_pubkeys")
        settings = {"ENABLED": "1", "ENDPOINT": feed.url, "REFRESH_SECS": "1"}
        page = desktop.open(**{f"FULA_MCP_CONNECTION_REVOCATION_{name}": value for name, value in settings.items()})
        page.go("Storage")
        page.sees("Revoked connections Working")
        feed.reply = (500, b"")
        page.sees("Revoked connections Failing")


def test_a_taken_port_stops_only_the_gateway(desktop):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        page = desktop.open(LANYARD_S3_LISTEN=address)
        page.go("Storage")
        page.sees("Not listening")
        page.sees_error(address)
        page.click("Make a storage token")
        page.click("Create and copy")
        page.sees("no endpoint to put in a snippet")
        assert page.texts("label") == ["Token"]
