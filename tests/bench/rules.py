"""What ten rules add to a call through a gate."""

import secrets
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

from bench import Figure, MeasuredBroker, medians, milliseconds
from bench.gates import KEY, LIGHT_SERVER, ROUNDS, light_client
from support.broker import environment
from support.replies import ok


def text_rules() -> list[dict]:
    """Ten, each about the call."""
    words = ["password", "secret", "token", "drop table", "rm -rf"]
    return [
        *({"arguments": ["text"], "never": [f"**{word}**"]} for word in words),
        {"arguments": ["*"], "never": ["**PRIVATE KEY**"]},
        {"arguments": ["text"], "only": ["h*"]},
        {"tools": ["echo"], "arguments": ["text"], "only": ["hello", "goodbye"]},
        {"arguments": ["limit"], "at_most": 1000},
        {"arguments": ["limit"], "at_most": 100},
    ]


def path_rules(folder: str) -> list[dict]:
    """Ten, each about the call. Six judge a path, so the gate looks for links on its way."""
    return [
        {"arguments": ["*"], "never": ["**/.env", "**/.env.*"]},
        {"arguments": ["path"], "never": ["**/.git/**"]},
        {"arguments": ["path"], "never": [f"{folder}/secrets/**"]},
        {"arguments": ["text"], "never": ["**password**"]},
        {"arguments": ["path", "paths"], "only": [f"{folder}/**"]},
        {"arguments": ["limit"], "at_most": 1000},
        {"tools": ["echo"], "arguments": ["text"], "only": ["hello", "goodbye"]},
        {"calls": "read", "arguments": ["path"], "only": [f"{folder}/docs/**"]},
        {"arguments": ["path"], "only": ["**/*.md"]},
        {"arguments": ["limit"], "at_most": 100},
    ]


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    ok(broker.start().admin.put("/v1/secrets/key", value=secrets.token_urlsafe(30)))
    page = broker.home / "app" / "docs" / "plan.md"
    page.parent.mkdir(parents=True)
    page.touch()
    with ExitStack() as stack:
        clients = [
            light_client(LIGHT_SERVER, environment(broker.home)),
            bridged(broker, "plain", []),
            bridged(broker, "text", text_rules()),
            bridged(broker, "paths", path_rules(str(broker.home / "app"))),
        ]
        clients = [stack.enter_context(client) for client in clients]
        calls = [partial(client.call, "echo", text="hello", path=str(page), limit=10) for client in clients]
        assert [call() for call in calls] == ["hello"] * len(clients)
        for client in clients[2:]:
            assert "rule_violation" in client.call("echo", text="hello", path=str(page), limit=101)
        direct, plain, *ruled = medians(*calls, rounds=ROUNDS)
    yield Figure("Added to a read-only call by bridge and gate", milliseconds(plain - direct))
    for kind, taken in zip(["on text and numbers", "of which six judge paths"], ruled, strict=True):
        beside = f"{(taken - plain) / (plain - direct):.1%} of the first; the aim is 5%"
        yield Figure(f"Added to that by ten rules {kind}", milliseconds(taken - plain), beside)


def bridged(broker: MeasuredBroker, gate: str, rules: list[dict]):
    """The rules are spread over the gate, the app and the launch token."""
    api, scope = broker.api, f"read:gate/{gate}:*"
    definition = {"command": LIGHT_SERVER, "env": {"KEY": KEY}, "read_only": ["echo"], "rules": rules[:4]}
    ok(api.admin.put(f"/v1/gates/{gate}", kind="mcp", **definition))
    launch = api.app(scope, rules=rules[4:7]).launch_token(scope, max_ttl=3600, rules=rules[7:])
    env = environment(broker.home, LANYARD_URL=api.url, LANYARD_TOKEN=launch.register(scope).token)
    return light_client([broker.binary, "mcp", gate], env)
