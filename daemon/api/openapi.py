"""The OpenAPI description of every HTTP route. The fields of requests come from options/table.h."""
from typing import Any

from option_table import FIELDS, Field, Schema, fields_with, file_option_schema


def typed(kind: str, description: str = "", **more: Any) -> Schema:
    return {"type": kind, **({"description": description} if description else {}), **more}


def choice(description: str, *names: str) -> Schema:
    return typed("string", description, enum=list(names))


def listing(items: Schema, description: str = "") -> Schema:
    return typed("array", description, items=items)


def record(required: str, **properties: Schema) -> Schema:
    """Replies may gain members in later releases, so only requests forbid others."""
    return typed("object", required=required.split(), properties=properties)


def ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


TEXT, FLAG, COUNT = typed("string"), typed("boolean"), typed("integer", minimum=0)
BASE64 = typed("string", contentEncoding="base64")
SET_OPTIONS = {field.name: field.schema() for field in fields_with("SET_OPTION")}
PATTERN_KEYS = {field.name: field.schema() for field in fields_with("PATTERN_KEY")}
NEW_PATTERN = {
    "oneOf": [TEXT, {**record("", pattern=TEXT, base64=BASE64, **PATTERN_KEYS), "additionalProperties": False}]
}
ID = FIELDS["ID"].schema()
INPUTS = ("text", "base64", "texts")
STREAMS = ("stream", "final", "at")
SCANS = ("match", "count", "replace")
# What a scan takes in place of a set.
REQUEST_SET = [FIELDS["PATTERNS"], FIELDS["ALLOW"]]
REQUEST_SET += [field for field in fields_with("SET_OPTION") if "FOR_MATCH" not in field.uses]


def request_schema(field: Field, op: str) -> Schema:
    note = ""
    if op in SCANS and field in REQUEST_SET:
        note = "In place of set, for this request alone." if field.id == "PATTERNS" else "Only with patterns."
    elif op in SCANS and "SET_OPTION" in field.uses:
        note = "The default is the set's own."
    schema = field.schema(note)
    if field.id == "FORMAT":
        schema["enum"] = [name for name in schema["enum"] if name != "lines"]
    return {**schema, "items": NEW_PATTERN} if field.id == "PATTERNS" else schema


def taken_by(op: str, *but: str) -> dict[str, Schema]:
    """The fields that an operation takes over HTTP, which has no streams."""
    fields = fields_with(f"FOR_{op.upper()}", *(["SET_OPTION"] if op == "put" else []))
    fields += REQUEST_SET if op in SCANS else []
    return {field.name: request_schema(field, op) for field in fields if field.name not in STREAMS + but}


# Name: summary, reply.
READS = {
    "match": ("Find the matches", "MatchReply"),
    "count": ("Count the matches of each pattern", "CountReply"),
    "replace": ("Replace the matches", "ReplaceReply"),
    "ping": ("Get the daemon's version", "PingReply"),
    "sets": ("List the sets", "SetsReply"),
    "patterns": ("Get a page of a set's patterns", "PatternsReply"),
    "stats": ("Get the counters", "StatsReply"),
}
CHANGES = {
    "reload": ("Reread the config and its files", "ReloadReply"),
    "put": ("Create or replace a set", "EditReply"),
    "add": ("Add patterns to a set", "EditReply"),
    "remove": ("Remove patterns from a set", "EditReply"),
    "delete": ("Delete a set", "EditReply"),
}
ERROR_CODES = (
    "bad_json bad_request unauthorized forbidden unknown_op unknown_set offset_mismatch read_only conflict "
    "precondition_failed too_large invalid_set invalid_config overloaded unavailable outcome_unknown internal"
)
ERROR_STATUS = (
    "The code decides the status, except that bad_request is 405 for a wrong method and 415 for a compressed body, "
    "and too_large is 431 for the URL and headers."
)


def reply(required: str, **members: Schema) -> Schema:
    return record(f"ok {required}", ok={"const": True}, id=ID, **members)


def scan_reply(**members: Schema) -> Schema:
    result = {**members, "count": COUNT, "truncated": {"const": True}}
    named = typed("string", "Absent if the request brought its own patterns.")
    results = listing(record("count", **result))
    return reply("count", set=named, version=named, results=results, warnings=listing(TEXT), **result)


