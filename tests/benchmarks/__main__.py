"""Run the benchmarks and print their table in Markdown. Times are CPU time on one thread, unless stated."""

import argparse

from tests.benchmarks import (
    against_peers,
    derivatives,
    features,
    first_run,
    granule,
    hard_paths,
    particles,
    reading,
    reduction,
    retrieval,
    scaling,
    sweeps,
)
from tests.benchmarks.timing import one_thread

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in [
        against_peers.vector,
        against_peers.scalar,
        against_peers.to_tolerance,
        scaling.homogeneous,
        scaling.geometries,
        scaling.layers,
        scaling.columns,
        scaling.memory,
        scaling.lazy,
        sweeps.workers,
        sweeps.sweep,
        features.rough,
        features.inelastic,
        features.deep_bottom,
        derivatives.derivatives,
        derivatives.derivatives_against_sasktran2,
        reduction.reduced,
        granule.granule,
        granule.small_call,
        hard_paths.f34,
        hard_paths.whole_field,
        hard_paths.unchanged_calls,
        hard_paths.million_directions,
        retrieval.inversion,
        retrieval.retrievals,
        first_run.first_run,
        reading.stacking,
        particles.spheres,
    ]
}
#: These take over ten minutes each, and run only by name.
LONG = ("granule", "retrievals")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}; by default all but {' and '.join(LONG)}"
    )
    names = parser.parse_args().names or [name for name in BENCHMARKS if name not in LONG]
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is called {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    print("| Work | Goal | Measured | Agreement |\n|---|---|---|---|", flush=True)
    with one_thread():
        for name in names:
            try:
                for row in BENCHMARKS[name]():
                    print("|", " | ".join(row), "|", flush=True)
            except ModuleNotFoundError as error:
                if error.name not in ("sasktran2", "nanodisort"):
                    raise
                print(f"| {name} | | not run: needs {error.name}, from the extra `peers` | |", flush=True)


if __name__ == "__main__":
    main()
