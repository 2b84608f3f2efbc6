"""A gate that the last release stored allows no more once today's build has opened its folder."""

from gates.gate import HttpGate, McpGate
from gates.puppet import Puppet
from gates.web import WebServer
from support.broker import Broker
from support.replies import ok, refused


def test_every_later_setting_stays_off(tmp_path, release):
    puppet = Puppet(tmp_path / "puppet")
    with WebServer() as web:
        with Broker(tmp_path, release) as old:
            api = old.start()
            http, mcp = HttpGate(api, web, read_only=["POST /jobs/*"]), McpGate(api, puppet)
            reader, editor = http.reader, mcp.edit_token()
            old.stop()

        with Broker(tmp_path) as new:
            http.api = mcp.api = new.start()
            new.api.switch(True)
            for method in ("POST", "OPTIONS"):
                refused(http.send(method, "/jobs/7", reader.token), 403, "no_edit_scope")
            assert "error" in mcp.request("acme/reset", editor.token)
            assert (web.requests, puppet.messages("acme/reset")) == ([], [])
            assert not {"folders", "inherit", "sampling", "sessions"} & mcp.status.keys()

            ok(new.api.admin.put(f"/v1/gates/{http.name}", **http.definition, patterns=True))
            assert http.send("POST", "/jobs/7", reader.token).status_code == 200
