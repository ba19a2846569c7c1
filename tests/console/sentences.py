"""Finds in the source the sentences that the engine stores for people to read."""

import ast

from tests.support import REPOSITORY

FOLDERS = ("streams/rules", "streams/processing", "connectors/intake", "schemas/office")
# By the function's name, which of its arguments is such a sentence.
PLACES = {"doubt": 0, "anomaly": 0, "NotProcessed": 1, "require": 1, "refuse": 2, "_Refused": 1}


def engine_sentences():
    """Each with `{}` for what is filled in, and where it stands."""
    found = {}
    for path in sorted(path for folder in FOLDERS for path in (REPOSITORY / folder).rglob("*.py")):
        for call in ast.walk(ast.parse(path.read_text())):
            where = f"{path.relative_to(REPOSITORY)}:{getattr(call, 'lineno', 0)}"
            if isinstance(call, ast.Assign) and getattr(call.targets[0], "id", "") in ("detail", "cause"):
                found |= dict.fromkeys(_templates(call.value), where)
            if not isinstance(call, ast.Call):
                continue
            name = getattr(call.func, "attr", getattr(call.func, "id", ""))
            place = 0 if name == "ValueError" and "office" in path.parts else PLACES.get(name)
            given = [each.value for each in call.keywords if each.arg in ("note", "detail")]
            for argument in given + (call.args[place : place + 1] if place is not None else []):
                found |= dict.fromkeys(_templates(argument), where)
    return {text: where for text, where in found.items() if " " in text.replace("{}: {}", "")}


def _templates(node):
    if isinstance(node, ast.IfExp):
        return _templates(node.body) + _templates(node.orelse)
    if isinstance(node, ast.JoinedStr):
        return ["".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)]
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value else []
