"""The rows of table.h, and the JSON Schema of each."""
import ast
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Schema = dict[str, Any]

# The uses in field.h that stand for several.
GROUPS = {
    "FOR_SCANS": {"FOR_MATCH", "FOR_COUNT", "FOR_REPLACE"},
    "FOR_EDITS": {"FOR_PUT", "FOR_ADD", "FOR_REMOVE", "FOR_DELETE"},
}
TYPES: dict[str, Schema] = {
    "TYPE_FLAG": {"type": "boolean"},
    "TYPE_NUMBER": {"type": "integer"},
    "TYPE_CHOICE": {"type": "string"},
    "TYPE_STRING": {"type": "string"},
    "TYPE_OBJECT": {"type": "object"},
    "TYPE_JSON": {},
    "TYPE_BYTES": {"type": "string", "contentEncoding": "base64"},
    "TYPE_ID": {"type": ["string", "integer"]},
    "TYPE_STRINGS": {"type": "array", "items": {"type": "string"}},
    "TYPE_LIST": {"type": "array"},
}
C_STRING = r'"(?:\\.|[^"\\])*"'


@dataclass
class Field:
    id: str
    name: str
    type: str
    uses: set[str]
    members: dict[str, Any]  # of struct field_spec, those that the row gives

    def shape(self) -> Schema:
        choice = {"type": "string", "enum": self.members.get("choices")}
        if self.type == "TYPE_NAMES":
            return {"oneOf": [{"type": "boolean"}, {"type": "array", "items": choice}]}
        if self.type == "TYPE_PAIR":
            return {"oneOf": [choice, {"type": "array", "items": choice, "minItems": 2, "maxItems": 2}]}
        return TYPES[self.type]

    def schema(self, note: str = "") -> Schema:
        """`note` is one more sentence for the description."""
        help_ = self.members["help"]
        schema = {**self.shape(), "description": f"{help_[0].upper()}{help_[1:]}. {note}".strip()}
        if "choices" in self.members and "type" in schema:
            schema["enum"] = self.members["choices"]
        if self.type == "TYPE_NUMBER":
            schema["minimum"] = self.members.get("least", 0)
        return {**schema, **json.loads(self.members.get("schema", "{}"))}

    def default(self) -> Any:
        """None if there is none."""
        initial = self.members.get("initial")
        if self.type in ("TYPE_CHOICE", "TYPE_PAIR"):
            return self.members["choices"][initial or 0]
        if self.type == "TYPE_OBJECT":
            return json.loads(initial or "null")
        if self.type == "TYPE_NUMBER" and not self.members.get("least"):
            return initial or 0
        return bool(initial) if self.type in ("TYPE_FLAG", "TYPE_NAMES") else initial


def as_python(source: str) -> str:
    """Without comments and line continuations, and with each `.member =` as a keyword argument, a row is a call."""

    def replace(token: re.Match[str]) -> str:
        return token["string"] or (f"{token['member']}=" if token["member"] else "")

    return re.sub(rf"(?P<string>{C_STRING})|/\*.*?\*/|\\\n|\.(?P<member>\w+)[.\w]* =", replace, source, flags=re.S)


def literal(node: ast.expr) -> Any:
    if isinstance(node, ast.Call):
        items = [literal(item) for item in node.args]
        return {"CHOICES": items, "LITERAL": items[0]}[ast.unparse(node.func)]
    if isinstance(node, ast.Name):
        return {"true": True, "false": False}[node.id]
    return ast.literal_eval(node)


def parse_row(row: str) -> Field:
    call = ast.parse(row, mode="eval").body
    assert isinstance(call, ast.Call)
    _, id_, name, type_, uses = call.args
    return Field(
        ast.unparse(id_),
        literal(name),
        ast.unparse(type_),
        {use for word in ast.unparse(uses).split(" | ") for use in GROUPS.get(word, {word})},
        {str(member.arg): literal(member.value) for member in call.keywords},
    )


def read_table() -> dict[str, Field]:
    source = as_python(Path(__file__).with_name("table.h").read_text())
    rows = re.findall(rf'\bROW\(_,(?:{C_STRING}|(?!\bROW\()[^"\n])*', source)
    return {field.id: field for field in map(parse_row, rows)}


FIELDS = read_table()


def fields_with(*uses: str) -> list[Field]:
    return [field for field in FIELDS.values() if field.uses & set(uses)]


def file_option_schema(field: Field) -> Schema:
    return field.schema("For patterns that have none." if "PATTERN_KEY" in field.uses else "")
