"""Options that several commands share."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from jaxest.io import FORMATS, RULES

Decorator = Callable[[Any], Any]
_MOST_DIGITS = 100


def together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., object]) -> Callable[..., object]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def integers(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    """Whole numbers between commas; 1e6 is allowed."""
    if text is None:
        return None
    try:
        # A float would round what is above 2**53, and so hide that it is too large.
        numbers = [Decimal(part) for part in text.split(",")]
        if all(number.adjusted() < _MOST_DIGITS and number == int(number) for number in numbers):
            return tuple(map(int, numbers))
    except (ValueError, ArithmeticError):
        pass
    raise click.BadParameter(f"{text!r} is not a whole number, or several between commas.")


def numbers(
    _: click.Context, __: click.Parameter, text: str | None
) -> tuple[float, ...] | str | None:
    """Numbers between commas, or the word common."""
    if text is None or text == "common":
        return text
    parts = text.split(",")
    # 10,000 would otherwise be read as the two points 10 and 0.
    if any(re.fullmatch(r"0\d+", part.strip()) for part in parts[1:]):
        raise click.BadParameter(
            f"Commas separate the points, so write {text!r} without thousands marks."
        )
    try:
        return tuple(map(float, parts))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number, or several between commas.") from None


def _or_none(
    _: click.Context, __: click.Parameter, values: Sequence[str] | None
) -> Sequence[str] | None:
    return values or None


def _column(role: str, holds: str, multiple: bool = False) -> Decorator:
    text = f"The column, by name or number, that {holds}."
    return click.option(
        f"--{role}-column", metavar="COLUMN", multiple=multiple, callback=_or_none, help=text
    )


sources = click.argument("source", metavar="FILE...|DATASET", nargs=-1, required=True)

encoding = click.option(
    "--encoding", metavar="NAME", help="The file's encoding, such as cp1251 or gbk."
)

# Each of these is an argument of `jaxest.read`.
reading = together(
    click.option(
        "--format",
        type=click.Choice(FORMATS, case_sensitive=False),
        help="The file's layout, where it cannot be detected.",
    ),
    click.option(
        "--occasions",
        metavar="M[,M...]",
        callback=integers,
        help="The number of visits or plots, if a count is how many of them found the class.",
    ),
    click.option("--tail", type=int, metavar="J", help="The count J stands for J or more."),
    click.option(
        "--rows",
        type=click.Choice(["classes", "samples"], case_sensitive=False),
        help="What a table's rows are. A matrix needs it, unless its header says.",
    ),
    click.option(
        "--occasions-first",
        is_flag=True,
        default=None,
        help="Each sample's first entry is its number of occasions, as in iNEXT and SpadeR.",
    ),
    click.option(
        "--groups",
        type=int,
        metavar="G",
        help="The number of frequency columns in a MARK file; the rest are covariates.",
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or the file in a zip."),
    _column("class", "names each record's class. Repeat it if several do so together", True),
    _column("count", "holds the counts. Repeat it for a sample in each", True),
    _column("sample", "names each row's sample. Repeat it if several do so together", True),
    _column("occasion", "names each record's visit or date. A class counts once on each"),
    _column("list", "names each record's list. Repeat it for a list in each", True),
    _column("frequency", "holds the number of classes that each row stands for"),
    _column("distinct", "names each record's cell or event. A class counts once in each"),
    click.option(
        "--drop",
        metavar="NAME",
        multiple=True,
        callback=_or_none,
        help="Leave out this column, row, sample or list. COLUMN=VALUE leaves out those rows. "
        "Repeat it for several.",
    ),
    click.option(
        "--keep",
        metavar="NAME",
        multiple=True,
        callback=_or_none,
        help="Read this column or row as counts, though it looks like something else. Repeatable.",
    ),
    click.option(
        "--merge",
        metavar="LIST,LIST",
        multiple=True,
        callback=lambda _, __, groups: [re.split(" *, *", each) for each in groups] or None,
        help="Merge these lists into one, by name or number. Repeatable.",
    ),
    click.option("--rank", metavar="RANK", help="The taxonomic rank to count; species by default."),
    click.option("--pool", is_flag=True, default=None, help="Add all samples into one."),
    click.option(
        "--as-occasions",
        is_flag=True,
        default=None,
        help="Take the samples as the occasions of one incidence table.",
    ),
    click.option(
        "--ordered",
        is_flag=True,
        default=None,
        help="Like --as-occasions, for the first units of a series, in the order of the file. "
        "With --format histories, it says that the columns are occasions in time.",
    ),
    click.option(
        "--as-lists",
        is_flag=True,
        default=None,
        help="Take the files, or the samples, as lists on which units were registered.",
    ),
    click.option(
        "--duplicates",
        type=click.Choice(RULES, case_sensitive=False),
        help="Whose rule makes aligned reads duplicates; picard by default.",
    ),
    click.option("--umi-tag", metavar="TAG", help="Duplicates also share this tag, such as RX."),
    click.option("--cell-tag", metavar="TAG", help="The same for the cell's barcode, such as CB."),
    click.option(
        "--thousands", type=click.Choice([".", ","]), help="The mark in a count such as 1.234."
    ),
    encoding,
)


def method_option(more: str) -> Decorator:
    text = f"A method, written as name or name:option=value. `jaxest methods` lists them. {more}"
    return click.option("--method", "-m", "methods", metavar="SPEC", multiple=True, help=text)


level = click.option(
    "--level", type=float, default=0.95, show_default=True, help="The confidence level."
)

no_cache = click.option(
    "--no-cache",
    is_flag=True,
    envvar="JAXEST_NO_CACHE",
    help="Neither read nor keep compiled code.",
)


def running_with(replicates: str) -> Decorator:
    """The options of a run, given the help for its number of replicates."""
    return together(
        click.option("--replicates", type=int, metavar="N", help=replicates),
        level,
        click.option(
            "--seed",
            type=int,
            default=0,
            show_default=True,
            help="The same seed gives the same answer.",
        ),
        no_cache,
    )


running = running_with(
    "The number of bootstrap replicates, or 0 for an interval from a formula. By default, each "
    "method chooses."
)

styles = together(
    click.option("--json", "as_json", is_flag=True, help="Print one JSON array."),
    click.option("--csv", "as_csv", is_flag=True, help="Print CSV."),
)

output = click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write to this file. A name ending in .json, .csv or .tsv sets the style.",
)

delivering = together(
    styles,
    output,
    click.option("--strict", is_flag=True, help="Exit with 1 if any status is not ok."),
)

answering = together(
    click.option(
        "--interval",
        metavar="KIND",
        help="Make the interval another way: bootstrap, bca, t, normal, log-normal, log-unseen or "
        "profile.",
    ),
    delivering,
)

plotting = click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="PATH",
    help="Also draw the result, in a .png, .svg or .pdf file.",
)


def _one_integer(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
    found = integers(context, option, text)
    if found and len(found) > 1:
        raise click.BadParameter(f"Write {text!r} as one number, without thousands marks.")
    return found[0] if found else None


population = click.option(
    "--population-size",
    metavar="N",
    callback=_one_integer,
    help="The individuals, or occasions, from which the sample was drawn without replacement.",
)

unit = click.option(
    "--unit",
    default="classes",
    metavar="WORD",
    help="What the classes are, in the plural: species, molecules, people.",
)

effort_unit = click.option(
    "--effort-unit",
    metavar="WORD",
    help="What the effort counts, in the plural: reads, moths, nights.",
)


def columns(flag: str, text: str) -> Decorator:
    """Names between commas, in a flag that may be repeated."""

    def split(_: click.Context, __: click.Parameter, values: Sequence[str]) -> list[str] | None:
        return [name.strip() for each in values for name in each.split(",")] or None

    return click.option(
        flag, metavar="COLUMN[,COLUMN...]", multiple=True, callback=split, help=text
    )


lists = columns("--lists", "The columns, of 0 and 1, that say which lists hold each unit.")

weights = click.option(
    "--weights", metavar="COLUMN", help="The number of units that each row stands for."
)

colouring = together(
    click.option("--metadata", metavar="FILE", help="A table with a row for each sample."),
    click.option(
        "--color-by",
        "--colour-by",
        metavar="COLUMN",
        help="Its column that sets the plot's colours.",
    ),
)
