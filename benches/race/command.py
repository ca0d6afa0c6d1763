"""Runs of the phistep command, timed as whole processes."""

import json
import math
import resource
import subprocess
import tempfile
import tomllib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from subprocess import DEVNULL, PIPE

import numpy as np

from measure import Run, best_of_three, failed_run

BAD_INPUT = 2
COUNTERS = ["steps", "rejected_steps", "reaction_evaluations", "operator_products"]


@dataclass
class Phistep:
    binary: Path

    def wall_seconds(self, *arguments: str) -> float:
        """The best time of three by the wall clock, on all cores."""
        command = [str(self.binary), *arguments]
        return best_of_three(partial(subprocess.run, command, check=True, capture_output=True))

    def solve_on_all_cores(self, path: Path, *settings: str) -> Run:
        """A run that is timed by the wall clock."""
        with tempfile.TemporaryDirectory() as out:
            seconds = self.wall_seconds(*solve_arguments(path, out, *settings))
            return read_run(path, Path(out), seconds)

    def solve_on_one_thread(
        self, path: Path, tolerance: float, limit: float, *settings: str
    ) -> Run:
        """A run that is timed in CPU seconds, and ended after `limit` of them."""
        with tempfile.TemporaryDirectory() as out:
            arguments = solve_arguments(path, out, f"time.tolerance={tolerance}", *settings)
            command = [str(self.binary), *arguments, "--threads=1"]
            start = cpu_seconds_of_children()
            with subprocess.Popen(command, stdout=DEVNULL, stderr=PIPE, text=True) as child:
                # A limit from the start would take a fork of Python, which counts as the child's.
                resource.prlimit(child.pid, resource.RLIMIT_CPU, (math.ceil(limit),) * 2)
                _, message = child.communicate()
            seconds, code = cpu_seconds_of_children() - start, child.returncode
            if code == BAD_INPUT:
                raise ValueError(message)
            return failed_run(code) if code else read_run(path, Path(out), seconds)


def solve_arguments(path: Path, out: str, *settings: str) -> list[str]:
    settings = ("output={frames=1,formats=['npy']}", *settings)
    return ["solve", str(path), "--out", out, *(f"--set={setting}" for setting in settings)]


def read_run(path: Path, out: Path, seconds: float) -> Run:
    summary = json.loads((out / "summary.json").read_text())
    longest = max(summary.get("phases") or [summary], key=lambda phase: phase["steps"])
    method = f"`{longest['method']}` on `{longest['phi']}`".removesuffix(" on `none`")
    counters = ", ".join(f"{key} {summary[key]}" for key in COUNTERS)
    first = next(iter(tomllib.loads(path.read_text())["fields"]))
    return Run(np.load(out / f"{first}.npy")[-1].ravel(), seconds, method, counters)


def cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