def schemas() -> dict[str, Schema]:
    pattern = {"pattern": TEXT, "pattern_base64": BASE64, "index": COUNT, "label": TEXT, "data": PATTERN_KEYS["data"]}
    compact = {**listing(COUNT, "index, start, end"), "minItems": 3, "maxItems": 3}
    form = choice("The encoding that the pattern was found in; absent if plain.", *FIELDS["FORMS"].members["choices"])
    about = {
        "name": TEXT,
        "version": TEXT,
        "patterns": COUNT,
        "labels": listing(TEXT),
        **SET_OPTIONS,
        "allow": COUNT,
        "source": choice("", "config", "api"),
        "memory_bytes": COUNT,
        "engine": TEXT,
    }
    optional = [f.name for f in fields_with("SET_OPTION") if not f.members.get("always_shown")]
    always = " ".join(name for name in about if name not in optional)
    counters = dict.fromkeys(
        "uptime_seconds workers connections connections_total streams buffered_bytes reloads "
        "failed_reloads builds spooled_bytes".split(),
        COUNT,
    )
    usage = record("name bytes matches", name=TEXT, bytes=COUNT, matches=COUNT, patterns=COUNT, memory_bytes=COUNT)
    requests = typed(
        "object", "By operation, then by outcome.", additionalProperties=typed("object", additionalProperties=COUNT)
    )
    store = record(
        "state ready stale_seconds problems",
        state=choice("Of the connection to PostgreSQL.", "connected", "disconnected", "unusable"),
        ready=FLAG,
        stale_seconds=COUNT,
        error=TEXT,
        problems=listing(record("set message", set=TEXT, message=TEXT)),
    )
    return {
        "Error": record(
            "ok error",
            ok={"const": False},
            id=ID,
            error=record("code message", code=choice("", *ERROR_CODES.split()), message=TEXT),
        ),
        "Match": record("index start end", **pattern, start=COUNT, end=COUNT, form=form),
        "MatchReply": scan_reply(matches=listing({"oneOf": [ref("Match"), compact]})),
        "CountReply": scan_reply(counts=listing(record("index count", **pattern, count=COUNT))),
        "ReplaceReply": scan_reply(text=TEXT, base64=BASE64),
        "PingReply": reply("server protocol", server=TEXT, protocol=COUNT),
        "SetReply": reply(always, set=TEXT, **about),
        "SetsReply": reply("sets", default_set=TEXT, sets=listing(record(always, **about))),
        "PatternsReply": reply(
            "set version patterns count total",
            set=TEXT,
            version=TEXT,
            count=COUNT,
            total=COUNT,
            next=COUNT,
            patterns=listing(record("index", **{**pattern, **PATTERN_KEYS})),
        ),
        "StatsReply": reply(
            " ".join(counters) + " requests sets", requests=requests, sets=listing(usage), store=store, **counters
        ),
        "ReloadReply": reply(
            "sets warnings",
            warnings=listing(TEXT),
            sets=listing(record("name version rebuilt", name=TEXT, version=TEXT, rebuilt=FLAG)),
        ),
        "EditReply": reply(
            "set",
            set=TEXT,
            version=TEXT,
            warnings=listing(TEXT),
            **dict.fromkeys(("patterns", "added", "updated", "removed"), COUNT),
            preview=TEXT,
        ),
    }


def content(kind: str, schema: Schema) -> Schema:
    return {kind: {"schema": schema}}


def as_json(name: str) -> Schema:
    return content("application/json", ref(name))


RAW = content("application/octet-stream", {})


def operation(identifier: str, summary: str, success: Schema, public: bool = False, **more: Any) -> Schema:
    responses = {
        "200": {"description": summary, "content": success},
        "default": {"$ref": "#/components/responses/Error"},
    }
    return {
        "operationId": identifier,
        "summary": summary,
        "responses": responses,
        **({"security": []} if public else {}),
        **more,
    }


