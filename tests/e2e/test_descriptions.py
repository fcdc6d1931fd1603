"""The OpenAPI description and the config's schema, against the real daemon and the shipped configs."""
import json
import re
from urllib.parse import urlencode

import pytest
from jsonschema import Draft202012Validator, ValidationError

from harness import BUILD, DEMO, ROOT, run

CONFIG_SCHEMA = json.loads((ROOT / "config/matchd.schema.json").read_text())
VALUES = {
    "id": 7,
    "set": "s",
    "text": "a she",
    "mode": "all",
    "words": False,
    "labels": ["x"],
    "units": "chars",
    "limit": 1,
    "with": "#",
    "from": 0,
    "patterns": ["he", {"pattern": "she", "label": "x", "replacement": "r"}, {"base64": "/w=="}],
    "allow": ["ashe"],
    "case": "ascii",
    "label": "x",
    "comment": "#",
    "encoding": "latin1",
    "trim": True,
    "header": True,
}


def closed(node):
    """With unlisted members forbidden, so that a reply cannot have one that is not described."""
    if isinstance(node, list):
        return [closed(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        **{key: closed(value) for key, value in node.items()},
        **({"additionalProperties": False} if "properties" in node else {}),
    }


def validate(api, schema, value):
    schema = closed({**schema, "components": api["components"]})
    Draft202012Validator.check_schema(schema)
    Draft202012Validator(schema).validate(value)


def check_response(api, operation, response, body):
    described = operation["responses"].get(str(response.status), api["components"]["responses"]["Error"])
    kind = response.getheader("Content-Type").split(";")[0]
    assert bool(response.getheader("ETag")) == ("ETag" in described.get("headers", ()))
    schema = described["content"][kind]["schema"]
    if kind == "application/json":
        validate(api, schema, json.loads(body))


def as_query(parameters):
    """Lists are given an item at a time."""
    names = [p["name"] for p in parameters]
    query = {name: VALUES.get(name.removesuffix("[]")) for name in names if f"{name}[]" not in names}
    given = {name: value for name, value in query.items() if value is not None}
    return urlencode({k: v if isinstance(v, list) else json.dumps(v).strip('"') for k, v in given.items()}, doseq=True)


def test_every_described_route_answers_as_described(start, home):
    (home / "t").write_text("secret")
    daemon = start(state_dir="state", tokens=[{"file": "t", "role": "admin"}], default_set="demo", sets={"demo": DEMO})
    api = daemon.http("GET", "/openapi.json")[1]
    routes = [
        (path, method, operation)
        for path, item in api["paths"].items()
        for method, operation in item.items()
        if method != "parameters"
    ]
    assert (
        api["openapi"] == "3.1.0" and len({operation["operationId"] for *_, operation in routes}) == len(routes) == 32
    )
    for path, method, operation in routes:
        daemon.ask(op="put", set="s", patterns=VALUES["patterns"])
        query = as_query(operation.get("parameters", []))
        content = operation.get("requestBody", {}).get("content", {})
        body = "a she" if content else None
        if "application/json" in content:
            schema = content["application/json"]["schema"]
            request = {name: VALUES[name] for name in schema["properties"] if name in VALUES}
            validate(api, schema, request)
            body = json.dumps(request)
        target = f"{path.replace('{name}', 's')}?{query}"
        for token in (None, "secret"):
            response, data = daemon.fetch(method.upper(), target, body, token)
            assert response.status == (200 if token or operation.get("security") == [] else 401), (path, method, data)
            check_response(api, operation, response, data)
    daemon.ask(op="put", set="s", patterns=VALUES["patterns"])
    for op, request in [
        ("match", {"texts": ["she", ""], "format": "compact"}),
        ("match", {"base64": "/w=="}),
        ("patterns", {}),
        ("count", {"texts": ["she"]}),
        ("replace", {"texts": ["he"], "mask": "x"}),
        ("match", {"id": "x"}),
    ]:
        check_response(
            api,
            api["paths"][f"/v1/{op}"]["post"],
            *daemon.fetch("POST", f"/v1/{op}", json.dumps({"set": "s", **request}), "secret"),
        )
    with pytest.raises(ValidationError):
        validate(api, {"$ref": "#/components/schemas/MatchReply"}, daemon.ask(op="count", text="he"))
    described = {path.split("/")[-1] for path in api["paths"]}
    assert set(daemon.ask(op="stats")["requests"]) - described == {"auth", "other"}


def test_only_lists_that_can_hold_commas_are_described_as_arrays(daemon):
    paths = daemon.http("GET", "/openapi.json")[1]["paths"]
    operations = [item[method] for item in paths.values() for method in item if method != "parameters"]
    arrays = [p for operation in operations for p in operation.get("parameters", []) if p["schema"]["type"] == "array"]
    assert {(p["name"], p["explode"]) for p in arrays} == {("labels[]", True), ("allow[]", True), ("texts[]", True)}


def without_comments(text):
    return json.loads(re.sub(r'("(?:\\.|[^"\\])*")|//.*', lambda m: m[1] or "", text))


def test_the_shipped_configs_fit_the_schema():
    Draft202012Validator.check_schema(CONFIG_SCHEMA)
    documented = [
        block
        for page in (ROOT / "docs").glob("*.md")
        for block in re.findall(r"```jsonc\n(.*?)```", page.read_text(), re.S)
    ]
    assert documented
    for text in [
        (ROOT / "config/example/matchd.json").read_text(),
        (ROOT / "tests/data/everything.json").read_text(),
        *documented,
    ]:
        Draft202012Validator(CONFIG_SCHEMA).validate(without_comments(text))


@pytest.mark.parametrize(
    "config",
    [
        {"worker": 1},
        {"workers": 0},
        {"sets": {".a": {}}},
        {"sets": {"a": {"patterns": [{}]}}},
        {"listen": ["7411"]},
        {"limits": {"idle_seconds": 0}},
        {"limits": {"max_spool_bytes": -1}},
        {"tokens": [{"role": "admin"}]},
        {"allowed_hosts": "a.example"},
        *({"allowed_hosts": [name]} for name in ("", "a.example:80", "*.example", ".example", "http://a.example")),
    ],
)
def test_the_schema_and_the_daemon_refuse_alike(home, config):
    (home / "c.json").write_text(json.dumps(config))
    assert not Draft202012Validator(CONFIG_SCHEMA).is_valid(config)
    assert run(BUILD / "matchd", "--check", "-c", home / "c.json", check=False).returncode == 1


@pytest.mark.parametrize("mode, warns", [(0o644, True), (0o604, True), (0o640, False), (0o600, False)])
def test_a_token_file_that_everybody_can_read_gets_a_warning(home, mode, warns):
    (home / "app.token").write_text("hunter2")
    (home / "app.token").chmod(mode)
    (home / "c.json").write_text(json.dumps({"tokens": [{"file": "app.token"}]}))
    log = run(BUILD / "matchd", "--check", "-c", home / "c.json").stderr
    assert ("app.token: everybody can read" in log) == warns and "hunter2" not in log
