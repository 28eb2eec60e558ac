"""Finds the changes to an OpenAPI schema, or to the commands, that would break a program written for the old one."""

import math
import re

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def in_routes(old, new):
    before, after, schemas = _operations(old), _operations(new), _Schemas(old, new)
    found = []
    for key, (name, operation) in before.items():
        problems = _in_operation(schemas, operation, after[key][1]) if key in after else ["removed"]
        found += [f"{name}: {problem}" for problem in problems]
    return found


def in_commands(old, new):
    """Each maps a command to its inputs by flag or position, in the shape of OpenAPI's parameters."""
    found = []
    for name, inputs in old.items():
        problems = _in_inputs(_Schemas({}, {}), inputs, new[name]) if name in new else ["removed"]
        found += [f"{name}: {problem}" for problem in problems]
    return found


def _operations(document):
    """A client never sends the name of a path's parameter, so those go by their position."""
    found = {}
    for path, methods in document["paths"].items():
        places = re.findall(r"{(.*?)}", path)
        for method, operation in methods.items():
            inputs = {
                f"{each['in']} {places.index(each['name']) + 1 if each['in'] == 'path' else each['name']}": each
                for each in operation.get("parameters", ())
            }
            found[method, re.sub(r"{.*?}", "{}", path)] = f"{method.upper()} {path}", operation | {"inputs": inputs}
    return found


def _in_operation(schemas, old, new):
    yield from _in_inputs(schemas, old["inputs"], new["inputs"])
    before, after = old.get("requestBody", {}), new.get("requestBody", {})
    if after.get("required") and not before.get("required"):
        yield "body is now required"
    yield from _in_content(schemas, "body", before, after, sent=True)
    for status, reply in old.get("responses", {}).items():
        if status in new.get("responses", {}):
            yield from _in_content(schemas, f"reply {status}", reply, new["responses"][status], sent=False)
        elif status.startswith("2"):
            yield f"reply {status} removed"


def _in_inputs(schemas, old, new):
    for name, before in old.items():
        if name in new:
            yield from schemas.compare(name, before.get("schema", {}), new[name].get("schema", {}), sent=True)
        else:
            yield f"{name} removed"
    for name, after in new.items():
        if after.get("required") and not old.get(name, {}).get("required"):
            yield f"{name} is now required"


def _in_content(schemas, where, old, new, sent):
    for media_type, before in old.get("content", {}).items():
        if (after := new.get("content", {}).get(media_type)) is None:
            yield f"{where} as {media_type} removed"
        else:
            yield from schemas.compare(where, before.get("schema", {}), after.get("schema", {}), sent)


class _Schemas:
    """What a client has `sent` must still be accepted, and what it is sent must still be what it can read."""

    def __init__(self, old, new):
        self._documents = old, new

    def compare(self, where, old, new, sent, under_way=()):
        if (pair := (id(old), id(new))) in under_way:  # a schema that holds itself
            return []
        before, after = (_variants(*each) for each in zip(self._documents, (old, new), strict=True))
        found = []
        if sent and old.get("default") is not None and old["default"] != new.get("default"):
            found.append(f"{where} has another default")
        for variant in before:
            matches = [each for each in after if (_holds(each, variant) if sent else _alike(each, variant))]
            if matches:
                tried = (self._in_variant(where, variant, each, sent, (*under_way, pair)) for each in matches)
                found += min(map(list, tried), key=len)
            elif sent or variant.get("type") != "null":
                found.append(f"{where} is no longer {variant.get('type', 'of any type')}")
        if not sent:
            strange = [each for each in after if not any(_holds(variant, each) for variant in before)]
            found += [f"{where} may now be {each.get('type', 'of any type')}" for each in strange]
        return found

    def _in_variant(self, where, old, new, sent, under_way):
        before, after = _values(old), _values(new)
        if after is not None and before is not None:
            yield from (f"{where} has lost the value {value!r}" for value in before if value not in after)
        elif after is not None and sent:
            yield f"{where} now takes only some values"
        yield from _narrowed(where, old, new) if sent else ()
        if not sent and old.get("format") not in (None, new.get("format")):
            yield f"{where} has another format"
        fields = new.get("properties", {})
        for name, field in old.get("properties", {}).items():
            if name in fields:
                yield from self.compare(f"{where}.{name}", field, fields[name], sent, under_way)
            else:
                yield f"{where}.{name} removed"
        before, after = (set(each.get("required", ())) for each in (old, new))
        for name in sorted(after - before if sent else (before - after) & fields.keys()):
            yield f"{where}.{name} {'is now required' if sent else 'may now be absent'}"
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict) and new.get(key) is not False:
                inner = new[key] if isinstance(new.get(key), dict) else {}
                yield from self.compare(f"{where}[]", old[key], inner, sent, under_way)
        for place, items in enumerate(zip(old.get("prefixItems", ()), new.get("prefixItems", ()), strict=False)):
            yield from self.compare(f"{where}[{place}]", *items, sent, under_way)


def _narrowed(where, old, new):
    tighter = [key for key in _LOWER if new.get(key, -math.inf) > old.get(key, -math.inf)]
    tighter += [key for key in _UPPER if new.get(key, math.inf) < old.get(key, math.inf)]
    tighter += [key for key in ("pattern", "format", "multipleOf") if new.get(key) not in (None, old.get(key))]
    if new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
        tighter.append("additionalProperties")
    return [f"{where} is narrowed by {key}" for key in tighter]


def _variants(document, schema):
    if "$ref" in schema:
        return _variants(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [variant for choice in choices for variant in _variants(document, choice)]
    return [schema | {"type": name} for name in schema["type"]] if isinstance(schema.get("type"), list) else [schema]


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _holds(wide, narrow):
    types = wide.get("type"), narrow.get("type")
    return types[0] in (None, types[1]) or types == ("number", "integer")


def _alike(one, other):
    return _holds(one, other) or _holds(other, one)
