"""What a gate adds to a call, beside two relays that only copy bytes: the least that two more processes can add."""

import secrets
import shlex
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from bench import Figure, MeasuredBroker, medians, milliseconds
from bench.gates import LIGHT_SERVER, ROUNDS, LightMcpClient, light_client
from bench.rules import bridged, text_rules
from support.broker import environment
from support.ports import reserve_port
from support.replies import ok


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    ok(broker.start().admin.put("/v1/secrets/key", value=secrets.token_urlsafe(30)))
    env = environment(broker.home)
    with (
        light_client(LIGHT_SERVER, env) as direct,
        behind_relays(env) as relayed,
        bridged(broker, "ruled", text_rules()) as gated,
    ):
        calls = [partial(client.call, "echo", text="hello", limit=10) for client in (direct, relayed, gated)]
        assert [call() for call in calls] == ["hello"] * 3
        alone, by_relays, by_gate = medians(*calls, rounds=3 * ROUNDS)
    yield Figure("Added to a call by two relays", milliseconds(by_relays - alone), f"{milliseconds(alone)} directly")
    beside = f"{(by_gate - alone) / (by_relays - alone):.2f} times that; the aim is 2"
    yield Figure("Added by bridge and gate, with a secret and ten rules", milliseconds(by_gate - alone), beside)


@contextmanager
def behind_relays(env: dict[str, str]) -> Iterator[LightMcpClient]:
    """A client of the server through socat at each end of a loopback connection."""
    port = reserve_port()
    far_end = ["socat", f"TCP-LISTEN:{port},bind=127.0.0.1,reuseaddr,nodelay", f"EXEC:{shlex.join(LIGHT_SERVER)},pipes"]
    with subprocess.Popen(far_end, env=env) as far:
        try:
            near_end = ["socat", "STDIO", f"TCP:127.0.0.1:{port},nodelay,retry=100,interval=0.05"]
            with light_client(near_end, env) as client:
                yield client
        finally:
            far.kill()
