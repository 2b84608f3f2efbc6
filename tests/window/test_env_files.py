"""Importing a .env file in the window, and the agent that was given a real key."""

from support.replies import ok
from support.waiting import wait_for

TOKEN, PASSWORD = "ghp_a1B2c3D4e5F6g7H8i9J0k1L2", "s3cr3t-Kp2v9XqL"
FILE = "# Shop\r\nexport GITHUB_TOKEN={}\r\nGREETING=unshown\r\nPGPASSWORD='{}'\r\nSORT_TOKEN=kept\r\n"


def stored(api) -> dict[str, bool]:
    return {key["name"]: key["releasable"] for key in ok(api.admin.get("/v1/secrets"))["secrets"]}


def test_a_file_is_imported_and_none_of_its_values_reaches_the_page(page, api, tmp_path):
    env, before = tmp_path / ".env", FILE.format(TOKEN, PASSWORD).encode()
    env.write_bytes(before + TOKEN.encode())
    page.record()
    page.go("Keys")
    page.click("Import a .env file…")
    page.fill("File", str(env))
    page.click("Show the plan")
    page.sees_error("line 6: this is not NAME=value")

    env.write_bytes(before)
    page.click("Show the plan")
    page.sees("Store 3 keys")
    page.click_on('[aria-label="Import SORT_TOKEN"]', "")
    page.click_on('[aria-label="PGPASSWORD is releasable"]', "")
    page.click("Rewrite the file")
    page.sees("last readable copy of GITHUB_TOKEN.")
    env.write_bytes(before + b"\r\n")
    page.click("Store 2 keys and rewrite")
    page.sees_error("changed after this was planned")
    assert stored(api) == {}

    page.click("Store 2 keys and rewrite")
    page.sees("read:secret:PGPASSWORD")
    page.sees("lanyard run --env-file FILE --skip GITHUB_TOKEN -- COMMAND")
    assert stored(api) == {"GITHUB_TOKEN": False, "PGPASSWORD": True}
    assert env.read_bytes() == (FILE.format("{{secret:GITHUB_TOKEN}}", "{{secret:PGPASSWORD}}") + "\r\n").encode()
    recorded = page.recorded()
    assert "GREETING" in recorded
    assert not any(value in recorded for value in (TOKEN, PASSWORD, "unshown"))


def test_an_agents_card_says_that_it_holds_the_key_and_revoke_offers_to_replace_it(page, api):
    scope, release = "read:secret:db", "/v1/secrets/db/release"
    ok(api.admin.put("/v1/secrets/db", value=PASSWORD, releasable=True))
    app = api.app(scope, name="shop")
    agent = app.launch_token(scope, agent_name="psql").register(scope)
    page.record()
    page.sees_item("Agent", "psql")
    assert "real key" not in page.text()
    ok(agent.post(release))
    page.sees_item("Holds the real key db", "Revoke won't take it back")

    page.select("Agent psql")
    page.sees("It holds the real key db. Revoking does not take it back.")
    page.click("Revoke 1 credential")
    page.sees("Revoked 1 credential")
    page.click("Replace db")
    assert PASSWORD not in page.recorded()
    page.fill("Value", "the-next-password")
    page.click("Replace key")
    wait_for(lambda: ok(app.agent(scope).post(release))["value"] == "the-next-password", "the key to be replaced")
