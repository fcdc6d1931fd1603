"""Mixed clients whose every reply is checked, beside reloads and edits. SOAK_SECONDS sets how long; CI takes a few."""
import base64
import itertools
import json
import os
import random
import time

from harness import MIB, SANITIZED, in_background, naive, spans, wait_for

SECONDS = float(os.environ.get("SOAK_SECONDS", 4))
LETTERS = "abcdé北 "


def test_soak(start, home):
    seeded = random.Random(0)
    lists = [
        sorted({"".join(seeded.choices(LETTERS[:-1], k=seeded.randint(shortest, 7))) for _ in range(40)})
        for shortest in (2, 5)
    ]
    texts = ["".join(seeded.choices(LETTERS, k=size)) for size in (0, 5, 200, 200, 3000, 60_000)]
    (home / "file.txt").write_text("\n".join(lists[0]))
    daemon = start(sets={"file": {"files": ["file.txt"]}}, state_dir="state", workers=4)
    versions = [daemon.ask(op="put", set="api", patterns=patterns)["version"] for patterns in lists]
    expected = {(version, text): naive(patterns, text) for version, patterns in zip(versions, lists) for text in texts}
    rng, turns = random.Random(1), [itertools.cycle(lists) for _ in range(2)]
    pipelining, streaming, web = daemon.client(), daemon.client(), daemon.connection()

    def choose():
        return rng.choice(["file", "api"]), rng.choice(texts)

    def pipeline():
        jobs = [choose() for _ in range(5)]
        for name, text in jobs:
            pipelining.send(set=name, text=text, units="chars", format="compact")
        for _, text in jobs:
            reply = pipelining.read()
            assert spans(reply) == expected[reply["version"], text]

    def stream():
        name, text = choose()
        data, replies = text.encode(), []
        cuts = [0, *sorted(rng.randint(0, len(data)) for _ in range(4)), len(data)]
        for start_, end in zip(cuts, cuts[1:]):
            replies.append(
                streaming.ask(stream="s", set=name, units="chars", base64=base64.b64encode(data[start_:end]).decode())
            )
        replies.append(streaming.ask(stream="s", final=True))
        assert sum(map(spans, replies), []) == expected[replies[0]["version"], text]

    def upload():
        name, text = choose()
        web.request("PUT", f"/v1/sets/{name}/count?units=chars", text.encode())
        reply = json.load(web.getresponse())
        assert reply["count"] == len(expected[reply["version"], text])

    def walk_away():
        with daemon.client() as client:
            assert not client.ask_raw(b"{nonsense")["ok"]
            client.send(stream="left", set="api", text=rng.choice(texts))
        assert daemon.fetch("GET", "/metrics")[0].status == 200
        time.sleep(0.005)

    def reload():
        (home / "file.txt").write_text("\n".join(next(turns[0])))
        assert daemon.ask(op="reload")["ok"]
        time.sleep(0.005)

    def edit():
        assert daemon.ask(op="put", set="api", patterns=next(turns[1]))["ok"]
        time.sleep(0.005)

    idle_descriptors = daemon.descriptors() + 3
    with in_background(pipeline, stream, upload, walk_away, reload, edit) as rounds:
        time.sleep(SECONDS / 4)
        warm = daemon.memory()
        time.sleep(SECONDS * 3 / 4)
        wait_for(lambda: min(rounds) > 2)
    wait_for(lambda: daemon.descriptors() <= idle_descriptors)
    print(f"rounds: {rounds}; resident: {warm} after a quarter, {daemon.memory()} at the end")
    assert SANITIZED or daemon.memory() < warm + 4 * MIB
