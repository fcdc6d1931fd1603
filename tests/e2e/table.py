"""The rows of options/table.h, and values to try for each."""
import importlib
import json
import sys

from harness import ROOT

sys.path.insert(0, str(ROOT / "options"))
option_table = importlib.import_module("option_table")
write_schema = importlib.import_module("write_schema")
FIELDS, fields_with = option_table.FIELDS, option_table.fields_with

# A field whose values do not follow from its row needs one here. Tests fail without it.
VALUES = {
    "id": 7,
    "set": "s",
    "text": "a she",
    "base64": "/w==",
    "texts": ["she", ""],
    "stream": "a",
    "token": "secret",
    "labels": ["x"],
    "with": "#",
    "mask": "#",
    "patterns": ["he", {"pattern": "she", "label": "x", "replacement": "r"}, {"base64": "YQ=="}],
    "allow": ["ashe"],
    "if_version": "0",
    "label": "x",
    "replacement": "r",
    "data": {"id": 7},
    "comment": "#",
    "encoding": "latin1",
    "column": "word",
    "columns": {"pattern": "word"},
    "separator": "|",
    "pointer": "/b",
    "normalize": ["invisible", "accents"],
    "map": {"@": "a", "&": ""},
    "forms": ["url", "hex"],
    "word_chars": "",
    "edges": ["word", "any"],
}


def samples(name, schema):
    """Valid values of the field with this JSON Schema."""
    if "const" in schema:
        return [schema["const"]]
    if "enum" in schema:
        return schema["enum"]
    if "oneOf" in schema:
        return [VALUES[name], *samples(name, schema["oneOf"][0])]
    if "type" not in schema:
        return [VALUES[name]]
    if schema["type"] == "boolean":
        return [False, True]
    return [schema["minimum"] + 1] if schema["type"] == "integer" else [VALUES[name]]


def other_value(field):
    """One that is not the default."""
    return next(value for value in samples(field.name, field.schema()) if value != field.default())


def as_text(value):
    """As a query, a CSV cell or a command line has it."""
    if isinstance(value, dict):
        return json.dumps(value)
    if isinstance(value, list):
        return ",".join(value)
    return str(value).lower() if isinstance(value, bool) else str(value)
