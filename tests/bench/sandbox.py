"""What a sandbox adds to a command's start, and how soon it ends after a revocation."""

import subprocess
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from bench import Figure, MeasuredBroker, medians, milliseconds
from support.broker import environment

ROUNDS = 50
REVOCATIONS = 10
SCOPE = "read:data:orders"
# More than a sandbox searches: 5,000 folders and 100,000 files.
FOLDERS, SUBFOLDERS, FILES = 50, 100, 20


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    api = broker.start()
    app = api.app(SCOPE)
    env = environment(
        broker.home, LANYARD_URL=api.url, LANYARD_CLIENT_ID=app.client_id, LANYARD_CLIENT_SECRET=app.client_secret
    )
    small, large = broker.home / "small", broker.home / "large"
    for project in (small, large):
        subprocess.run(["git", "init", "--quiet", project], env=env, check=True)
    fill(large)
    command = [broker.binary, "run", "--scope", SCOPE]

    for what, project in [("a new repository", small), ("a repository of 100,000 files", large)]:
        # With no timeout, since waiting with one polls.
        run = partial(subprocess.run, env=env, cwd=project, stdin=subprocess.DEVNULL, check=True)
        runs = (partial(run, [*command, *flags, "--", "true"]) for flags in ([], ["--sandbox"]))
        plain, sandboxed = medians(*runs, rounds=ROUNDS)
        beside = f"{milliseconds(sandboxed)} against {milliseconds(plain)} without; the limit is 100 ms more"
        yield Figure(f"added by --sandbox, in {what}", milliseconds(sandboxed - plain), beside)

    def seconds_to_end() -> float:
        waiting = [*command, "--sandbox", "--", "sh", "-c", "echo $LANYARD_AGENT_ID; exec sleep 60"]
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(waiting, env=env, cwd=small, text=True, **streams) as process:
            agent, start = process.stdout.readline().strip(), time.perf_counter()
            api.revoke("agent", agent)
            process.wait()
            return time.perf_counter() - start

    taken = [seconds_to_end() for _ in range(REVOCATIONS)]
    beside = f"the longest took {milliseconds(max(taken))}; the limit is 2 s"
    yield Figure("from a revocation to the sandbox's end", milliseconds(median(taken)), beside)


def fill(project: Path) -> None:
    for index in range(FOLDERS * SUBFOLDERS):
        folder = project / f"package-{index % FOLDERS}" / f"module-{index}"
        folder.mkdir(parents=True)
        for file in range(FILES):
            (folder / f"file-{file}.py").touch()
