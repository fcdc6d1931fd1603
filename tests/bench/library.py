"""The library on one thread, beside Vectorscan and the textbook automaton."""
import random

from common import WORKLOADS, at_least, at_most, files, geomean, race, table, write_workload

TEN = WORKLOADS[:10]
SIZE = 8 << 20


def ratio(results, a, b):
    return results[a]["speed"] / results[b]["speed"]


def engine():
    ours = ["acmatch", "acmatch,avx2", "acmatch,c", "acmatch,blocks", "acmatch,stream", "textbook"]
    theirs = ["vectorscan", "vectorscan,blocks", "vectorscan,stream"]
    runs = {name: race(name, *ours, *([] if name == "ioc-1m" else theirs)) for name in WORKLOADS}

    def figure(r, contestant, key="speed", scale=1.0):
        return r[contestant][key] * scale if contestant in r else None

    def against(name, other, way=""):
        return ratio(runs[name], "acmatch" + way, other + way) if other in runs[name] else None

    table(
        "Whole texts, MB/s",
        ["workload", "matches", "engine", "matchd", "Vectorscan", "ratio", "AVX2 only", "plain C", "textbook"],
        [
            [
                name,
                r["acmatch"]["count"],
                r["acmatch"]["engine"],
                figure(r, "acmatch"),
                figure(r, "vectorscan"),
                against(name, "vectorscan"),
                figure(r, "acmatch,avx2"),
                figure(r, "acmatch,c"),
                figure(r, "textbook"),
            ]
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
    table(
        "Building",
        ["workload", "ms", "Vectorscan", "MB", "Vectorscan"],
        [
            [name]
            + [
                figure(r, who, key, scale)
                for key, scale in (("build", 1e3), ("memory", 1e-6))
                for who in ("acmatch", "vectorscan")
            ]
            for name, r in runs.items()
        ],
    )

    at_least("against Vectorscan: least of the first ten workloads", min(against(n, "vectorscan") for n in TEN), 1)
    at_least("against Vectorscan: their geometric mean", geomean(against(n, "vectorscan") for n in TEN), 2.5)
    for name, least in (("words-100k", 5), ("words-650k", 3), ("chinese-350k", 3)):
        at_least(f"against Vectorscan: {name}", against(name, "vectorscan"), least)
    for way, words in ((",blocks", "200-byte texts"), (",stream", "1,500-byte chunks")):
        at_least(f"against Vectorscan: {words}, geometric mean", geomean(against(n, "vectorscan", way) for n in TEN), 1)
    at_least("ioc-1m against words-10k", figure(runs["ioc-1m"], "acmatch") / figure(runs["words-10k"], "acmatch"), 0.5)
    at_least("against textbook: names-5", against("names-5", "textbook"), 5)
    at_least(
        "against textbook: least of words-100, -1k, -10k, waf-3k",
        min(against(n, "textbook") for n in ("words-100", "words-1k", "words-10k", "waf-3k")),
        2,
    )
    at_least("against textbook: near-miss", against("near-miss", "textbook"), 1)
    at_least(
        "against textbook: plain C, geometric mean", geomean(ratio(runs[n], "acmatch,c", "textbook") for n in TEN), 1.5
    )
    for name in ("words-10k", "dna-10k", "words-100k", "words-650k", "chinese-350k"):
        at_least(
            f"build speed against Vectorscan: {name}",
            runs[name]["vectorscan"]["build"] / runs[name]["acmatch"]["build"],
            20,
        )
    for name in ("words-650k", "chinese-350k"):
        at_most(
            f"memory against Vectorscan: {name}",
            runs[name]["acmatch"]["memory"] / runs[name]["vectorscan"]["memory"],
            1,
        )
    return {name: (figure(r, "acmatch"), figure(r, "vectorscan")) for name, r in runs.items()}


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
    one, many = (
        race(write_workload(f"a-{n}", [b"a" * k for k in range(1, n + 1)], b"a" * 1_000_000), "acmatch,count")[
            "acmatch,count"
        ]
        for n in (1, 500)
    )
    assert (one["count"], many["count"]) == (1_000_000, 499_875_250)
    at_most("count: a to 500 a's against a alone", many["seconds"] / one["seconds"], 5)


def near_misses(patterns, cut, gap):
    """Patterns that stop short, so that they pass the filter and then fail, `gap` harmless bytes apart."""
    rng, text = random.Random(1), bytearray()
    while len(text) < SIZE:
        text += cut(rng.choice(patterns)) + b"\x01" * gap
    return bytes(text)


def hostile():
    """For each filter, the worst of several densities: the worst lies just short of where the filter gives up."""
    attacks = {
        "all but the last byte": lambda p: p[:-1],
        "the first four bytes": lambda p: p[:4],
        "the first 17 bytes": lambda p: p[: min(17, len(p) - 1)],
    }
    rows = []
    for name in ("names-5", "words-100", "words-1k", "waf-3k", "words-10k", "dna-10k", "ioc-1m"):
        patterns = files(name)[0].read_bytes().splitlines()[:30_000]  # too many for a table, but quick to build
        for few in (patterns, [max(patterns[:50], key=len)]):
            for attack, cut in attacks.items():
                for gap in (0, 8, 20, 50):
                    r = race(write_workload("hostile", patterns, near_misses(few, cut, gap)), "acmatch", "textbook")
                    rows.append(
                        [
                            name,
                            r["acmatch"]["engine"],
                            f"{attack} of {'any' if few is patterns else 'one'} pattern",
                            gap,
                            r["acmatch"]["speed"],
                            r["textbook"]["speed"],
                            ratio(r, "acmatch", "textbook"),
                        ]
                    )
    worst = [
        min((row for row in rows if row[0] == name), key=lambda row: row[-1])
        for name in dict.fromkeys(r[0] for r in rows)
    ]
    table(
        "The worst text found for each filter, MB/s",
        ["patterns", "engine", "text", "gap", "matchd", "textbook", "ratio"],
        worst,
    )
    for kind in ("table", "trie"):
        least = min(row[-1] for row in worst if row[1].endswith(kind))
        at_least(f"against textbook: the worst text for a filter over a {kind}", least, 1)


def scaling():
    patterns, text = (path.read_bytes() for path in files("words-650k"))
    patterns = patterns.splitlines()
    random.Random(1).shuffle(patterns)

    def measure(some, bytes_):
        return race(write_workload("scaling", some, bytes_), "acmatch")["acmatch"]

    short, long = measure(patterns[:1000], text), measure(patterns[:1000], text * 10)
    few, many = measure(patterns[: len(patterns) // 10], text[:SIZE]), measure(patterns, text[:SIZE])
    at_most("ten times the text: scan time", long["seconds"] / short["seconds"], 11)
    at_most("ten times the patterns: build time", many["build"] / few["build"], 11)
    at_most("ten times the patterns: memory", many["memory"] / few["memory"], 11)
