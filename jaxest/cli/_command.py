"""What every command checks of its flags before it starts."""

import inspect
import sys
from collections.abc import Callable
from copy import copy

import click

from jaxest.cli._output import say
from jaxest.common import InputError
from jaxest.io import read


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given, rest = list(args), super().parse_args(ctx, args)
        if sys.stdout is None and not ctx.params.get("output"):
            raise InputError("Standard output is closed. Name a file with --output.")
        self._check_repeats(ctx, given)
        return rest

    def _check_repeats(self, ctx: click.Context, args: list[str]) -> None:
        """Click keeps only the last value of a flag. For reading, that would be another answer."""
        params = list(map(copy, self.params))
        single = [
            x for x in params if isinstance(x, click.Option) and not (x.multiple or x.is_flag)
        ]
        for option in single:
            option.multiple = True
        values = click.Command("", params=params).make_parser(ctx).parse_args(args)[0]
        for option in single:
            own = values.get(str(option.name))
            if isinstance(own, list) and len(set(own)) > 1:
                text = f"{option.opts[0]} takes one value, and was given {' and '.join(own)}."
                if option.name in inspect.signature(read).parameters:
                    raise InputError(text)
                say(f"{text} The last is used.")


def command(function: Callable[..., object]) -> Command:
    return click.command(cls=Command)(function)
