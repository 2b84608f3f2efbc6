"""What ten times the credentials, or ten times the audit trail, costs."""

import os
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from threading import Event

from bench import Figure, MeasuredBroker, interleaved, mebibytes, medians, milliseconds, seconds_of
from bench._wrk import Load
from support.callers import CUSTOMERS, DATA
from support.replies import ok
from support.waiting import wait_for

EDIT_SECRET = "an-edit-secret-for-the-benchmark"
CREDENTIALS = (10_000, 100_000)
ROUNDS = 9


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    forget_cached(broker.binary)
    broker.start()
    own = f"{mebibytes(broker.memory('RssAnon'))} without the pages of its program and libraries"
    yield Figure("Memory when idle", mebibytes(broker.memory()), own)
    yield from compared("credentials", {count: with_credentials(broker, count) for count in CREDENTIALS})
    yield from revocation(broker)
    yield from compared("events", {count: with_events(broker, count) for count in (100_000, 1_000_000)})
    yield churn(broker)


Measures = dict[str, tuple[float, Callable[[float], str]]]


def compared(things: str, by_count: dict[int, Measures]) -> Iterator[Figure]:
    (few, small), (many, large) = by_count.items()
    for what, (value, show) in large.items():
        base = small[what][0]
        yield Figure(f"{what}, {many:,} {things}", show(value), f"{value / base:.2f} times {show(base)} with {few:,}")


def with_credentials(broker: MeasuredBroker, count: int) -> Measures:
    api = broker.start_afresh(LANYARD_MAX_AGENT_CREDENTIALS="500000")
    app = api.app(token_ttl=3600)
    agents = [app.agent(DATA, max_ttl=3600) for _ in range(200)]
    delegation = {"delegate_to": agents[1].id, "scope": [CUSTOMERS], "ttl": 3600}
    (*_, last) = Load(f"{api.url}/v1/delegate", [delegation], agents[0].token).send(count)
    saved_tree(broker, count).with_suffix(".token").write_text(last["access_token"])
    memory = broker.memory()
    broker.stop()
    shutil.copytree(broker.data_dir, saved_tree(broker, count))
    broker.start()
    start_up = median(restart(broker) for _ in range(3))

    api = broker.api
    validate = Load(f"{api.url}/v1/token/validate", [{"token": agent.token} for agent in agents])
    health = Load(f"{api.url}/v1/health")
    validation = median(validate.rate().per_second / health.rate().per_second for _ in range(3))
    return {
        "Validation": (validation, "{:.2f} of health".format),
        "Start-up": (start_up, milliseconds),
        "Memory": (memory, mebibytes),
    }


def saved_tree(broker: MeasuredBroker, count: int) -> Path:
    return broker.home / f"{count}-credentials"


def revocation(broker: MeasuredBroker) -> Iterator[Figure]:
    small, large = interleaved(*(partial(revoke_saved_tree, broker, count) for count in CREDENTIALS), rounds=ROUNDS)
    for what in large[0]:
        few, many = ([times[what] for times in rounds] for rounds in (small, large))
        ratios = sorted(more / less for less, more in zip(few, many, strict=True))
        spread = f"{ratios[0]:.1f} to {ratios[-1]:.1f} over {ROUNDS} rounds; at most {milliseconds(max(many))}"
        beside = f"{median(ratios):.2f} times {milliseconds(median(few))} with {CREDENTIALS[0]:,} ({spread})"
        yield Figure(f"{what}, {CREDENTIALS[1]:,} credentials", milliseconds(median(many)), beside)


def revoke_saved_tree(broker: MeasuredBroker, count: int) -> dict[str, float]:
    broker.stop()
    shutil.rmtree(broker.data_dir)
    shutil.copytree(saved_tree(broker, count), broker.data_dir)
    # Or else the revocation's own sync would wait for the copy.
    os.sync()
    api = broker.start()
    (app,) = ok(api.admin.get("/v1/admin/apps"))["apps"]
    delegate = api.bearer(saved_tree(broker, count).with_suffix(".token").read_text())
    assert delegate.is_valid()
    is_finished = Event()

    def longest_write() -> float:
        waits = []
        while not is_finished.is_set():
            waits.append(seconds_of(api.edit_token))
        return max(waits)

    with ThreadPoolExecutor(2) as pool:
        writing, start = pool.submit(longest_write), time.perf_counter()
        try:
            revoking = pool.submit(lambda: (api.revoke("app", app["app_id"]), time.perf_counter() - start))
            while delegate.is_valid():
                assert not revoking.done() or not revoking.exception()
            took_hold = time.perf_counter() - start
            ended, answered = revoking.result()
            wait_for(lambda: api.audit(event_type="revocation_finished"), "every row to be rewritten", 120)
            finished = time.perf_counter() - start
        finally:
            is_finished.set()
    assert ended >= count
    return {
        "A revocation takes hold": took_hold,
        "Its reply, with the count": answered,
        "Every row is rewritten": finished,
        "The longest wait of another write meanwhile": writing.result(),
    }


def with_events(broker: MeasuredBroker, count: int) -> Measures:
    api = broker.start_afresh(LANYARD_EDIT_SCOPE=EDIT_SECRET, LANYARD_ALLOW_REMEDIATION="on")
    agent = api.app().agent(DATA)
    Load(f"{api.url}/v1/edit/check", [{"token": EDIT_SECRET, "gate": "g"}]).send(count)
    filters = {
        "First page by type": {"event_type": "edit_allowed"},
        "First page by outcome, newest first": {"outcome": "success", "order": "desc"},
        "First page by agent": {"agent_id": agent.id},
        "First page by agent and outcome": {"agent_id": agent.id, "outcome": "success"},
        "First page since a time": {"since": "2000-01-01T00:00:00Z"},
    }
    admin = api.log_in_admin()
    assert ok(admin.get("/v1/audit/events", event_type="edit_allowed"))["total"] >= count
    pages = medians(*(partial(admin.get, "/v1/audit/events", **query) for query in filters.values()), rounds=20)
    measures = {what: (seconds, milliseconds) for what, seconds in zip(filters, pages, strict=True)}
    return measures | {"Start-up": (median(restart(broker) for _ in range(3)), milliseconds)}


def churn(broker: MeasuredBroker) -> Figure:
    api = broker.start_afresh()
    body = {"agent_name": "a", "allowed_scope": [DATA], "ttl": 1}
    mint = Load(f"{api.url}/v1/app/launch-tokens", [body], api.app().token)
    mint.rate(seconds=10)
    early = broker.memory()
    minted = mint.rate(seconds=40).per_second * 40
    beside = f"{broker.memory() / early:.2f} times {mebibytes(early)} before"
    return Figure(f"Memory after {minted:,.0f} more tokens came and went", mebibytes(broker.memory()), beside)


def forget_cached(program: Path) -> None:
    """Linux maps a file that was just written in larger pieces, which would count as up to 8 MiB more memory."""
    with program.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def restart(broker: MeasuredBroker, **variables: str) -> float:
    """Seconds until it listens, the passphrase's hashing included."""
    broker.stop()
    start = time.perf_counter()
    broker.start(**variables)
    return time.perf_counter() - start
