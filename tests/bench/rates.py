"""How many requests a second the broker answers, each kind beside its own health route."""

import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import median

from bench import Figure, MeasuredBroker, interleaved
from bench._wrk import Load, Rate
from support.callers import CUSTOMERS, DATA

ROUNDS = 9
IN_ROTATION = 200
NEVER_SEEN_SECONDS = 2
# Seconds until the last token that was minted has expired and been swept.
SWEPT_AFTER = 2.5


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    api = broker.start(LANYARD_MAX_AGENT_CREDENTIALS="500000")
    app = api.app(token_ttl=3600)
    agents = [app.agent(DATA, max_ttl=3600) for _ in range(IN_ROTATION)]
    health = Load(f"{api.url}/v1/health")
    validate = Load(f"{api.url}/v1/token/validate", [{"token": agent.token} for agent in agents])
    authorize = Load(f"{api.url}/v1/authorize", [{"token": agent.token, "scope": [CUSTOMERS]} for agent in agents])
    mint = Load(f"{api.url}/v1/app/launch-tokens", [{"agent_name": "a", "allowed_scope": [DATA], "ttl": 1}], app.token)

    def validate_beside_minting() -> Rate:
        with mint.meanwhile(connections=1):
            return validate.rate()

    with baselines(broker) as (verification, bare_url):
        checks = [Load(f"{bare_url}/v1/health").rate, health.rate, validate.rate, authorize.rate]
        minting = [then_rest(validate_beside_minting), then_rest(mint.rate)]
        bare, healthy, valid, authorized, beside, minted = interleaved(*checks, *minting, rounds=ROUNDS)
    assert all(agent.is_valid() and agent.may(CUSTOMERS) for agent in agents), "the checks were of dead tokens"

    yield Figure("A bare axum server", per_second(bare))
    yield Figure("Health", per_second(healthy), f"{ratio(healthy, bare):.2f} of bare axum")
    for what, rates in [(f"Validating {IN_ROTATION} tokens in rotation", valid), ("Authorizing them", authorized)]:
        p99 = median(rate.p99 / base.p99 for rate, base in zip(rates, healthy, strict=True))
        yield Figure(what, per_second(rates), f"{ratio(rates, healthy):.2f} of health, p99 {p99:.2f} times its p99")
    yield Figure("Validating while one connection mints", per_second(beside), f"{ratio(beside, valid):.2f} of alone")
    cost = f"{ratio(minted, healthy):.3f} of health, p99 {median(rate.p99 for rate in minted) * 1000:.0f} ms"
    yield Figure("Minting launch tokens, each durable", per_second(minted), cost)

    delegation = {"delegate_to": agents[1].id, "scope": [CUSTOMERS], "ttl": 3600}
    # Enough on any processor, since a new token takes longer than a known one.
    supply = round(median(rate.per_second for rate in valid) * NEVER_SEEN_SECONDS)
    fresh = Load(f"{api.url}/v1/delegate", [delegation], agents[0].token).send(supply)
    unseen = Load(validate.url, [{"token": reply["access_token"]} for reply in fresh]).rate(NEVER_SEEN_SECONDS)
    assert unseen.per_second * NEVER_SEEN_SECONDS < supply, "some tokens were seen twice"
    beside = (
        f"{ratio([unseen], healthy[-1:]):.2f} of health; one Ed25519 verification takes {verification * 1e6:.0f} µs"
    )
    yield Figure("Validating tokens never seen before", per_second([unseen]), beside)


def then_rest(work: Callable[[], Rate]) -> Callable[[], Rate]:
    """Keeps the sweep of what `work` minted out of the next work's time."""

    def rested() -> Rate:
        rate = work()
        time.sleep(SWEPT_AFTER)
        return rate

    return rested


def ratio(rates: list[Rate], bases: list[Rate]) -> float:
    return median(rate.per_second / base.per_second for rate, base in zip(rates, bases, strict=True))


def per_second(rates: list[Rate]) -> str:
    return f"{median(rate.per_second for rate in rates):,.0f}/s"


@contextmanager
def baselines(broker: MeasuredBroker) -> Iterator[tuple[float, str]]:
    with subprocess.Popen([broker.binary.parent / "examples" / "baselines"], stdout=subprocess.PIPE, text=True) as bare:
        try:
            seconds, url = bare.stdout.readline().split()
            yield float(seconds), url
        finally:
            bare.terminate()
