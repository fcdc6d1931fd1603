"""What the benchmarks share: their inputs, the engine's runner, and the report."""
import json
import platform
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build-bench"
DATA = BUILD / "workloads"
ENGINE = BUILD / "tests/bench_engine"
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
    "phrase-1",
    "phrase-3",
    "tokens-20",
    "tokens-5k",
    "long-words-3k",
    "passages-1k",
    "paths-2k",
    "urls-20k",
    "hosts-20k",
    "addresses-50k",
]
targets = []


def files(name):
    if not (DATA / f"{name}.txt").exists():
        subprocess.run([ROOT / "tests/bench/make-workloads", DATA, name], check=True, stdout=sys.stderr)
    return DATA / f"{name}.pat", DATA / f"{name}.txt"


def processor():
    info = dict(re.findall(r"^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    if "model name" not in info:
        return platform.machine()
    return f"{info['model name']} (family {info.get('cpu family', '?')}, model {info.get('model', '?')})"


def check_agreement(name, results):
    """Contestants that are given the same job must find the same matches."""
    answers = {}
    for contestant, result in results.items():
        job = frozenset(contestant.split(",")[1:]) - {"stream", "bytes", "c", "avx2"}
        if answers.setdefault(job, (result["count"], result["sum"])) != (result["count"], result["sum"]):
            sys.exit(f"{name}: {contestant} finds other matches than the rest: {results}")
    return results


def run_engine(name, paths, contestants, program=ENGINE):
    """Run the contestants in one process. For each text, gives their results by name."""
    print(f"{name}...", file=sys.stderr)
    lines = subprocess.check_output([program, *paths, *contestants]).splitlines()
    return [
        check_agreement(name, dict(zip(contestants, map(json.loads, lines[at:]))))
        for at in range(0, len(lines), len(contestants))
    ]


def race(name, *contestants, program=ENGINE):
    return run_engine(name, files(name), contestants, program)[0]


def race_on(name, patterns, texts, *contestants):
    """The same for patterns and texts that are not a workload's. Gives a list, with an item for each text."""
    with tempfile.TemporaryDirectory() as directory:
        paths = []
        for number, contents in enumerate([b"\n".join(patterns) + b"\n", *texts]):
            paths.append(Path(directory, str(number)))
            paths[-1].write_bytes(contents)
        return run_engine(name, paths, contestants)


def ratio(results, a, b):
    return results[a]["speed"] / results[b]["speed"]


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


def table(title, header, rows, file=sys.stdout):
    rules = ["---" if isinstance(value, str) else "--:" for value in rows[0]]
    print(f"\n### {title}\n", file=file)
    for row in [header, rules, *rows]:
        print("| " + " | ".join(map(cell, row)) + " |", file=file, flush=True)


def least_of(measure, values, least):
    """A target that every one of `values`, a dict by name, must meet."""
    name = min(values, key=values.get)
    missed = [f"{other} {cell(value)}x" for other, value in values.items() if value < least and other != name]
    at_least(f"{measure}: least, {name}" + (f" (also {', '.join(missed)})" if missed else ""), values[name], least)


def at_least(measure, value, least, unit="x"):
    targets.append([measure, f"{cell(value)}{unit}", f"{least:g}{unit} or more", "yes" if value >= least else "**no**"])


def at_most(measure, value, most, unit="x"):
    targets.append([measure, f"{cell(value)}{unit}", f"{most:g}{unit} or less", "yes" if value <= most else "**no**"])
