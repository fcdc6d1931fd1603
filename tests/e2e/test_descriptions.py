"""The OpenAPI description and the config's schema, against the real daemon and the shipped configs."""
import json
import re
from urllib.parse import urlencode

import pytest
from jsonschema import Draft202012Validator, ValidationError

from harness import BUILD, DEMO, ROOT, run
from table import FIELDS, VALUES, as_text, fields_with, samples

CONFIG_SCHEMA = json.loads((ROOT / "config/matchd.schema.json").read_text())
INPUTS = {"text", "base64", "texts"}
REQUEST_SET = {"patterns", "allow"} | {f.name for f in fields_with("SET_OPTION") if "FOR_MATCH" not in f.uses}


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


def request_schema(operation):
    """None if the fields go in the query."""
    return operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")


def described_fields(operation):
    """The schema of each, by name. A list in a query is there twice: as `labels[]` and as `labels`."""
    if request_schema(operation):
        return request_schema(operation)["properties"]
    return {p["name"]: p["schema"] for p in operation.get("parameters", []) if p["in"] == "query"}


# File options that are refused without these others.
GOES_WITH = {
    "column": {"format": "csv"},
    "columns": {"format": "csv"},
    "pointer": {"format": "json"},
    "rest": {"separator": "|"},
}


def with_needed(operation, given):
    """Adds the fields without which the request would fail."""
    fields = described_fields(operation)
    needed = {name: VALUES[name] for name in ("set", "patterns", "text") if name in fields}
    if INPUTS & {name.removesuffix("[]") for name in given}:
        needed.pop("text", None)
    if "text" in fields:
        # A scan takes a set, or else patterns with the options that shape them.
        own = any(name.removesuffix("[]") in REQUEST_SET for name in given)
        needed = {name: value for name, value in needed.items() if name not in ("patterns", "set" if own else "")}
        if own:
            needed |= {"patterns": VALUES["patterns"]} if "patterns" in fields else {"patterns[]": ["he"]}
    for name in given.keys() & fields:
        needed |= GOES_WITH.get(name, {})
    return {**needed, **given}


def call(daemon, route, fields, token="secret"):
    path, method, operation = route
    target = path.replace("{name}", "s")
    if request_schema(operation):
        return daemon.fetch(method.upper(), target, json.dumps(fields), token)
    query = {name: value if name.endswith("[]") else as_text(value) for name, value in fields.items()}
    body = {"json": '["she"]', "jsonl": '"she"', "hex": "61"}.get(fields.get("format"), "word\nshe")
    body = f'{{"b": {body}}}' if "pointer" in fields else body
    body = body if "requestBody" in operation else None
    return daemon.fetch(method.upper(), f"{target}?{urlencode(query, doseq=True)}", body, token)


def put_set(daemon):
    return daemon.ask(op="put", set="s", patterns=[*VALUES["patterns"], {"base64": "/w=="}])["version"]


@pytest.fixture
def served(start, home):
    """A daemon, its description, and each route's path, method and operation."""
    (home / "t").write_text("secret")
    daemon = start(state_dir="state", tokens=[{"file": "t", "role": "admin"}], default_set="demo", sets={"demo": DEMO})
    api = daemon.http("GET", "/openapi.json")[1]
    routes = [
        (path, method, operation)
        for path, item in api["paths"].items()
        for method, operation in item.items()
        if method != "parameters"
    ]
    return daemon, api, routes


def test_every_described_field_is_taken_with_each_of_its_values(served):
    daemon, api, routes = served
    version = put_set(daemon)
    for route in routes:
        operation = route[2]
        for name, schema in described_fields(operation).items():
            for value in [version] if name == "if_version" else samples(name.removesuffix("[]"), schema):
                request = with_needed(operation, {name: value[:1] if name == "patterns[]" else value})
                if request_schema(operation):
                    validate(api, request_schema(operation), request)
                response, data = call(daemon, route, request)
                assert response.status == 200, (route[:2], request, data)
                check_response(api, operation, response, data)
                if daemon.ask(set="s", text="").get("version") != version:
                    put_set(daemon)


def test_every_field_that_is_not_described_is_refused(served):
    """`op` may repeat what the path says."""
    daemon, _, routes = served
    put_set(daemon)
    for route in (route for route in routes if route[0].startswith("/v1/")):
        described = {name.removesuffix("[]") for name in described_fields(route[2])} | {"op"}
        for field in (field for field in FIELDS.values() if field.name not in described):
            value = [] if field.name == "patterns" else samples(field.name, field.schema())[0]
            response, data = call(daemon, route, with_needed(route[2], {field.name: value}))
            assert response.status == 400 and field.name in json.loads(data)["error"]["message"], (route[:2], data)


def test_every_described_route_answers_as_described(served):
    daemon, api, routes = served
    assert (
        api["openapi"] == "3.1.0" and len({operation["operationId"] for *_, operation in routes}) == len(routes) == 32
    )
    for route in routes:
        put_set(daemon)
        operation = route[2]
        for token in (None, "secret"):
            response, data = call(daemon, route, with_needed(operation, {}), token)
            assert response.status == (200 if token or operation.get("security") == [] else 401), (route[:2], data)
            check_response(api, operation, response, data)
    put_set(daemon)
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
    assert {(p["name"], p["explode"]) for p in arrays} == {
        (f"{name}[]", True) for name in ("labels", "allow", "texts", "patterns")
    }


def without_comments(text):
    """The manual may show some keys without the braces around them."""
    text = re.sub(r'("(?:\\.|[^"\\])*")|//.*', lambda m: m[1] or "", text).strip()
    return json.loads(text if text.startswith("{") else f"{{{text.rstrip(',')}}}")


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
