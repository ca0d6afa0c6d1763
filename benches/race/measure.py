"""The rules that the races share: how a solver is timed, and how its tolerance is found."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

# No run may take more CPU seconds than this.
LONGEST = 60.0
# A parsed problem file.
Problem = dict[str, Any]
Report = Callable[[str], None]


@dataclass
class Run:
    """The field `u` at the end, which is missing if the run failed or was out of time."""

    field: np.ndarray | None
    seconds: float
    method: str = ""
    counters: str = ""

    def agrees_with(self, other: "Run", accuracy: float) -> bool:
        if self.field is None or other.field is None:
            return False
        return bool(np.abs(self.field - other.field).max() <= accuracy)


@dataclass
class Entry:
    """A solver's time in a race, which is infinite if it did not finish, and its settings."""

    seconds: float
    settings: str
    details: str = ""

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s; {self.settings}; {self.details}".removesuffix("; ")


# Runs with a tolerance and a limit in CPU seconds.
Solver = Callable[[float, float], Run]


def failed_run(exit_code: int) -> Run:
    """A run that a signal ended was out of time; one that gave up may succeed if tightened."""
    return Run(None, math.inf if exit_code < 0 else 0)


def time_to_accuracy(
    solve: Solver, reference: np.ndarray, accuracy: float, limit: float, size: float = 1
) -> Entry:
    """The time at the loosest tolerance, in decades, that errs by `accuracy` of `size` at most."""
    overruns = 0
    for decade in range(max(1, round(-math.log10(accuracy)) - 3), 13):
        tolerance = 10.0**-decade
        run = solve(tolerance, limit)
        overruns += run.seconds > limit >= LONGEST
        # A loose tolerance can cost more than a tight one, so one slow run does not end the search.
        if run.seconds > limit and (tolerance < accuracy / 2 or overruns > 1):
            return Entry(math.inf, f"over {limit:.2g} s at tolerance 1e-{decade}")
        error = math.inf if run.field is None else np.abs(run.field - reference).max() / size
        if error <= accuracy:
            repeats = 2 if run.seconds < LONGEST / 6 else 0
            seconds = min([run.seconds, *(solve(tolerance, limit).seconds for _ in range(repeats))])
            details = f"error {error:.1e}, {run.counters}"
            return Entry(seconds, f"{run.method}, tolerance 1e-{decade}", details)
    return Entry(math.inf, "never accurate")


def best_of_three(work: Callable[[], object]) -> float:
    """The shortest time by the wall clock."""
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def print_table(caption: str, columns: list[str], rows: Iterable[list[str]]) -> None:
    """Prints each row as soon as it is measured."""
    print(f"{caption}:\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()
