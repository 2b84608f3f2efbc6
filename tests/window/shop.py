"""An HTTP gate named `shop`, its agents, and calls that give up waiting."""

import json
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from gates.web import WebServer
from support.api import Api
from support.callers import Holder
from support.replies import ok
from support.waiting import wait_for
from window.gate_helpers import define

SHOP = "read:gate/shop:*"


def open_shop(api: Api, web: WebServer, **definition) -> None:
    """Its upstream fails on any path with `broken` in it."""
    web.respond = lambda exchange: exchange.reply(*(["no such table", 500] if "broken" in exchange.path else ["done"]))
    define(api, "shop", kind="http", url=web.url, **definition)


def shopper(api: Api, name: str = "buyer", **registration) -> Holder:
    return api.app(SHOP).launch_token(SHOP, agent_name=name).register(SHOP, **registration)


def waiting(api: Api) -> list[dict]:
    return ok(api.admin.get("/v1/requests"))["requests"]


def recorded(api: Api, amount: int) -> list[dict]:
    """The record, newest first, once it has so many calls. A read gets there up to a second late."""

    def calls():
        found = ok(api.admin.get("/v1/calls", limit=1000))["calls"]
        return len(found) == amount and found

    return wait_for(calls, f"{amount} calls in the record")


@contextmanager
def asking(api: Api, agent: Holder, **body) -> Iterator[None]:
    """Posts an order that waits for a person, and hangs up at the end of the block."""
    known = {request["id"] for request in waiting(api)}
    host, port, content = api.http.base_url.host, api.http.base_url.port, json.dumps(body)
    headers = {"Host": f"{host}:{port}", "Content-Type": "application/json", "Content-Length": len(content)}
    head = "".join(f"{name}: {value}\r\n" for name, value in (headers | agent.headers).items())
    with socket.create_connection((host, port)) as connection:
        connection.sendall(f"POST /gate/shop/orders HTTP/1.1\r\n{head}\r\n{content}".encode())
        wait_for(lambda: {request["id"] for request in waiting(api)} - known, "the request")
        yield


def leave_request(api: Api, agent: Holder, **body) -> None:
    """At a gate that keeps requests."""
    with asking(api, agent, **body):
        pass
    wait_for(lambda: all(request["kept"] for request in waiting(api)), "the request to be kept")
