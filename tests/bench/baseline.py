"""What a gate adds to a call, beside what another build's gate adds. `BASELINE` names that build's `lanyard`."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench import Figure, MeasuredBroker, medians, milliseconds
from bench.gates import LIGHT_SERVER, ROUNDS, bridged, light_client
from support.broker import environment
from support.replies import ok


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    if "BASELINE" not in os.environ:
        yield Figure("Not measured", "", "BASELINE=PATH names another build to compare with")
        return
    binary = Path(os.environ["BASELINE"]).resolve()
    with tempfile.TemporaryDirectory() as home, MeasuredBroker(Path(home), binary) as other:
        for each in (broker, other):
            ok(each.start().admin.put("/v1/secrets/key", value=secrets.token_urlsafe(30)))
        with (
            light_client(LIGHT_SERVER, environment(broker.home)) as direct,
            bridged(broker, "tools") as this,
            bridged(other, "tools") as that,
        ):
            alone, gated, baseline = medians(direct.echo, this.echo, that.echo, rounds=5 * ROUNDS)
    beside = f"{(gated - alone) / (baseline - alone):.2f} of the baseline's {milliseconds(baseline - alone)}"
    yield Figure("Added to a read-only call by bridge and gate", milliseconds(gated - alone), beside)
