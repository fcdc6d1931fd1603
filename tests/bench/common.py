"""What the benchmarks share: their inputs, the engine's runner, and the report."""
import json
import statistics
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build-bench"
DATA = BUILD / "workloads"
WORKLOADS = [
    "names-5",
    "words-100",
    "words-1k",
    "words-10k",
    "words-100k",
    "words-650k",
    "waf-3k",
    "russian-5k",
    "chinese-350k",
    "dna-10k",
    "near-miss",
    "ioc-1m",
]
targets = []


def files(name):
    if name in WORKLOADS and not (DATA / f"{name}.txt").exists():
        subprocess.run([ROOT / "tests/bench/make-workloads", DATA, name], check=True, stdout=sys.stderr)
    return DATA / f"{name}.pat", DATA / f"{name}.txt"


def write_workload(name, patterns, text):
    DATA.mkdir(exist_ok=True)
    (DATA / f"{name}.pat").write_bytes(b"\n".join(patterns) + b"\n")
    (DATA / f"{name}.txt").write_bytes(text)
    return name


def race(name, *contestants):
    """Run the contestants in one process. Those that are given the same job must find the same matches."""
    print(f"{name}...", file=sys.stderr)
    output = subprocess.run(
        [BUILD / "tests/bench_engine", *files(name), *contestants], check=True, stdout=subprocess.PIPE
    )
    results = {r["name"]: r for r in map(json.loads, output.stdout.splitlines())}
    answers = {}
    for contestant, result in results.items():
        job = frozenset(contestant.split(",")[1:]) - {"stream", "c", "avx2"}
        if answers.setdefault(job, (result["count"], result["sum"])) != (result["count"], result["sum"]):
            sys.exit(f"{name}: {contestant} finds other matches than the rest: {results}")
    return results


def geomean(values):
    return statistics.geometric_mean(list(values))


def cell(value):
    if isinstance(value, (int, float)):
        return (
            f"{value:,.0f}"
            if value >= 100 or isinstance(value, int)
            else f"{value:.1f}"
            if value >= 10
            else f"{value:.2f}"
        )
    return "" if value is None else value


def table(title, header, rows):
    rules = ["---" if isinstance(value, str) else "--:" for value in rows[0]]
    print(f"\n### {title}\n")
    for row in [header, rules, *rows]:
        print("| " + " | ".join(map(cell, row)) + " |", flush=True)


def at_least(measure, value, least, unit="x"):
    targets.append([measure, f"{cell(value)}{unit}", f"{least:g}{unit} or more", "yes" if value >= least else "**no**"])


def at_most(measure, value, most, unit="x"):
    targets.append([measure, f"{cell(value)}{unit}", f"{most:g}{unit} or less", "yes" if value <= most else "**no**"])
