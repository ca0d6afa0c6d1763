"""Callbacks, threads, signals, forks and the command."""

import json
import os
import signal
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import LinearOperator

import phistep

COMMAND = Path(sysconfig.get_path("scripts")) / "phistep"
posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals and forks")
# Each of these would run for hours. A hang fails by the limit on its process.
LIMIT = 60
ENDLESS = {
    "solve": 'phistep.solve("fisher", set={"time.step": 1e-4, "time.end": 1e4})',
    "expm": "phistep.expm(np.ones((2, 3000, 3000)) / 3000, phi=4)",
    "integrate": "phistep.integrate([[1]], None, [1], [0, 1], max_step=1e-9, max_steps=1e10)",
    "callback": "phistep.integrate(None, lambda t, u: time.sleep(t > 0 and 1e4) or u, [1], [0, 1])",
}


def python(script: str) -> str:
    header = "import os, signal, threading, time, numpy as np, phistep\n"
    done = subprocess.run(
        [sys.executable, "-c", header + script], capture_output=True, text=True, timeout=LIMIT
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), phistep.SolveError("mine")])
@pytest.mark.parametrize("calls", [0, 7])
def test_an_exception_in_a_callback_comes_back_as_itself(error: Exception, calls: int) -> None:
    def failing(*arguments: Any) -> np.ndarray:
        threads.append(threading.current_thread())
        if len(threads) > calls:
            raise error
        return -np.arange(100) * arguments[-1]

    for call in (
        lambda: phistep.integrate(None, failing, np.ones(100), [0, 1]),
        lambda: phistep.expmv(LinearOperator((100, 100), failing, dtype=float), np.ones(100)),
        lambda: solve_ivp(failing, (0, 1), np.ones(100), phistep.Exponential),
    ):
        threads: list[threading.Thread] = []
        with pytest.raises(type(error)) as caught:
            call()
        assert caught.value is error and threads == [threading.main_thread()] * (calls + 1)


def test_a_callback_may_solve_and_may_keep_its_arguments() -> None:
    seen = []

    def rate(t: float, u: np.ndarray) -> np.ndarray:
        seen.append((u, u.copy()))
        return phistep.expmv([[np.log(2)]], u)

    assert phistep.integrate(None, rate, [1], [0, 1])[1, 0] == pytest.approx(np.e**2, 1e-5)
    assert all(kept == copy for kept, copy in seen)


def test_a_sweep_on_threads_gives_each_its_own_result(rod: dict[str, Any]) -> None:
    values = np.linspace(0.1, 1, 24)
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda D: phistep.solve(rod, set={"parameters.D": D}), values)
    assert_allclose([one["u"][-1, 100] for one in results], np.exp(-2 * values), rtol=1e-4)


@posix
@pytest.mark.parametrize("name", ENDLESS)
def test_ctrl_c_ends_a_long_call(name: str) -> None:
    """The signal comes from a thread, which runs only if the GIL is released."""
    printed = python(f"""
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {ENDLESS[name]}
except KeyboardInterrupt:
    print(phistep.solve().summary["status"])
""")
    assert printed == "ok"


@posix
def test_ctrl_c_keeps_the_frames_and_leaves_a_checkpoint() -> None:
    printed = python("""
def interrupt():
    while not os.path.exists("run/checkpoint.phistep"):
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt).start()
try:
    settings = {"time.step": 1e-4, "time.end": 1e4, "output.checkpoint_seconds": 0.1}
    phistep.solve("fisher", settings, out="run")
except KeyboardInterrupt as interruption:
    print(interruption.result.t[0], interruption.result.summary["status"])
""")
    assert printed == "0.0 interrupted"
    assert json.loads(Path("run/summary.json").read_text())["status"] == "interrupted"


@posix
def test_the_child_of_a_fork_solves_too() -> None:
    printed = python("""
import multiprocessing, warnings
warnings.simplefilter("ignore", DeprecationWarning)
own = phistep.solve("fisher")
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(all((one["u"] == own["u"]).all() for one in pool.map(phistep.solve, ["fisher"] * 2)))
""")
    assert printed == "True"


def test_the_interpreter_ends_beside_a_paused_run() -> None:
    script = "run = phistep.Exponential(lambda t, y: -y, 0, [1], 9)\nrun.step()\nprint(run.status)"
    assert python(script) == "running"


def test_the_command_solves_and_refuses() -> None:
    assert subprocess.run([COMMAND, "solve"]).returncode == 0
    assert_allclose(np.load("output/fisher/u.npy"), phistep.solve()["u"], atol=1e-12)
    assert subprocess.run([COMMAND, "solve", "nothing.toml"]).returncode == 2


@posix
def test_ctrl_c_ends_the_command() -> None:
    settings = ["--set=time.step=1e-4", "--set=time.end=1e4", "--out=."]
    with subprocess.Popen([COMMAND, "solve", *settings]) as process:
        while process.poll() is None and not Path("u.npy").exists():
            threading.Event().wait(0.01)
        process.send_signal(signal.SIGINT)
        assert process.wait(LIMIT) == -signal.SIGINT


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
def test_the_command_reads_sparse_archives(form: str, compressed: bool) -> None:
    A = np.triu(np.arange(36).reshape(6, 6) % 5 - 2, -1) * (1j if compressed else 1)
    matrix = sparse.bsr_array(A, blocksize=(2, 3)).asformat(form)
    sparse.save_npz("a.npz", matrix, compressed)
    v = np.arange(6.0)
    sparse.save_npz("v.npz", sparse.coo_array(v)) if compressed else np.savez("v.npz", v)
    subprocess.run([COMMAND, "expmv", "a.npz", "v.npz", "--out", "w.npy"], check=True)
    assert_allclose(np.load("w.npy"), linalg.expm(A) @ v, rtol=1e-9)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"indices": [0, 2]}, "do not fit"),
        ({"indices": [0, -1]}, "do not fit"),
        ({"indptr": [0, 1, 9]}, "do not fit"),
        ({"data": [1.0]}, "do not fit"),
        ({"format": b"lil"}, "unknown"),
        ({"shape": [10**15] * 2}, "memory"),
        ({"data": None}, "save_npz"),
    ],
)
def test_the_command_refuses_a_broken_archive(changes: dict[str, Any], cause: str) -> None:
    arrays = {
        "format": b"csr",
        "shape": [2, 2],
        "data": [1.0, 2],
        "indices": [0, 1],
        "indptr": [0, 1, 2],
    }
    np.savez("a.npz", **{name: array for name, array in (arrays | changes).items() if array})
    done = subprocess.run(
        [COMMAND, "expm", "a.npz", "--out", "w.npy"], capture_output=True, text=True
    )
    assert done.returncode == 2 and cause in done.stderr
