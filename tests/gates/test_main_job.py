"""An agent reads at once, is refused a write, writes once allowed to, and is refused again on the very next call."""

import pytest

from gates.gate import BRIDGE, DIRECT, HttpGate, McpGate
from support.mcp_clients import GENERATIONS
from support.mcp_servers import filesystem
from support.replies import ok, refused
from support.waiting import wait_for


@pytest.mark.parametrize("generation", GENERATIONS)
@pytest.mark.parametrize("way", [DIRECT, BRIDGE])
@pytest.mark.slow
def test_an_official_client_and_the_published_filesystem_server(api, tmp_path, way, generation):
    notes = tmp_path / "notes.txt"
    notes.write_text("first")
    gate = McpGate(api, command=filesystem(tmp_path))
    api.switch(False)

    with gate.client(gate.reader, way, generation) as client:

        def write(content, **arguments):
            return client.call("write_file", path=str(notes), content=content, **arguments)

        def is_refused(code, **arguments):
            before = notes.read_text()
            with api.unchanged():
                text = write("never", **arguments).refused(code)
            assert notes.read_text() == before
            return text

        assert {"read_text_file", "write_file"} <= client.tools().keys()
        assert client.call("read_text_file", path=str(notes)).ok() == "first"

        edit = gate.edit_token(tools=["write_file"])
        assert "switch" in is_refused("remediation_disabled", token=edit.token)
        api.switch(True)
        words = is_refused("no_edit_scope")
        assert all(word in words for word in ("edit token", gate.name, "write_file"))

        write("second", token=edit.token).ok()
        assert notes.read_text() == "second"

        api.switch(False)
        is_refused("remediation_disabled", token=edit.token)
        api.switch(True)
        write("third", token=edit.token).ok()
        api.revoke("token", edit.id)
        is_refused("no_edit_scope", token=edit.token)

        gate.save(ask=True)
        call = client.start_call("write_file", path=str(notes), content="approved")
        (request,) = wait_for(lambda: gate.requests, "the request")
        assert notes.read_text() == "third"
        ok(api.admin.post(f"/v1/requests/{request['id']}", decision="allow"))
        call.result().ok()
        assert client.call("read_text_file", path=str(notes)).ok() == "approved"


def test_an_http_api(api, shared_broker, web, secret):
    gate = HttpGate(api, web, headers={"Authorization": f"Bearer {secret.reference}"})
    web.respond = lambda exchange: exchange.reply({"you_are": exchange.headers["Authorization"]})
    api.switch(False)

    def is_refused(code, token=None):
        reached = len(web.requests)
        with api.unchanged():
            text = refused(gate.send("DELETE", "/zones/1", gate.reader, {"X-API-Key": token or ""}), 403, code)
        assert len(web.requests) == reached
        return text

    assert ok(gate.get("/zones")) == {"you_are": f"Bearer {secret.blanked}"}

    edit = gate.edit_token()
    assert "switch" in is_refused("remediation_disabled", edit.token)
    api.switch(True)
    assert "edit token" in is_refused("no_edit_scope")

    ok(gate.send("DELETE", "/zones/1", edit))
    api.switch(False)
    is_refused("remediation_disabled", edit.token)
    api.switch(True)
    ok(gate.send("DELETE", "/zones/2", gate.reader, {"X-API-Key": edit.token}))
    api.revoke("token", edit.id)
    is_refused("no_edit_scope", edit.token)

    reached = [(request.command, request.path) for request in web.requests]
    assert reached == [("GET", "/zones"), ("DELETE", "/zones/1"), ("DELETE", "/zones/2")]
    assert all(request.headers.get_all("Authorization") == [f"Bearer {secret.value}"] for request in web.requests)
    assert edit.token not in web.journal
    assert secret.value not in f"{shared_broker.stdout}{shared_broker.stderr}{api.audit()}{gate.status}"
