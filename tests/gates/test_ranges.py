"""A `Range` works at an HTTP gate whatever is in the vault, and lets no secret out in pieces."""

import random

import pytest

from gates.vault import store
from support.replies import refused

FILE = random.Random(1).randbytes(200_000)


def serve(web, content: bytes) -> None:
    def respond(exchange):
        if "Range" not in exchange.headers:
            return exchange.reply(content, headers={"Accept-Ranges": "bytes"})
        first, last = exchange.headers["Range"].removeprefix("bytes=").split("-")
        whole = range(len(content))
        part = whole[int(first) : int(last or len(content)) + 1] if first else whole[-int(last) :]
        if not part:
            return exchange.reply(status=416, headers={"Content-Range": f"bytes */{len(content)}"})
        sent = {"Content-Range": f"bytes {part[0]}-{part[-1]}/{len(content)}"}
        return exchange.reply(content[part.start : part.stop], 206, sent)

    web.respond = respond


@pytest.fixture(params=["its own", "another gate's"])
def secret(request, api, http):
    secret = store(api)
    if request.param == "its own":
        http.save(headers={"X-Key": secret.reference})
    return secret


def test_a_range_gets_exactly_its_bytes(http, web, secret):
    serve(web, FILE)
    assert http.get().headers["Accept-Ranges"] == "bytes"
    for asked, first, end in [
        ("0-3", 0, 4),
        ("70000-", 70_000, 200_000),
        ("-10", 199_990, 200_000),
        ("9-99999", 9, 100_000),
    ]:
        reply = http.get(headers={"Range": f"bytes={asked}"})
        assert (reply.status_code, reply.headers["Content-Range"]) == (206, f"bytes {first}-{end - 1}/200000")
        assert reply.content == FILE[first:end]
    for past_the_end in (200_000, 900_000):
        reply = http.get(headers={"Range": f"bytes={past_the_end}-"})
        assert (reply.status_code, reply.headers["Content-Range"]) == (416, "bytes */200000")


def test_the_pieces_of_a_file_are_blanked_as_the_whole_is(http, web, secret):
    padding = "." * 5000
    serve(web, f"{padding}{secret.value}{padding}".encode())
    pieces = [http.get(headers={"Range": f"bytes={at}-{at + 4}"}).text for at in range(4995, 5040, 5)]
    assert "".join(pieces) == f".....{secret.blanked}....."


def test_a_part_that_was_not_asked_for_is_refused(http, web, secret):
    web.respond = lambda exchange: exchange.reply(secret.value[:10], 206, {"Content-Range": "bytes 0-9/5000"})
    for asked in ("bytes=0-9", "items=0-9"):
        refused(http.get(headers={"Range": asked}), 502, "upstream_failed")
