"""The library on one thread, beside Vectorscan and the textbook automaton."""
import random
import sys

from common import WORKLOADS, at_least, at_most, files, geomean, least_of, race, race_on, ratio, table

TEN = WORKLOADS[:10]
SIZE = 8 << 20
# Vectorscan takes too long to build this.
UNRIVALLED = ("ioc-1m",)
# It runs at a few MB/s on these. They would flatter any mean, and it gets only the start of their texts.
COLLAPSED = ("paths-2k", "hosts-20k")
# It builds these so slowly that it gets no second database, for streams. Its whole-text speed stands in for that.
BUILT_ONCE = ("words-100k", "words-650k", "chinese-350k")
WAYS = {"": "whole texts", ",blocks": "200-byte texts", ",stream": "1,500-byte chunks"}


def race_everyone(name):
    ours = ["acmatch,avx2", "acmatch,c", *(f"acmatch{way}" for way in WAYS)]
    if name in UNRIVALLED:
        return race(name, *ours)
    theirs = {f"vectorscan{way}": f"vectorscan{way}" for way in WAYS}
    if name in BUILT_ONCE:
        theirs["vectorscan,stream"] = "vectorscan"
    if name in COLLAPSED:
        theirs = {role: f"{role},short" for role in theirs}
        ours += ["acmatch,short", "acmatch,blocks,short"]  # to check its matches against
    results = race(name, *ours, "textbook", *dict.fromkeys(theirs.values()))
    return results | {role: results[contestant] for role, contestant in theirs.items()}


def figure(results, contestant, key="speed", scale=1.0):
    return results[contestant][key] * scale if contestant in results else None


def ratios(runs, ours="acmatch", theirs="vectorscan"):
    return {name: ratio(r, ours, theirs) for name, r in runs.items() if theirs in r}


def comparisons(runs):
    """For each way to run, the ratio to Vectorscan on each workload."""
    ways = {words: ratios(runs, f"acmatch{way}", f"vectorscan{way}") for way, words in WAYS.items()}
    return ways | {"whole texts, AVX2 only": ratios(runs, "acmatch,avx2")}


def print_speeds(runs):
    table(
        "Whole texts, MB/s",
        ["workload", "matches", "engine", "matchd", "Vectorscan", "ratio", "AVX2 only", "plain C", "textbook"],
        [
            [name, r["acmatch"]["count"], r["acmatch"]["engine"], figure(r, "acmatch"), figure(r, "vectorscan")]
            + [ratios(runs).get(name), *(figure(r, who) for who in ("acmatch,avx2", "acmatch,c", "textbook"))]
            for name, r in runs.items()
        ],
    )
    table(
        "Small pieces, MB/s",
        ["workload", "200-byte texts", "Vectorscan", "1,500-byte chunks", "Vectorscan"],
        [
            [name] + [figure(r, who + way) for way in (",blocks", ",stream") for who in ("acmatch", "vectorscan")]
            for name, r in runs.items()
        ],
    )
    print(f"\nOn {', '.join(BUILT_ONCE)}, Vectorscan's figure for chunks is its speed on the whole text.")


def print_summary(runs):
    rows = []
    for way, values in comparisons(runs).items():
        counted = [value for name, value in values.items() if name not in COLLAPSED]
        rows.append([way, len(counted), geomean(counted), min(values.values()), min(values, key=values.get)])
    table("Speed as a multiple of Vectorscan's", ["input", "workloads", "geometric mean", "least", "on"], rows)
    print(f"\nThe means leave out {', '.join(COLLAPSED + UNRIVALLED)}.")


def print_builds(runs):
    columns = [
        (who, key, scale) for key, scale in (("build", 1e3), ("memory", 1e-6)) for who in ("acmatch", "vectorscan")
    ]
    table(
        "Building",
        ["workload", "ms", "Vectorscan", "MB", "Vectorscan"],
        [[name, *(figure(r, *column) for column in columns)] for name, r in runs.items()],
    )


