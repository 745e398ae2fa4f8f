"""A whole search: from a problem and options to an outcome."""

from contextlib import closing
from typing import Any

from metalot.algorithms.base import Algorithm
from metalot.method import Outcome
from metalot.problem import Problem
from metalot.run import Run
from metalot.search.checkpoint import Checkpoint
from metalot.search.conclusion import conclude
from metalot.search.contest import open_contest
from metalot.search.launch import launch
from metalot.search.observer import Observer
from metalot.search.options import SearchOptions


def search(kind: type[Algorithm], problem: Problem[Any], options: SearchOptions, run: Run) -> Outcome:
    checkpoint = Checkpoint(options.checkpoint) if options.checkpoint else None
    if checkpoint:
        options = checkpoint.adopt(kind, problem, options, run)
    archipelago = launch(kind, problem, options, run)
    with closing(archipelago.encoding):
        if checkpoint:
            spent = checkpoint.restore(archipelago)
            run.started -= spent
            archipelago.run.started = run.started
        try:
            archipelago.sail(Observer(archipelago, checkpoint, options.checkpoint_interval))
        finally:
            if checkpoint:
                checkpoint.save(archipelago)
        contest = open_contest(archipelago, run)
        while contest and not contest.stopped_by:
            contest.step()
    return conclude(archipelago, contest, run)
