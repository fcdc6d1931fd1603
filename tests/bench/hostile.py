"""The worst text that we can find for each kind of prefilter, beside the textbook automaton."""
import itertools
import random

from common import files, least_of, race_on, ratio, table

SIZE = 1 << 20
MOST_PATTERNS = 30_000  # too many for a DFA, but the textbook's table is still quick to build
SETS = (
    "phrase-1",
    "names-5",
    "tokens-20",
    "near-miss",
    "words-100",
    "words-1k",
    "words-10k",
    "waf-3k",
    "dna-10k",
    "tokens-5k",
    "passages-1k",
    "paths-2k",
    "urls-20k",
    "hosts-20k",
    "addresses-50k",
    "ioc-1m",
)
# Each damages a pattern, so that it may pass a prefilter and then fail.
ATTACKS = {
    "all but the last byte": lambda p: p[:-1],
    "all but the first byte": lambda p: p[1:],
    "all but the middle byte": lambda p: p[: len(p) // 2] + b"\x02" + p[len(p) // 2 + 1 :],
    "all but both ends": lambda p: p[1:-1],
    "the first four bytes": lambda p: p[:4],
    "the first 17 bytes": lambda p: p[: min(17, len(p) - 1)],
    "the last five bytes": lambda p: p[-5:],
}
# Harmless bytes between near misses. The worst text is often just too sparse for the prefilter to give up.
GAPS = (0, 8, 40)


def near_misses(patterns, damage, gap):
    pieces = [damage(pattern) + b"\x01" * gap for pattern in patterns]
    count = SIZE * len(pieces) // max(sum(map(len, pieces)), 1)
    return b"".join(random.Random(1).choices(pieces, k=count))


def worst_text(name, patterns):
    sources = {"any": patterns, "one": [max(patterns[:50], key=len)]}
    cases = list(itertools.product(sources, ATTACKS, GAPS))
    texts = (near_misses(sources[source], ATTACKS[attack], gap) for source, attack, gap in cases)
    runs = race_on(f"worst text for {name}", patterns, texts, "acmatch", "textbook")
    (source, attack, gap), r = min(zip(cases, runs), key=lambda pair: ratio(pair[1], "acmatch", "textbook"))
    speeds = [r["acmatch"]["speed"], r["textbook"]["speed"], ratio(r, "acmatch", "textbook")]
    return [name, r["acmatch"]["engine"], f"{attack} of {source} pattern", gap, *speeds]


def hostile():
    sets = {name: files(name)[0].read_bytes().splitlines()[:MOST_PATTERNS] for name in SETS}
    # No workload is sure to give these two shapes: Teddy over a trie, and an anchor over a DFA.
    sets["30 of passages-1k, 5 words"] = sets["passages-1k"][::33][:30] + [w[:4] for w in sets["words-100"][:5]]
    sets["200 of urls-20k"] = sets["urls-20k"][::100]
    rows = [worst_text(name, patterns) for name, patterns in sets.items()]
    table(
        "The worst text found for each set, MB/s",
        ["patterns", "engine", "text", "gap", "matchd", "textbook", "ratio"],
        rows,
    )
    kinds = {}
    for name, engine, *_, share in rows:
        *stages, walk = engine.split("+")
        for stage in ["anchor"] if "anchor" in stages else stages:
            kinds.setdefault(f"{stage} over a {walk}", {})[name] = share
    for kind, shares in sorted(kinds.items()):
        least_of(f"against textbook, the worst text for {kind}", shares, 0.8)
