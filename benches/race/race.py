"""Races the phistep command against its peers at equal accuracy, and prints Markdown tables.

Against SUNDIALS and LSODA the times are CPU seconds on one thread. Each solver gets the loosest
tolerance, in decades, that brings the maximum error of `u` at the end under the accuracy, and its
best time of three, or one run if that takes 10 s. The other times are by the wall clock on all
cores. The ratio is the peer's time over that of phistep.
"""

import argparse
import math
import sys
import tempfile
import tomllib
from functools import partial
from pathlib import Path

import numpy as np

import lsoda_examples
import lsoda_peer
import sundials_peer
from command import Phistep
from measure import LONGEST, Entry, Problem, Report, Solver, print_table, time_to_accuracy

COLUMNS = ["Race", "phistep", "Time, s", "Fastest peer", "Time, s", "Ratio"]
LINES = lsoda_peer.LINES | lsoda_examples.LINES


def main() -> None:
    wall_clock_races = {"gray-scott-2d": race_gray_scott, "expmv": race_expmv}
    known = [*sundials_peer.PEERS, *LINES, *wall_clock_races, "insert", "back-ends"]
    options = parse_arguments(known)
    phistep, names = Phistep(options.binary), options.races or known
    report: Report = partial(print, file=sys.stderr) if options.verbose else lambda _: None

    if options.plot:
        import work_precision  # Only the plot needs Matplotlib.

        solvers = {name: partial(phistep.solve_on_one_thread, file_of(name)) for name in names}
        chosen = [name for name in names if name in sundials_peer.PEERS]
        races = [(name, problem_of(name), solvers[name]) for name in chosen]
        return work_precision.plot(list(races), options.plot)
    if chosen := [name for name in names if name in sundials_peer.PEERS]:
        sundials_peer.installation()
        race = partial(race_sundials, phistep, options.accuracy, options.patience, report)
        caption = f"CPU seconds on one thread, at a maximum error of {options.accuracy:g}"
        print_table(caption, COLUMNS, (standing(name, *race(name)) for name in chosen))
    if chosen := [name for name in names if name in LINES]:
        race = partial(race_lsoda, phistep, options.accuracy, report)
        caption = f"CPU seconds, at a relative error of {options.accuracy:g} in the first field"
        print_table(caption, COLUMNS, (standing(name, *race(name)) for name in chosen))
        print(f"Of each time of phistep, {idle_seconds(phistep):.2g} s is its process and files.\n")
    if chosen := [name for name in names if name in wall_clock_races]:
        rows = (standing(name, *wall_clock_races[name](phistep)) for name in chosen)
        print_table("Seconds by the wall clock, on all cores", COLUMNS, rows)
    if "insert" in names:
        import solids  # Only this race needs scikit-fem.

        rows = (
            [*standing(f"insert, {nodes} nodes", ours, peer), f"{held / 1e9:.2f}"]
            for nodes, ours, peer, held in solids.race(phistep, report)
        )
        caption = f"CPU seconds on one thread, at a relative error of {solids.ACCURACY:g}"
        print_table(caption, [*COLUMNS, "Memory of phistep, GB"], rows)
    if "back-ends" in names:
        columns = ["Cells", "`krylov`, s", "`rational-krylov`, s"]
        rows = (race_back_ends(phistep, cells) for cells in (24, 48, 96, 192))
        print_table("Two back ends on `layered-2d`, by the wall clock", columns, rows)


