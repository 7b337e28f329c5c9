"""Prints what programs can depend on, one item to a line: `python tests/promises/surface.py > surface.txt`."""

import inspect
from argparse import ArgumentParser, _SubParsersAction
from importlib import import_module

from pydantic import BaseModel

from taktline._cli.main import all_commands
from taktline._policy.catalogue import available_policies

MODULES = ("taktline", "taktline.hookspecs", "taktline_simulator", "taktline_planner")


def python_names():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if inspect.isfunction(value):
                for place, each in enumerate(inspect.signature(value).parameters.values()):
                    yield f"{path}({each.name}{'=' if each.kind is each.KEYWORD_ONLY else f' at {place}'})"
            elif inspect.isclass(value):
                own = [base for base in value.__mro__ if base.__module__.startswith("taktline")]
                members = {member for base in own for member in (*vars(base), *inspect.get_annotations(base))}
                yield from (f"{path}.{each}" for each in members - set(dir(BaseModel)) if each[0] != "_")


def flags(path, parser):
    yield path
    for action in parser._actions:
        if isinstance(action, _SubParsersAction):
            for name, below in action.choices.items():
                yield from flags(f"{path} {name}", below)
        else:
            yield from (f"{path} {flag}" for flag in action.option_strings if flag not in ("-h", "--help"))


def command_line():
    for name, command in all_commands().items():
        parser = ArgumentParser()
        command.add_arguments(parser)
        yield from flags(f"$ taktline {name}", parser)


def policies():
    for policy in available_policies():
        yield from (f"{policy.kind} policy {policy.name} {field}".strip() for field in ("", *policy.model_fields))


def surface():
    return {*python_names(), *command_line(), *policies()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
