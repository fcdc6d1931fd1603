"""matchctl beside ripgrep and curl, on files in the page cache. Each has all the cores; the daemon shares them."""
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import BUILD, at_least, at_most, files, table
from network import free_port, serving

SIZE, SMALL_FILES, SMALL_BYTES, ROUNDS = 500_000_000, 5000, 8000, 5


def repeated(path, name, size):
    text = files(name)[1].read_bytes()
    with open(path, "wb") as file:
        while file.tell() < size:
            file.write(text[: size - file.tell()])
    return path


def make_folder(folder, text):
    for number in range(SMALL_FILES):
        path = folder / f"{number // 100}" / f"{number}.log"
        path.parent.mkdir(parents=True, exist_ok=True)
        start = number * 3000
        path.write_bytes(text[start:][:SMALL_BYTES])
    return folder


def race(output, *commands):
    """They take turns. Gives each one's best time, and the lines and bytes of its output."""
    results = [(float("inf"),)] * len(commands)
    for _ in range(ROUNDS):
        for number, command in enumerate(commands):
            output.unlink(missing_ok=True)
            with open(output, "wb") as file:
                start = time.perf_counter()
                subprocess.run(["bash", "-o", "pipefail", "-c", command], stdout=file, check=True)
                seconds = time.perf_counter() - start
            size = results[number][1:] or tuple(map(int, subprocess.check_output(["wc", "-lc", output]).split()[:2]))
            results[number] = (min(seconds, results[number][0]), *size)
    return results


def sweep():
    words, phrase = (shlex.quote(str(files(name)[0])) for name in ("words-1k", "phrase-1"))
    with tempfile.TemporaryDirectory() as name:
        home, port = Path(name), free_port()
        large, other = repeated(home / "large", "words-1k", SIZE), repeated(home / "other", "phrase-1", SIZE)
        folder = make_folder(home / "folder", files("words-1k")[1].read_bytes())
        subprocess.run(["gzip", "-1", repeated(home / "log", "words-1k", SIZE // 5)], check=True)
        ctl = f"{shlex.quote(str(BUILD / 'matchctl'))} -s unix:{home}/socket"
        match, rg = f"{ctl} match --mode first", "rg --no-config -anobF -f"
        curl = f"curl -sf --unix-socket {home}/socket -T {large} http://localhost/v1/sets/words-1k/replace"
        zcat = f"zcat {home}/log.gz"
        works = [
            ("`replace`, 500 MB, words-1k", f"{ctl} replace words-1k {large}", "curl", curl, None),
            ("`match`, the same", f"{match} words-1k {large}", "ripgrep", f"{rg} {words} {large}", 3),
            ("`match`, 500 MB, phrase-1", f"{match} phrase-1 {other}", "ripgrep", f"{rg} {phrase} {other}", 0.7),
            ("`-r`, 5,000 files of 8 KB", f"{match} words-1k -r {folder}", "ripgrep", f"{rg} {words} {folder}", 1),
            ("100 MB, gzipped", f"{match} words-1k {home}/log.gz", "zcat and ripgrep", f"{zcat} | {rg} {words}", 1),
        ]
        sets = (word for name in ("words-1k", "phrase-1") for word in ("--patterns", files(name)[0]))
        rows = []
        with serving(port, BUILD / "matchd", "--listen", f"unix:{home}/socket", "--listen", f"127.0.0.1:{port}", *sets):
            for work, ours, rival, theirs, least in works:
                print(f"{work}...", file=sys.stderr)
                (seconds, *size), (other_seconds, *other_size) = race(home / "output", ours, theirs)
                if size[0] != other_size[0] or (not least and size != other_size):
                    sys.exit(f"{work}: matchctl gives {size} lines and bytes, and {rival} {other_size}")
                rows.append([work, seconds * 1000, rival, other_seconds * 1000, other_seconds / seconds])
                if least:
                    at_least(f"matchctl against {rival}: {work}", other_seconds / seconds, least)
                else:
                    at_most(f"matchctl's time against {rival}'s: {work}", seconds / other_seconds, 1.3)
    table("matchctl", ["work", "ms", "beside", "ms", "speed, x"], rows)
