"""What starting the command line costs."""

import subprocess
from collections.abc import Iterator
from functools import partial

from bench import Figure, MeasuredBroker, medians, milliseconds
from support.broker import environment

ROUNDS = 500


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    # With no timeout, since waiting with one polls, and that would hide the difference.
    run = partial(subprocess.run, env=environment(broker.home), stdout=subprocess.DEVNULL, check=True)
    bare, helped = medians(partial(run, ["/bin/true"]), partial(run, [broker.binary, "--help"]), rounds=ROUNDS)
    beside = f"{milliseconds(helped)} against {milliseconds(bare)}; the limit is 10"
    yield Figure("lanyard --help, over /bin/true", f"{helped / bare:.1f}", beside)
