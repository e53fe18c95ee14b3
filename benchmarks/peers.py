"""sensorproof beside Chama and spopt: the objective held over time, and designs of equal cost.

docs/evidence/peers.md gives the method. The first run installs the peers in `.venv-peers`.
"""

from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from benchmarks.measurement import Measurement
from benchmarks.peer_runs.equal_cost import equal_cost
from benchmarks.peer_runs.launch import running_peers
from benchmarks.peer_runs.race import race


def measure() -> Iterator[Measurement]:
    with running_peers() as solve, threadpool_limits(1):
        yield from race(solve)
        yield from equal_cost(solve)
