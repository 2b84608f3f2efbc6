"""`lanyard run` at a broker that has neither run tokens nor a fixed end."""

import subprocess

import pytest

from support.broker import LANYARD
from support.callers import DATA
from support.waiting import PATIENCE

pytestmark = pytest.mark.parametrize("binaries", ["new CLI, old broker"], indirect=True)


@pytest.fixture
def start(api, broker):
    app = api.app()
    env = broker.env(LANYARD_URL=api.url, LANYARD_CLIENT_ID=app.client_id, LANYARD_CLIENT_SECRET=app.client_secret)
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = ["--", "sh", "-c", 'echo "$LANYARD_TOKEN"; cat']
    return lambda *flags: subprocess.Popen(
        [LANYARD, "run", "--scope", DATA, *flags, *command], env=env, text=True, **streams
    )


def test_a_ttl_ends_a_token_that_is_renewed(api, start):
    with start("--ttl", "3s") as process:
        holder = api.bearer(process.stdout.readline().strip())
        end = holder.claims["exp"]
        while (reply := holder.post("/v1/token/renew")).is_success:
            holder = api.bearer(reply.json()["access_token"])
            assert holder.claims["iat"] < end + PATIENCE
        assert api.node_of(holder)["state"] == "revoked"
        assert "--ttl" in process.communicate("", PATIENCE)[1]


def test_a_proxy_is_refused(api, start):
    with start("--proxy") as process:
        printed, complaint = process.communicate("", PATIENCE)
    assert (process.returncode, printed, api.credentials(kind="agent")) == (1, "", [])
    assert "newer Lanyard broker" in complaint
