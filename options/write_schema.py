#!/usr/bin/python3 -B
"""Rewrite the parts of config/matchd.schema.json that come from table.h: its last three definitions."""
import json
from pathlib import Path

from option_table import Field, Schema, fields_with, file_option_schema

SCHEMA = Path(__file__).resolve().parents[1] / "config/matchd.schema.json"
TEXT = {"$ref": "#/$defs/text"}


def with_default(field: Field, schema: Schema) -> Schema:
    return schema if field.default() is None else {**schema, "default": field.default()}


def file_option(field: Field) -> Schema:
    """The format has no one default, since it follows the extension; nor have edges, which follow the scan's."""
    schema = {**file_option_schema(field), **({"minLength": 1} if field.type == "TYPE_STRING" else {})}
    return schema if field.id in ("FILE_FORMAT", "EDGES") else with_default(field, schema)


def list_of(name: str) -> Schema:
    return {"type": "array", "items": {"oneOf": [TEXT, {"$ref": f"#/$defs/{name}"}]}}


def definition(name: str, properties: dict[str, Schema], **more: object) -> str:
    """An object's schema, with a line for each property."""
    keywords = {"type": "object", "additionalProperties": False, **more}
    head = "".join(f'      "{key}": {json.dumps(value)},\n' for key, value in keywords.items())
    lines = ",\n".join(f'        "{key}": {json.dumps(value)}' for key, value in properties.items())
    return f'    "{name}": {{\n{head}      "properties": {{\n{lines}\n      }}\n    }}'


def render() -> str:
    options = {field.name: with_default(field, field.schema()) for field in fields_with("SET_OPTION")}
    contents = {"patterns": list_of("pattern"), "files": list_of("file"), "allow": {"type": "array", "items": TEXT}}
    keys = {field.name: field.schema() for field in fields_with("PATTERN_KEY")}
    either = [{"required": ["pattern"]}, {"required": ["base64"]}]
    file_options = {field.name: file_option(field) for field in fields_with("FILE_OPTION")}
    definitions = [
        definition("set", {**options, **contents}),
        definition("pattern", {"pattern": TEXT, "base64": TEXT, **keys}, oneOf=either),
        definition("file", {"path": {"description": "A file or a glob.", **TEXT}, **file_options}, required=["path"]),
    ]
    by_hand, _ = SCHEMA.read_text().split('    "set": {\n')
    return by_hand + ",\n".join(definitions) + "\n  }\n}\n"


if __name__ == "__main__":
    SCHEMA.write_text(render())
