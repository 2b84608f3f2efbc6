"""`lanyard webhook`."""

import pytest

from cli.shell import DONE, MISUSED, REFUSED, table
from gates.web import WebServer
from support.callers import unique
from support.replies import ok
from support.terminal import Terminal
from support.waiting import wait_for

PATH, KEY = "/hooks/a-secret-path", "a-secret-header-value"


@pytest.fixture
def chat(api):
    with WebServer() as receiver:
        yield receiver
        for webhook in stored(api):
            api.admin.delete(f"/v1/webhooks/{webhook['name']}")


def stored(api) -> list[dict]:
    return ok(api.admin.get("/v1/webhooks"))["webhooks"]


def post_a_test(lanyard, chat) -> tuple[str, str | None]:
    """The path and the key that a test message arrives with."""
    chat.requests.clear()
    lanyard("webhook", "test", "chat")
    (post,) = chat.requests
    return post.path, post.headers["X-Key"]


@pytest.mark.parametrize("piped", ["{}\n{}", "\ufeff{}\r\n{}\r\n\r\n"], ids=["plain", "saved on Windows"])
def test_a_webhook_is_added_tested_listed_and_removed(api, lanyard, chat, piped):
    added = lanyard("webhook", "add", "chat", "--header", "X-Key", "--json", stdin=piped.format(chat.url + PATH, KEY))
    assert post_a_test(lanyard, chat) == (PATH, KEY)
    listed = lanyard("webhook", "list").stdout
    (row,) = table(listed)
    assert (row["NAME"], row["HEADERS"], row["LAST POST"][-3:]) == ("chat", "x-key", " ok")
    assert set(row["EVENTS"].split(", ")) == {"approval_requested", "remediation_enabled", "gate_failed"} | {
        f"secret_{what}" for what in ("rejected", "expiring", "expired", "command_failed")
    }
    assert lanyard.json("webhook", "list")["webhooks"] == stored(api)
    assert "a-secret" not in added.stdout + added.stderr + listed

    assert lanyard.json("webhook", "remove", "chat") == {"removed": "chat"}
    assert stored(api) == []
    for action in ("remove", "test"):
        assert "too old" not in lanyard("webhook", action, "chat", code=REFUSED).stderr


def test_a_terminal_is_asked_and_shows_neither(lanyard, chat):
    with Terminal("webhook", "add", "chat", "--header", "X-Key", env=lanyard.env) as terminal:
        terminal.answer_hidden("URL: ", chat.url + PATH)
        terminal.answer_hidden("x-key: ", KEY)
        assert terminal.exit_code() == DONE
    assert ("a-secret" in terminal.screen, post_a_test(lanyard, chat)) == (False, (PATH, KEY))


def test_stored_secrets_stand_for_both(lanyard, chat):
    lanyard("secret", "set", "url", stdin=chat.url + PATH)
    lanyard("secret", "set", "key", stdin=KEY)
    lanyard("webhook", "add", "chat", "--url", "{{secret:url}}", "--header", "X-Key: Bearer {{secret:key}}")
    assert post_a_test(lanyard, chat) == (PATH, f"Bearer {KEY}")


def test_a_webhook_is_changed_only_on_request(api, lanyard, chat):
    lanyard("webhook", "add", "chat", "--header", "X-Key", stdin=f"{chat.url}{PATH}\n{KEY}")
    assert "--replace" in lanyard("webhook", "add", "chat", stdin=chat.url, code=REFUSED).stderr
    changed = lanyard.json("webhook", "add", "chat", "--keep-url", "--event", "token_revoked,gate_removed")
    assert (set(changed["events"]), post_a_test(lanyard, chat)) == ({"token_revoked", "gate_removed"}, (PATH, KEY))
    api.revoke("task", unique("task"))
    wait_for(lambda: len(chat.requests) == 2, "the revocation to be posted")
    lanyard("webhook", "add", "chat", "--replace", stdin=f"{chat.url}/new")
    assert post_a_test(lanyard, chat) == ("/new", None)


def test_a_failed_test_says_why(lanyard, chat):
    chat.respond = lambda exchange: exchange.reply("gone", 410)
    lanyard("webhook", "add", "chat", stdin=chat.url + PATH)
    complaint = lanyard("webhook", "test", "chat", code=REFUSED).stderr
    assert ("410" in complaint, PATH in complaint) == (True, False)
    assert "410" in lanyard.json("webhook", "test", "chat", code=REFUSED)["last_error"]
    lanyard.into_a_closed_pipe("webhook", "test", "chat", "--json", code=REFUSED)
    assert "failed: " in lanyard("webhook", "list").stdout


@pytest.mark.parametrize(
    ("arguments", "stdin", "code", "says"),
    [
        (["chat", "URL"], "", MISUSED, "never an argument"),
        (["URL"], "", MISUSED, "not its URL"),
        (["chat", "--url", "URL"], "", MISUSED, "never an argument"),
        (["chat", "--header", f"X-Key: {KEY}"], "URL", MISUSED, "never an argument"),
        (["chat", "--header", f"X-Key={KEY}"], "URL", MISUSED, "header's name"),
        (["chat", "--header", "X-Key", "--header", "x-key"], "URL", MISUSED, "twice"),
        (["chat"], "", MISUSED, "one line for each"),
        (["chat"], f"URL\n{KEY}", MISUSED, "one line for each"),
        (["chat", "--header", "X-Key"], "URL", MISUSED, "URL, x-key"),
        (["chat", "--event", "gate_fail"], "URL", MISUSED, "gate_failed"),
        (["chat", "--keep-url"], "", MISUSED, "--event"),
        (["chat", "--keep-url", "--event", "gate_failed"], "", REFUSED, "no webhook"),
        (["chat"], KEY, REFUSED, "https"),
    ],
)
def test_bad_input_stores_nothing_and_is_not_quoted(api, lanyard, chat, arguments, stdin, code, says):
    stdin, *arguments = (text.replace("URL", chat.url + PATH) for text in [stdin, *arguments])
    complaint = lanyard("webhook", "add", *arguments, stdin=stdin, code=code).stderr
    assert (says in complaint, "a-secret" in complaint, stored(api)) == (True, False, []), complaint
