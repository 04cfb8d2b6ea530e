"""The group of commands, and how errors leave it."""

import click

from jaxest import __version__
from jaxest.cli._allocate import allocate
from jaxest.cli._compare import compare
from jaxest.cli._curve import curve, effort, profile
from jaxest.cli._estimate import estimate, shared
from jaxest.cli._failures import failing_cleanly
from jaxest.cli._histogram import histogram
from jaxest.cli._inspect import inspect
from jaxest.cli._lists import datasets, methods
from jaxest.cli._regress import regress
from jaxest.cli._report import report
from jaxest.cli._similarity import similarity
from jaxest.cli._stratify import stratify
from jaxest.cli._sweep import sweep


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with failing_cleanly():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        with failing_cleanly():
            return super().invoke(ctx)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="jaxest")
def main() -> None:
    """Estimate what a sample missed: species, genes, molecules, or people on no register.

    Try `jaxest estimate est`, or give it your own file.
    """


for _command in (
    estimate,
    curve,
    profile,
    effort,
    allocate,
    compare,
    similarity,
    regress,
    stratify,
    shared,
    report,
    inspect,
    histogram,
    sweep,
    methods,
    datasets,
):
    main.add_command(_command)
