"""Jobs give the same answers wherever they run."""

import os
import signal
from contextlib import closing

import numpy as np
import pytest

from boxproof.branching import team
from boxproof.branching.model import Model
from boxproof.structure.knots import table
from boxproof_check.goal import Goal, objective_row
from boxproof_check.graph import Graph
from boxproof_check.intervals import ENTIRE, NO_BOUND


def product_model():
    graph = Graph()
    node = graph.multiply(graph.variable(0), graph.variable(1))
    return Model.of(Goal(graph, [objective_row(node, NO_BOUND)], ["x", "y"], [ENTIRE] * 2, [(0.0, 9.0)] * 2))


@pytest.mark.skipif(os.name != "posix", reason="only there do cores get processes")
def test_a_thread_takes_over_from_a_process_that_dies(monkeypatch):
    monkeypatch.setattr(team, "FORK_SECONDS", 0.0)
    monkeypatch.setattr(team, "SPAWN_SECONDS", 0.0)
    columns = np.arange(4.0)
    jobs = [(product_model(), np.array([float(k)]), columns, False) for k in range(8)]
    expected = np.outer(np.arange(8.0), columns)
    with closing(team.Team(2)) as workers:
        np.testing.assert_allclose(np.vstack(list(workers.map(table, jobs))), expected)
        assert len(workers._processes) == 2
        for process in workers._processes:
            os.kill(process.pid, signal.SIGKILL)
        np.testing.assert_allclose(np.vstack(list(workers.map(table, jobs))), expected)