def judge_against_vectorscan(runs):
    ways, whole = comparisons(runs), ratios(runs)
    least_of("against Vectorscan", whole, 1)
    at_least("against Vectorscan: geometric mean of the first ten", geomean(whole[name] for name in TEN), 2.5)
    for name, least in {
        "words-100k": 5,
        "words-650k": 3,
        "chinese-350k": 3,
        "tokens-20": 2,
        "tokens-5k": 4,
        "passages-1k": 15,
        "urls-20k": 6,
        "long-words-3k": 3.5,
    }.items():
        at_least(f"against Vectorscan: {name}", whole[name], least)
    for way in ("200-byte texts", "1,500-byte chunks"):
        for name in ("phrase-1", "near-miss"):
            at_least(f"against Vectorscan, {way}: {name}", ways[way].pop(name), 0.8)
        least_of(f"against Vectorscan, {way}, the rest", ways[way], 1)
    least_of("against Vectorscan, AVX2 only", ways["whole texts, AVX2 only"], 0.9)


def judge_against_others(runs):
    for name, other, least in (("hosts-20k", "words-1k", 1), ("paths-2k", "words-1k", 2), ("ioc-1m", "words-10k", 0.5)):
        at_least(f"{name} against {other}", figure(runs[name], "acmatch") / figure(runs[other], "acmatch"), least)
    textbook, plain = ratios(runs, theirs="textbook"), ratios(runs, "acmatch,c", "textbook")
    floors = {"names-5": 5, "words-100": 2, "words-1k": 2, "words-10k": 2, "waf-3k": 2, "near-miss": 1}
    for name, least in floors.items():
        at_least(f"against textbook: {name}", textbook[name], least)
    at_least("against textbook: plain C, geometric mean of the first ten", geomean(plain[name] for name in TEN), 1.5)


def judge_builds(runs):
    def share(name, key):
        return runs[name]["acmatch"][key] / runs[name]["vectorscan"][key]

    for name in ("words-10k", "dna-10k", *BUILT_ONCE):
        at_least(f"build speed against Vectorscan: {name}", 1 / share(name, "build"), 20)
    for name in ("words-650k", "chinese-350k"):
        at_most(f"memory against Vectorscan: {name}", share(name, "memory"), 1)
    large = {name: share(name, "memory") for name in ratios(runs) if runs[name]["acmatch"]["memory"] > 1e6}
    name = max(large, key=large.get)
    at_most(f"memory against Vectorscan, of sets over 1 MB: most, {name}", large[name], 4)


def engine():
    runs = {name: race_everyone(name) for name in WORKLOADS}
    for report in (print_summary, print_speeds, print_builds):
        report(runs)
    for judge in (judge_against_vectorscan, judge_against_others, judge_builds):
        judge(runs)
    return {name: (figure(r, "acmatch"), figure(r, "vectorscan")) for name, r in runs.items()}


def baseline(program):
    """Beside another build's bench_engine. The two take turns, and each keeps its best."""
    rows = []
    for name in TEN:
        turns = [(race(name, "acmatch"), race(name, "acmatch", program=program)) for _ in range(3)]
        if len({(r["acmatch"]["count"], r["acmatch"]["sum"]) for turn in turns for r in turn}) != 1:
            sys.exit(f"{name}: the baseline finds other matches: {turns}")
        ours, theirs = (max(figure(r, "acmatch") for r in side) for side in zip(*turns))
        rows.append([name, ours, theirs, ours / theirs])
    table("Beside the baseline, MB/s", ["workload", "matchd", "baseline", "ratio"], rows, sys.stderr)
    gains = {row[0]: row[-1] for row in rows}
    least_of("against the baseline", gains, 1)
    at_least("against the baseline: words-1k", gains["words-1k"], 1.3)


