"""The public interface, one promise a line. `python -m tests.interface` adds new ones to interface.txt."""

import dataclasses
import inspect
from pathlib import Path
from typing import get_args

import typer

import atlas
import workflows
from atlas.layers import Quality, atlas_layers
from atlas.settings.file import Settings
from atlas.settings.section import Section
from workflows.cli import app

LISTING = Path(__file__).with_name("interface.txt")


def keys_of(section, prefix=""):
    for name, field in section.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        inner = [kind for kind in kinds if isinstance(kind, type) and Section in kind.__mro__]
        yield from keys_of(inner[0], f"{prefix}{name}.") if inner else [prefix + name]


def _parameters(function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values(), 1):
        place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"argument {position}"
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{place}: {parameter.name}{default}"


def _members(kind):
    yield from (f"is a {base.__name__}" for base in kind.__bases__ if base is not object)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f"has {name}" for name in (*fields, *vars(kind)) if not name.startswith("_"))


def _exports(package):
    for name in package.__all__:
        value = getattr(package, name)
        for part in (_members if inspect.isclass(value) else _parameters)(value):
            yield f"python {package.__name__}.{name} {part}"


def _flags(command, path):
    for name, inner in getattr(command, "commands", {}).items():
        yield f"{path} {name}"
        yield from _flags(inner, f"{path} {name}")
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for position, argument in enumerate(arguments, 1):
        yield f"{path} argument {position}: {argument.metavar}"
    for option in (parameter for parameter in command.params if parameter not in arguments):
        values = "" if option.is_flag else " VALUE" * option.nargs
        remarks = " (repeatable)" * option.multiple + " (required)" * option.required
        yield from (f"{path} {flag}{values}{remarks}" for flag in (*option.opts, *option.secondary_opts))


def offered():
    return {
        *_exports(atlas),
        *_exports(workflows),
        *_flags(typer.main.get_command(app), "command"),
        *(f"setting {key}" for key in keys_of(Settings)),
        *(f"layer {name} on {layer.dims} in {layer.units}" for name, layer in atlas_layers(True).items()),
        *(f"quality {flag.name.lower()} = {flag.value}" for flag in Quality),
    }


def promised():
    return set(LISTING.read_text("utf-8").splitlines())


if __name__ == "__main__":
    LISTING.write_text("".join(f"{line}\n" for line in sorted(promised() | offered())), "utf-8")
