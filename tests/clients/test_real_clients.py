"""Each real client, from its own `mcp add` through Import, a read, two writes and Disconnect."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from clients.programs import PATIENCE
from connect.computer import KEY
from support.mcp_servers import filesystem
from support.replies import ok
from support.waiting import wait_for


@pytest.mark.timeout(6 * PATIENCE)
def test_a_server_works_as_before_but_for_changes_and_comes_back_at_disconnect(client):
    computer, api, notes = client.computer, client.computer.api, client.project / "notes.txt"
    notes.write_text("as it was")

    def write(content: str) -> str:
        return client.call("files", "write_file", path=str(notes), content=content)

    def files_with_the_key() -> list:
        configs = [computer.file(client.id), client.project / ".gemini/settings.json"]
        return [config for config in configs if config.exists() and KEY in config.read_text()]

    # Codex keeps it for the user. The other two keep it for the project, each in its own way.
    client.add_server("files", filesystem(client.project), f"FILES_TOKEN={KEY}")
    (config,) = files_with_the_key()
    computer.run("gate", "import", "--from", client.id, "--project", client.project, "--ask", "--yes")
    assert (files_with_the_key(), list(computer.secrets())) == ([], ["files.FILES_TOKEN"])

    assert "as it was" in client.call("files", "read_text_file", path=str(notes))

    assert "Lanyard refused" in write("unasked")
    assert notes.read_text() == "as it was"

    api.switch(True)
    with ThreadPoolExecutor() as pool:
        turn = pool.submit(write, "approved")

        def waiting() -> list:
            assert not turn.done(), turn.result()
            return ok(api.admin.get("/v1/requests"))["requests"]

        (request,) = wait_for(waiting, "the request", PATIENCE)
        assert notes.read_text() == "as it was"
        computer.run("request", "allow", request["id"])
        assert "Successfully wrote" in turn.result()
    assert notes.read_text() == "approved"

    api.switch(False)
    computer.run("disconnect", client.id, "--restore", "--yes")
    assert (files_with_the_key(), computer.apps()) == ([config], {})
    write("with no gate")
    assert notes.read_text() == "with no gate"
