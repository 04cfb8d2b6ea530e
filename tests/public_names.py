"""The public interface. Run as a script, this prints that of the installed jaxest."""

import dataclasses
import importlib
import inspect
import json
import tempfile
from pathlib import Path

from click.testing import CliRunner

MODULES = [
    "jaxest",
    *("jaxest.bayes", "jaxest.data", "jaxest.datasets", "jaxest.inference", "jaxest.io"),
    *("jaxest.likelihoods", "jaxest.methods", "jaxest.moments", "jaxest.plot", "jaxest.report"),
    *("jaxest.simulate", "jaxest.curves", "jaxest.regression", "jaxest.summaries"),
    *("jaxest.pure", "jaxest.distributions"),
]


def parameters(function):
    """Each parameter as it would be written, with * before one that must be named."""
    described = []
    for each in inspect.signature(function).parameters.values():
        prefix = {each.KEYWORD_ONLY: "*", each.VAR_POSITIONAL: "...", each.VAR_KEYWORD: "**"}
        default = "" if each.default is each.empty else f"={each.default!r}"
        described.append(prefix.get(each.kind, "") + each.name + default)
    return described


def members(cls):
    names = {name for base in cls.__mro__ if "jaxest" in base.__module__ for name in vars(base)}
    names |= (
        {each.name for each in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    )
    return sorted(name for name in names if not name.startswith("_"))


def describe():
    """By public name, the parameters of a function, a class or a command; or None."""
    from jaxest.cli import main

    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value) if inspect.isfunction(value) else None
            if inspect.isclass(value):
                if inspect.isfunction(value.__init__) and not issubclass(value, str):
                    found[path] = parameters(value.__init__)[1:]
                for member in members(value):
                    method = getattr(value, member, None)
                    found[f"{path}.{member}"] = parameters(method) if callable(method) else None
    for name, command in main.commands.items():
        for option in command.params:
            found.update({f"jaxest {name} {flag}": None for flag in option.opts})
    for output, fields in output_fields(main).items():
        found.update({f"{output}: {field}": None for field in fields})
    return found


def output_fields(main):
    with tempfile.TemporaryDirectory() as folder:
        units, sizes = Path(folder, "units.csv"), Path(folder, "sizes.csv")
        units.write_text("seen,units\n1,120\n2,45\n3,12\n4,2\n")
        sizes.write_text("sample,size,se\na,100,5\nb,120,9\nc,90,4\n")
        commands = [
            "estimate cholera --method chao1 --replicates 0",
            "sweep --settings kuhnert-1 --sizes 500 --method chao1 --datasets 1 --replicates 0",
            "curve cholera --times 2 --method chao --replicates 0",
            "effort cholera --more 2 --method chao --replicates 0",
            f"regress {units} seen~1 --weights units --replicates 0",
            f"compare {sizes} ~1",
            "methods",
            "datasets",
        ]
        fields = {}
        for command in commands:
            name, run = command.split()[0], CliRunner().invoke
            fields[f"{name} --json"] = json.loads(run(main, f"{command} --json").stdout)[0]
            heading = run(main, f"{command} --csv").stdout.splitlines()[0]
            fields[f"{name} --csv"] = heading.split(",")
    return fields


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in describe().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
