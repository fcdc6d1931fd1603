"""What HTTP headers and the query decide: Host, preconditions, partial and compressed bodies, and lists."""
import http.client
import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import DEMO, error

LABELLED = {"patterns": [{"pattern": p, "label": label} for p, label in zip("pqrs", ["a,b", "a", " b", "c\\"])]}


def send(sock, line, *headers, body=b""):
    """The first reply's status, headers and JSON."""
    sock.sendall("\r\n".join([line, *headers, "", ""]).encode() + body)
    with sock.makefile("rb") as reply:
        status, fields = int(reply.readline().split()[1]), http.client.parse_headers(reply)
        data = b"" if line.startswith("HEAD") else reply.read(int(fields.get("Content-Length", 0)))
    return status, fields, json.loads(data) if data.startswith(b"{") else data


def get(daemon, target, *headers, version="HTTP/1.1"):
    with daemon.socket() as sock:
        return send(sock, f"GET {target} {version}", *headers)


def as_admin(daemon, method, path, *headers, body=b""):
    with daemon.admin() as client:
        line = f"{method} /v1/sets/{path} HTTP/1.1"
        return send(client.sock, line, f"Content-Length: {len(body)}", *headers, body=body)


@pytest.fixture
def daemon(start):
    return start(state_dir="state", allowed_hosts=["Api.Example.", "b.example"], sets={"demo": DEMO, "l": LABELLED})


def test_only_the_daemons_own_names_are_served(daemon):
    ours = ["", "localhost", "LOCALHOST.:80", "backend:", "a.b.LocalHost.", "127.0.0.1:1", "10.1.2.3.", "[::1]:7411"]
    ours += ["[::ffff:1.2.3.4]", "[fe80::1%25eth0.7]:80", "api.example", "API.example.:8", "b.example"]
    for host in [*ours, socket.gethostname()]:
        assert get(daemon, "/v1/sets", f"Host: {host}")[0] == 200, host
    others = ["evil.example", "EVIL.example.:7411", "localhost.evil.example", "127.0.0.1.evil.example", "1.2.3.4.5"]
    others += ["a.xlocalhost", "x.api.example", "api.example..", "[a.example]", "localhost:1.example", "a.b/.localhost"]
    for host in others:
        for target in ("/v1/patterns?set=demo", "/", "/metrics", "/nope"):
            status, _, reply = get(daemon, target, f"hOsT: {host}")
            assert (status, error(reply)[0]) == (403, "forbidden") and "allowed_hosts" in error(reply)[1], host
    assert get(daemon, "/v1/sets")[0] == 200
    assert get(daemon, "/v1/sets", "Host: localhost", "Host: localhost")[0] == 400
    assert get(daemon, "HTTP://evil.example:80/v1/sets", "Host: localhost")[0] == 403
    assert get(daemon, "http://localhost/v1/sets", "Host: evil.example")[0] == 200


def test_a_reload_changes_which_hosts_are_served(daemon, home):
    (home / "t").write_text("secret")
    for keys, status in [
        ({"allowed_hosts": ["c.example"]}, 200),
        ({"allowed_hosts": []}, 403),
        ({"allow_anonymous": True}, 200),
        ({"allow_anonymous": False, "tokens": [{"file": "t"}]}, 200),
    ]:
        daemon.configure(**keys)
        assert daemon.ask(op="reload")["ok"] and get(daemon, "/healthz", "Host: c.example")[0] == status, keys
    status, headers, _ = get(daemon, "/v1/sets")
    assert (status, headers["WWW-Authenticate"]) == (401, 'Bearer realm="matchd"')


def test_request_lines(daemon):
    for target in ("http://localhost", "http://localhost:1?a", "https://localhost/"):
        assert get(daemon, target)[1]["Content-Type"].startswith("text/html")
    status, headers, _ = get(daemon, "/healthz", version="HTTP/1.2")
    assert (status, headers["Connection"]) == (200, None)
    for version in ("HTTP/2.0", "HTTP/1.", "HTTP/1.x", "HTTP/1.11"):
        assert get(daemon, "/healthz", version=version)[0] == 400


def test_a_body_that_is_not_the_whole_text_is_refused(daemon):
    version = as_admin(daemon, "PUT", "s", body=b"one\ntwo")[2]["version"]
    for method, path in (("PUT", "s"), ("PUT", "s/match"), ("POST", "s/replace")):
        status, _, reply = as_admin(daemon, method, path, "Content-Range: bytes 4-6/7", body=b"two")
        assert status == 400 and "Content-Range" in error(reply)[1]
        status, headers, reply = as_admin(daemon, method, path, "Content-Encoding: gzip", body=b"two")
        assert (status, headers["Accept-Encoding"], error(reply)[0]) == (415, "identity", "bad_request")
    assert as_admin(daemon, "GET", "s")[2]["version"] == version


