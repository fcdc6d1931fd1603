"""Run the benchmarks. The tables for docs/performance.md go to standard output; progress and the project's own targets
go to standard error. It fails if contestants find different matches, not if a target is missed."""
import argparse
import math
import os
import sys
from pathlib import Path

import hostile
import library
import network
import replicas
import sweep
from common import processor, table, targets

PARTS = {
    "engine": library.engine,
    "options": library.options,
    "normalising": library.normalising,
    "forms": library.forms,
    "pathological": library.pathological,
    "hostile": hostile.hostile,
    "scaling": library.scaling,
    "wire": network.wire,
    "startup": network.startup,
    "lists": network.published_lists,
    "edits": network.edits,
    "replicas": replicas.replicas,
    "fairness": network.fairness,
    "sweep": sweep.sweep,
}


def chart(speeds):
    """A pair of bars for each workload, on a logarithmic axis from 1 MB/s."""
    decades = math.ceil(math.log10(max(speed or 1 for pair in speeds.values() for speed in pair)))

    def x(speed):
        return 110 + 560 * math.log10(max(speed, 1)) / decades

    bottom = 36 + 32 * len(speeds)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="720" height="{bottom + 26}"'
        ' font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        '<text x="110" y="20">MB/s on one thread, logarithmic: <tspan fill="#1f6fb2" font-weight="bold">matchd</tspan>'
        ' above <tspan fill="#777" font-weight="bold">Vectorscan</tspan></text>',
    ]
    for tick in (10**power for power in range(decades + 1)):
        parts.append(
            f'<path d="M{x(tick):.0f} 30V{bottom}" stroke="#ddd"/>'
            f'<text x="{x(tick):.0f}" y="{bottom + 16}" text-anchor="middle">{tick:,}</text>'
        )
    for row, (name, pair) in enumerate(speeds.items()):
        parts.append(f'<text x="102" y="{52 + 32 * row}" text-anchor="end">{name}</text>')
        for speed, colour, y in zip(pair, ("#1f6fb2", "#aaa"), (36 + 32 * row, 49 + 32 * row)):
            label = f"{speed:,.0f}" if speed else "too slow to build"
            parts.append(
                f'<rect x="110" y="{y}" width="{x(speed or 0) - 110:.0f}" height="12" fill="{colour}"/>'
                f'<text x="{x(speed or 0) + 4:.0f}" y="{y + 10}" font-size="11">{label}</text>'
            )
    return "\n".join(parts) + "\n</svg>\n"


def main():
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}; the default is all")
    parser.add_argument("--chart", type=Path, metavar="SVG", help="draw the engine's speeds into this file")
    parser.add_argument(
        "--baseline",
        type=Path,
        metavar="PROGRAM",
        help="another build's tests/bench_engine, such as release 1's, to compare with in the part `engine`",
    )
    arguments = parser.parse_args()
    if not set(arguments.parts) <= PARTS.keys():
        parser.error(f"the parts are: {', '.join(PARTS)}")
    if arguments.baseline and not (arguments.baseline.is_file() and os.access(arguments.baseline, os.X_OK)):
        parser.error(f"--baseline: {arguments.baseline} is not a program")
    print(f"Processor: {processor()}, {len(network.CPUS)} CPUs", flush=True)
    for part in arguments.parts or PARTS:
        result = PARTS[part]()
        if part == "engine" and arguments.chart:
            arguments.chart.write_text(chart(result))
        if part == "engine" and arguments.baseline:
            library.baseline(arguments.baseline.resolve())
    table("Targets", ["measure", "result", "target", "met"], targets, sys.stderr)


if __name__ == "__main__":
    main()