def parse_arguments(known: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build of phistep")
    parser.add_argument("races", nargs="*", help=f"all of these by default: {', '.join(known)}")
    parser.add_argument(
        "--accuracy", type=float, default=1e-6, help="the maximum error at the end (1e-6)"
    )
    parser.add_argument(
        "--patience",
        type=float,
        default=1.5,
        help="give a peer up when it takes this many times as long as the best (1.5)",
    )
    parser.add_argument(
        "--plot", type=Path, help="in place of the tables, plot error against time to this file"
    )
    parser.add_argument("--verbose", action="store_true", help="show every solver on stderr")
    options = parser.parse_intermixed_args()
    if not options.binary.is_file():
        parser.error(f"there is no file {options.binary}; run `cargo build --release`")
    if unknown := [name for name in options.races if name not in known]:
        parser.error(f"there is no race {unknown[0]}; choose from {', '.join(known)}")
    return options


def race_sundials(
    phistep: Phistep, accuracy: float, patience: float, report: Report, name: str
) -> tuple[Entry, Entry]:
    peer, reference = sundials_peer.fastest(name, problem_of(name), accuracy, patience, report)
    solve = partial(phistep.solve_on_one_thread, file_of(name))
    ours = time_to_accuracy(solve, reference, accuracy, LONGEST)
    report(f"{name}, phistep: {ours}")
    return ours, peer


def race_lsoda(phistep: Phistep, accuracy: float, report: Report, name: str) -> tuple[Entry, Entry]:
    """Each is measured against a tight run of its own, since the two may average a flux unlike."""
    line = LINES[name]()
    solvers: list[Solver] = [partial(phistep.solve_on_one_thread, file_of(name)), line.solve]
    tight, size = [solve(1e-3 * accuracy, LONGEST) for solve in solvers], line.sizes[0]
    if not tight[0].agrees_with(tight[1], 1e-3 * size):
        raise RuntimeError(f"the solvers disagree on {name}")
    ours, peer = (
        time_to_accuracy(solve, np.asarray(run.field), accuracy, LONGEST, size)
        for solve, run in zip(solvers, tight, strict=True)
    )
    report(f"{name}, phistep: {ours}\n{name}, peer: {peer}")
    return ours, peer


def idle_seconds(phistep: Phistep) -> float:
    """The time of a run that has next to nothing to compute."""
    settings = ["domain.x.cells=4", "fields.u.equation=dt(u) = laplace(u)", "time.end=1e-9"]
    solve = partial(phistep.solve_on_one_thread, file_of("dead-core"), 1e-2, LONGEST, *settings)
    return min(solve().seconds for _ in range(3))


def race_gray_scott(phistep: Phistep) -> tuple[Entry, Entry]:
    """One scheme at one fixed step, so the two results have to agree."""
    import spectral_peer  # Only this race needs JAX.

    ours = phistep.solve_on_all_cores(file_of("gray-scott-2d"))
    peer = spectral_peer.gray_scott(problem_of("gray-scott-2d"))
    seconds = ours.seconds if ours.agrees_with(peer, 1e-6) else math.inf
    return Entry(seconds, ours.method), Entry(peer.seconds, peer.method)


def race_expmv(phistep: Phistep) -> tuple[Entry, Entry]:
    """exp(A) v to a relative error of 1e-8. phistep gets shuffled rows, which hide the grid."""
    import scipy.io  # Only this race needs SciPy.

    import lanczos_peer

    tolerance = 1e-8
    matrix, v, exact = lanczos_peer.heat(cells=256, span=0.05)
    order = np.random.default_rng(0).permutation(v.size)
    with tempfile.TemporaryDirectory() as folder:
        a_file, v_file, out = (f"{folder}/{name}" for name in ("a.mtx", "v.npy", "w.npy"))
        scipy.io.mmwrite(a_file, matrix[order][:, order], symmetry="symmetric")
        np.save(v_file, v[order])
        arguments = ["expmv", a_file, v_file, f"--tolerance={tolerance}", "--out", out]
        seconds = phistep.wall_seconds(*arguments)
        error = np.linalg.norm(np.load(out) - exact[order]) / np.linalg.norm(exact)
    ours = Entry(seconds if error <= tolerance else math.inf, "`phistep expmv`")
    return ours, lanczos_peer.restarted_lanczos(matrix, v, tolerance)


def race_back_ends(phistep: Phistep, cells: int) -> list[str]:
    """KIOPS against rational Krylov, as the grid of the layered problem makes it stiffer."""
    settings = [f"domain.x.cells={cells}", f"domain.y.cells={cells}", "solver.method=krogstad"]
    kiops, rational = (
        phistep.solve_on_all_cores(file_of("layered-2d"), *settings, f"solver.phi={phi}")
        for phi in ("krylov", "rational-krylov")
    )
    if not kiops.agrees_with(rational, 1e-5):
        raise RuntimeError(f"the back ends disagree on {cells} cells")
    return [f"{cells}²", f"{kiops.seconds:.2f}", f"{rational.seconds:.2f}"]


def file_of(name: str) -> Path:
    races = Path(__file__).parent
    gallery = races.parents[1] / "crates/app/model/gallery"
    return (gallery if name in lsoda_examples.LINES else races) / f"{name}.toml"


def problem_of(name: str) -> Problem:
    return tomllib.loads(file_of(name).read_text())


def standing(name: str, ours: Entry, peer: Entry) -> list[str]:
    times = [f"{ours.seconds:.3g}", peer.settings, f"{peer.seconds:.3g}"]
    return [f"`{name}`", ours.settings, *times, f"{peer.seconds / ours.seconds:.2g}"]


if __name__ == "__main__":
    main()