def options():
    names = ["longest", "words", "chars", "ascii", "unicode"]
    runs = {
        name: race(name, "acmatch", *(f"acmatch,{option}" for option in names)) for name in ("words-1k", "russian-5k")
    }
    kept = {name: [100 * ratio(r, f"acmatch,{option}", "acmatch") for option in names] for name, r in runs.items()}
    table(
        "Options, % of the plain scan's speed", ["workload", *names], [[name, *shares] for name, shares in kept.items()]
    )
    at_least(
        "speed kept with longest, words, units or ascii", min(min(shares[:4]) for shares in kept.values()), 70, "%"
    )
    at_least("speed kept with unicode", min(shares[4] for shares in kept.values()), 50, "%")


def normalising():
    ways = {"normalize": 50, "steps": 25}
    rows = []
    for name in ("words-1k", "russian-5k"):
        r = race(name, "acmatch", *(f"acmatch,unicode,{way}" for way in ways))
        for way, least in ways.items():
            ours = f"acmatch,unicode,{way}"
            label = "`normalize: true`" if way == "normalize" else "all eight steps"
            rows.append([name, label, 100 * ratio(r, ours, "acmatch"), r[ours]["build"] / r["acmatch"]["build"]])
            at_least(f"speed kept on {name} with {label}", rows[-1][2], least, "%")
            if name == "words-1k":
                at_most(f"build time of {name} with {label}", rows[-1][3], 3)
    r = race("ioc-1m", "acmatch", "acmatch,indicator")
    rows.append(["ioc-1m", "`edges: indicator`", 100 * ratio(r, "acmatch,indicator", "acmatch"), None])
    at_least("speed kept on ioc-1m with indicator edges", rows[-1][2], 85, "%")
    header = ["workload", "option", "% of plain speed", "build time, x"]
    table("Normalising, with `case: unicode`, and edges", header, rows)


def forms():
    r = race("tokens-20", "acmatch", "acmatch,forms")
    kept = 100 * ratio(r, "acmatch,forms", "acmatch")
    row = ["tokens-20", figure(r, "acmatch,forms"), kept]
    table("All encoded forms", ["workload", "MB/s", "% of plain speed"], [row])
    at_least("speed kept on tokens-20 with all forms", kept, 40, "%")


def pathological():
    """Sets for which a careless scan would not be linear in the text."""

    def on_a_run(patterns, length, contestant):
        return race_on(contestant, patterns, [b"a" * length], contestant)[0][contestant]

    one, many = (on_a_run([b"a" * k for k in range(1, n + 1)], 1_000_000, "acmatch,count") for n in (1, 500))
    assert (one["count"], many["count"]) == (1_000_000, 499_875_250)
    at_most("count: a to 500 a's against a alone", many["seconds"] / one["seconds"], 5)
    # Each `a` is held back until the allow phrase a...ab can no longer cover it.
    size, costs = 300_000, {100: [], 60_000: []}
    for _ in range(3):
        for length, seen in costs.items():
            result = on_a_run([b"a", b"a" * (length - 1) + b"b"], size, "acmatch,allow,bytes")
            assert result["count"] == size
            seen.append(result["seconds"] / size * 1e9)
    table("A one-byte chunk", ["bytes held back by an allow phrase", "ns"], [[n, min(ns)] for n, ns in costs.items()])
    at_most("a one-byte chunk: 60,000 bytes held back against 100", min(costs[60_000]) / min(costs[100]), 2)


def scaling():
    patterns, text = (path.read_bytes() for path in files("words-650k"))
    patterns = patterns.splitlines()
    random.Random(1).shuffle(patterns)

    def measure(some, bytes_):
        return race_on("scaling", some, [bytes_], "acmatch")[0]["acmatch"]

    short, long = measure(patterns[:1000], text), measure(patterns[:1000], text * 10)
    few, many = measure(patterns[: len(patterns) // 10], text[:SIZE]), measure(patterns, text[:SIZE])
    at_most("ten times the text: scan time", long["seconds"] / short["seconds"], 11)
    at_most("ten times the patterns: build time", many["build"] / few["build"], 11)
    at_most("ten times the patterns: memory", many["memory"] / few["memory"], 11)
