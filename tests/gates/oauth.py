"""The test's side of servers/oauth.js, and the person's browser."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

from support.mcp_servers import NODE_22, listening
from support.waiting import PATIENCE


class OAuthServer:
    def __init__(self, origin: str):
        self._origin, self.url = origin, f"{origin}/mcp"

    def tell(self, order: str) -> dict:
        """`expire` ends its access tokens, and `withdraw` all. After `decline` the person says no."""
        return httpx.get(f"{self._origin}/test/{order}", trust_env=False, timeout=PATIENCE).raise_for_status().json()

    @property
    def seen(self) -> dict:
        """The type of each of the `grants` made, the `secrets` in them, and the count of `calls` that ran."""
        return self.tell("seen")


@contextmanager
def oauth_server(**settings) -> Iterator[OAuthServer]:
    with listening([NODE_22, str(Path(__file__).parent / "servers/oauth.js"), json.dumps(settings)]) as origin:
        yield OAuthServer(origin)


def browse(page: str, until: str | None = None) -> str:
    """Follows redirects from `page`, and gives the last address. It stops short of one that starts with `until`."""
    with httpx.Client(trust_env=False, timeout=PATIENCE) as browser:
        while not (until and page.startswith(until)):
            assert httpx.URL(page).host == "127.0.0.1", page
            reply = browser.get(page)
            if not reply.is_redirect:
                assert (reply.is_success, until) == (True, None), reply.text
                break
            page = str(reply.next_request.url)
    return page
