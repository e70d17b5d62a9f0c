"""The public interface as plain data: `python tests/interface/surface.py > RELEASE.json`.

It describes whichever lindley_jax is on the path, so run it with a release there.
"""

import dataclasses
import importlib
import inspect
import json
from enum import Enum

import typer

MODULES = ("", ".models", ".generators", ".special", ".report", ".datasets")


def shown(default):
    """A module's repr holds the path at which it is installed."""
    return default.__name__ if inspect.ismodule(default) else repr(default)


def arguments(function):
    """Name, kind, and the default if there is one."""
    unseen = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}  # no caller can use their names
    return [
        " ".join([unseen.get(p.kind.name, p.name), p.kind.name])
        + f" {shown(p.default)}" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    found = {f.name: None for f in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("lindley_jax"):
            found |= dict.fromkeys([*inspect.get_annotations(base), *vars(base)])
    protocols = {"__init__", "__call__", "__len__", "__iter__", "__getitem__", "__contains__"}
    return [name for name in found if not name.startswith("_") or name in protocols]


def entry(thing):
    if inspect.isclass(thing):
        return {"bases": [base.__name__ for base in thing.__mro__ if base.__module__ == "builtins"]}
    if hasattr(thing, "constraints"):
        ranges = [f"{name} {c.low} {c.high}" for name, c in thing.constraints.items()]
        return {"parameters": ranges}
    return {"arguments": arguments(thing)} if callable(thing) else {}


def exported(module):
    def own(thing):
        home = getattr(thing, "__module__", "")
        return not inspect.ismodule(thing) and home.startswith("lindley_jax")

    public = [name for name, thing in vars(module).items() if name[0] != "_" and own(thing)]
    return getattr(module, "__all__", public)


def library():
    import lindley_jax as lj

    found, classes = {}, {"Generator": type(lj.generators.odd_burr), "Range": type(lj.positive)}
    for path in MODULES:
        module = getattr(lj, path[1:]) if path else lj
        for name in exported(module):
            found[f"lj{path}.{name}"] = entry(thing := getattr(module, name))
            if inspect.isclass(thing):
                classes[f"lj{path}.{name}"] = thing
    for label, cls in classes.items():
        for name in members(cls):
            member = getattr(cls, name, None)
            found[f"{label}.{name}"] = entry(member) if inspect.isroutine(member) else {}
    found |= {f"family {name}": entry(lj.family(name)) for name in lj.families()}
    return found | {f"data set {name}": {} for name in lj.datasets.names()}


def commands():
    root = typer.main.get_command(importlib.import_module("lindley_jax.cli").app)
    found = {}
    for name, command in {"": root, **root.commands}.items():
        positional = [p for p in command.params if p.param_type_name == "argument"]
        for p in command.params:
            words = [f"#{positional.index(p)}"] if p in positional else [*p.opts, *p.secondary_opts]
            for word in words:
                found[" ".join(f"lindley {name} {word}".split())] = {
                    "default": None if p.default is None else str(p.default),
                    "flag": bool(getattr(p, "is_flag", False)),
                    "many": bool(p.multiple) or p.nargs != 1,
                    "required": p.required,
                    "choices": [str(c) for c in type(p.default)]
                    if isinstance(p.default, Enum)
                    else [],
                }
    return found


def surface():
    return library() | commands()


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(what)}" for name, what in sorted(surface().items()))
    print("{\n" + ",\n".join(lines) + "\n}")