def test_a_sets_etag_is_its_version(daemon):
    _, headers, reply = as_admin(daemon, "PUT", "s", body=b"a")
    tags = [headers["ETag"], *(as_admin(daemon, method, "s")[1]["ETag"] for method in ("GET", "HEAD"))]
    assert tags == [f'"{reply["version"]}"'] * 3
    assert [as_admin(daemon, method, "s")[1]["ETag"] for method in ("DELETE", "GET")] == [None, None]


@pytest.mark.parametrize("method", ["PUT", "DELETE"])
def test_preconditions(daemon, method):
    for headers, expected in [
        (['If-Match: "V"'], 200),
        (["If-Match: *"], 200),
        (['if-match: "a,b" ,, W/"c","V"'], 200),
        (['If-Match: "x"', 'If-Match: "V"', 'If-Match: "y"'], 200),
        (['If-Match: "x"'], 412),
        (['If-Match: W/"V"'], 412),
        (['If-Match: "x,*,y"'], 412),
        (["If-Match: V"], 412),
        (["If-Match:"], 412),
        (['If-None-Match: "x", W/"y"'], 200),
        (["If-None-Match: *"], 412),
        (['If-None-Match: W/"V"'], 412),
        (['If-None-Match: "V"', 'If-None-Match: "x"'], 412),
        (['If-Match: "V"', 'If-None-Match: "V"'], 412),
        (["If-None-Match: V"], 400),
        (['If-None-Match: "V'], 400),
    ]:
        version = daemon.ask(op="put", set="s", patterns=["a"])["version"]
        status, _, reply = as_admin(daemon, method, "s", *(h.replace("V", version) for h in headers), body=b"b")
        assert status == expected and (status != 412 or error(reply)[0] == "precondition_failed"), headers
        assert (daemon.ask(set="s", text="").get("version") == version) == (status != 200), headers
    assert as_admin(daemon, method, "s?if_version=0", 'If-Match: "x"')[0] == 409
    assert as_admin(daemon, method, "demo", 'If-Match: "x"')[0] == 409
    for header, put in (("If-Match: *", 412), ('If-Match: ""', 412), ("If-None-Match: *", 200)):
        assert as_admin(daemon, method, "new", header)[0] == (put if method == "PUT" else 404)


def test_of_edits_with_the_same_precondition_one_wins(daemon):
    tag = as_admin(daemon, "PUT", "s", body=b"a")[1]["ETag"]
    clients = [daemon.admin() for _ in range(8)]
    for client in clients:
        head = ("PUT /v1/sets/s HTTP/1.1", "Content-Length: 1", "Expect: 100-continue", f"If-Match: {tag}")
        assert send(client.sock, *head)[0] == 100

    def finish(number):
        with clients[number] as client:
            client.sock.sendall(b"%d" % number)
            return int(client.lines.readline().split()[1])

    with ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(finish, range(8))) == [200] + [412] * 7


def test_a_put_is_checked_before_its_body_is_taken(daemon, start, home):
    def status_of(target, *headers, of=daemon):
        with of.admin() as client:
            client.sock.settimeout(5)
            return send(client.sock, f"PUT /v1/sets/{target} HTTP/1.1", "Content-Length: 9000000", *headers)[0]

    refusals = {"demo": 409, "s?if_version=0": 409, "s?allow=a,,b": 422}
    refusals |= {f"s?{query}": 400 for query in ("wrods", "case=x", "format=xls", "limit=1", "op=add", "label=%zz")}
    for target, status in refusals.items():
        assert status_of(target, "Expect: 100-continue") == status_of(target) == status, target
    assert status_of("s", "Expect: 100-continue", "If-Match: *") == 412
    assert status_of("s?format=csv&allow[]=a", "Expect: 100-continue") == 100
    assert status_of("s", "Expect: 100-continue", of=start(directory=home / "no-state")) == 409


def test_list_items_with_commas(daemon):
    def found(query):
        return "".join(match["pattern"] for match in get(daemon, f"/v1/match?set=l&{query}")[2]["matches"])

    assert found("labels[]=a%2Cb&text=pqrs") == found("text=pqrs&labels%5b%5D=a,b") == "p"
    assert found("labels[]=+b&text=pq%72s&&labels%5B%5D=a,b&words=0&labels[]=c\\") == "prs"
    assert found("labels=a,c\\&text=pqrs") == found("labels=a%2C%20c%5C&text=pqrs") == "qs"
    for query in ("labels=a&labels[]=a", "labels[]=a&labels=a", "mode[]=all", "labels[]=%ff", "labels[]", "[]=a"):
        assert get(daemon, f"/v1/match?set=l&text=p&{query}")[0] == 400, query
    results = get(daemon, "/v1/count?texts[]=he,he&set=demo&texts[]=&texts[]=his")[2]["results"]
    assert [result["count"] for result in results] == [2, 0, 1]
    reply = as_admin(daemon, "PUT", "s?allow[]=Paris%2C%20Texas&words&allow[]=+x", body=b"Paris")[2]
    same = daemon.ask(op="put", set="t", patterns=["Paris"], allow=["Paris, Texas", " x"], words=True)
    assert reply["version"] == same["version"]
