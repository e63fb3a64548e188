"""Measure what limits a run over ten million files on a thousand workers."""

from benchmarks.cluster import costs, estimates, listing, simulation
from benchmarks.commands import argument_parser

PARTS = ("costs", "merge", "simulation", "start", "memory", "estimate", "workers")


def main() -> None:
    parser = argument_parser(__doc__)
    add = parser.add_argument
    add("--parts", choices=PARTS, nargs="+", default=PARTS)
    add("--sources", type=int, default=10_000_000, help="stored sources of the idle rerun")
    add("--files", type=int, default=1_000_000, help="files in the tree of --parts start")
    add("--workers", type=int, default=1000, help="simulated workers")
    add("--seconds", type=float, default=100, help="how long each simulated run goes on")
    add("--media", choices=costs.MEDIA, nargs="+", default=costs.MEDIA, help="what they read")
    add("--release", help="a checkout of the last release, to measure beside this one")
    options = parser.parse_args()
    (work := options.work.resolve()).mkdir(parents=True, exist_ok=True)
    if "costs" in options.parts:
        costs.measure(options.data, work)
    if "merge" in options.parts:
        costs.merging(work)
    if "simulation" in options.parts:
        simulation.simulate(work, options.media, options.workers, options.seconds)
    if "start" in options.parts:
        listing.first_unit(options.data, work, options.files, options.release)
    if "memory" in options.parts:
        listing.idle_rerun(work, options.sources)
    if "estimate" in options.parts:
        estimates.against_a_run(options.data, work)
    if "workers" in options.parts:
        costs.two_workers(options.data, work, options.release)


if __name__ == "__main__":
    main()