def parameter(name: str, schema: Schema) -> list[Schema]:
    """A list has two forms. The one with commas is no array to OpenAPI, which takes %2C to be part of an item."""
    if "oneOf" in schema:
        names = ", ".join(schema["oneOf"][1]["items"]["enum"])
        schema = typed("string", f"{schema['description']} A list has commas between its items, from: {names}.")
    if schema["type"] == "object":
        schema = typed("string", schema["description"], contentMediaType="application/json")
    if schema["type"] != "array":
        return [{"name": name, "in": "query", "schema": schema, "explode": False}]
    items = {"name": f"{name}[]", "in": "query", "schema": {**schema, "items": TEXT}, "explode": True}
    joined = typed(
        "string",
        f"The same as {name}[], which it cannot be given with, as one string. It is split at every comma, "
        "even one written as %2C, and the spaces around each item are dropped.",
    )
    return [items] if name in ("texts", "patterns") else [items, *parameter(name, joined)]


def query(fields: dict[str, Schema]) -> list[Schema]:
    return [form for name, schema in {"id": ID, **fields}.items() for form in parameter(name, schema)]


CONDITIONS = [
    {"name": name, "in": "header", "schema": TEXT, "description": f"A list of ETags, or * for any. 412 {when}."}
    for name, when in (("If-Match", "unless the set has one"), ("If-None-Match", "if the set has one"))
]


def with_etag(described: Schema) -> Schema:
    described["responses"]["200"]["headers"] = {"ETag": {"description": "The version, in quotes.", "schema": TEXT}}
    return described


def operation_paths() -> dict[str, Schema]:
    paths = {}
    for op, (summary, result) in {**READS, **CHANGES}.items():
        fields = taken_by(op)
        required = " ".join(name for name in ("set", "patterns") if op in CHANGES and name in fields)
        request = record(required, op={"const": op}, id=ID, **fields)
        body = {"content": content("application/json", {**request, "additionalProperties": False})}
        paths[f"/v1/{op}"] = {"post": operation(op, summary, as_json(result), op == "ping", requestBody=body)}
        if op in READS:
            paths[f"/v1/{op}"]["get"] = operation(
                f"{op}ByQuery", summary, as_json(result), op == "ping", parameters=query(fields)
            )
    return paths


def set_paths() -> dict[str, Schema]:
    name = [{"name": "name", "in": "path", "required": True, "schema": TEXT}]
    file_options = {f.name: file_option_schema(f) for f in fields_with("FILE_OPTION") if "SET_OPTION" not in f.uses}
    paths = {
        "/v1/sets/{name}": {
            "parameters": name,
            "get": with_etag(operation("describeSet", "Describe a set", as_json("SetReply"), parameters=query({}))),
            "put": with_etag(
                operation(
                    "putSet",
                    "Create or replace a set from a pattern file",
                    as_json("EditReply"),
                    parameters=query({**taken_by("put", "set", "patterns"), **file_options}) + CONDITIONS,
                    requestBody={"content": RAW},
                )
            ),
            "delete": operation(
                "deleteSet",
                "Delete a set",
                as_json("EditReply"),
                parameters=query(taken_by("delete", "set")) + CONDITIONS,
            ),
        }
    }
    results = {
        "match": {**as_json("MatchReply"), **content("application/x-ndjson", {})},
        "count": as_json("CountReply"),
        "replace": RAW,
    }
    for op, result in results.items():
        fields = taken_by(op, "set", *INPUTS, *(field.name for field in REQUEST_SET))
        if op == "match":
            fields["format"] = FIELDS["FORMAT"].schema("lines gives one a line, then a closing line with ok.")
        paths[f"/v1/sets/{{name}}/{op}"] = {
            "parameters": name,
            **{
                method: operation(
                    f"{op}{method.title()}Upload",
                    f"{READS[op][0]} in a raw text of any size",
                    result,
                    parameters=query(fields),
                    requestBody={"content": RAW},
                )
                for method in ("post", "put")
            },
        }
    return paths


def describe(version: str) -> Schema:
    pages = {
        "/healthz": operation("health", "Ready; else 503", content("application/json", reply("")), True),
        "/metrics": operation("metrics", "The counters, for Prometheus", content("text/plain", TEXT)),
        "/openapi.json": operation("openapi", "This description", content("application/json", typed("object")), True),
        "/": operation("playground", "The playground page", content("text/html", TEXT), True),
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "matchd", "version": version, "description": "Finds literal patterns in text."},
        "security": [{}, {"token": []}],
        "paths": {**operation_paths(), **set_paths(), **{path: {"get": get} for path, get in pages.items()}},
        "components": {
            "schemas": schemas(),
            "responses": {"Error": {"description": ERROR_STATUS, "content": as_json("Error")}},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
