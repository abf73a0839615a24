"""Describes objects and JSON data by what a program can do with them, as lines of text.

Real values are read, never classes or annotations. So a field may become a property, a class may
be renamed or moved, and a string may become a subclass of `str`, with no change to any line.
"""

import inspect
from collections import defaultdict
from collections.abc import Mapping
from fnmatch import fnmatchcase
from numbers import Number

import numpy as np

_OURS = ("autotune_", "tests.")
_KINDS = {
    "true or false": bool | np.bool_,
    "a number": Number,
    "text": str,
    "an array": np.ndarray,
    "a mapping": Mapping,
    "a sequence": list | tuple,
}


def kind_of(value):
    if hasattr(value, "_fields"):
        return None  # A named tuple, which is described by its members.
    return next((kind for kind, types in _KINDS.items() if isinstance(value, types)), None)


def parameters(owner, function):
    for place, given in enumerate(inspect.signature(function).parameters.values()):
        where = "by name" if given.kind >= given.KEYWORD_ONLY else f"at {place}"
        gathers = given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD)
        need = "required" if given.default is given.empty and not gathers else "optional"
        yield f"{owner} takes {given.name} {where}, {need}"


def json_lines(label, documents, keyed_by_name=()):
    """A key's own line says that it is always there, and a further line gives each of its types.

    Null is no type. Under a path of `keyed_by_name`, `*` stands for every key.
    """

    def lines(path, values):
        for kind in filter(None, map(kind_of, values) if path else ()):
            yield f"{label} {path} is {kind}"
        if items := [item for value in values if isinstance(value, list | tuple) for item in value]:
            yield from lines(f"{path}[]", items)
        mappings, inner = (
            [value for value in values if isinstance(value, Mapping)],
            defaultdict(list),
        )
        start = f"{path}." if path else ""
        for mapping in mappings:
            for key, value in mapping.items():
                inner["*" if path in keyed_by_name else key].append(value)
                if all(key in other for other in mappings):
                    yield f"{label} {start}{key}"
        for key, found in inner.items():
            yield from lines(start + key, found)

    return lines("", documents)


def _members(thing):
    """Public names, other than those that come from `tuple`, pydantic and the like."""
    foreign = [base for base in type(thing).__mro__ if not base.__module__.startswith(_OURS)]
    taken = {name for base in foreign for name in dir(base)}
    own = {*getattr(thing, "_fields", ()), *getattr(thing, "__dict__", ())}
    return [name for name in dir(thing) if name[0] != "_" and (name in own or name not in taken)]


def object_lines(objects, internal):
    """Every attribute and method of `objects`, and of what their attributes hold in turn.

    What has a name of its own in `objects` is described once, under that name. `internal` holds
    patterns of the paths to leave out.
    """
    named = {type(thing): name for name, things in objects.items() for thing in things}

    def members(path, thing):
        for name in _members(thing):
            inner = f"{path}.{name}"
            if not any(fnmatchcase(inner, pattern) for pattern in internal):
                yield f"python {inner}"
                yield from held(inner, getattr(thing, name))

    def held(path, value):
        if kind := kind_of(value):
            yield f"python {path} is {kind}"
            for item in value if kind == "a sequence" else ():
                yield from held(f"{path}[]", item)
        elif names := [named[base] for base in type(value).__mro__ if base in named]:
            yield f"python {path} is a {names[0]}"
        elif inspect.isroutine(value):
            yield f"python {path} is a method"
            yield from parameters(f"python {path}", value)
        elif value is not None:
            yield from members(path, value)

    for name, things in objects.items():
        for thing in things:
            yield from members(name, thing)
