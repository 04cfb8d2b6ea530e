"""The profiles layout: a column of counts for each population, and perhaps a frequency."""

from functools import partial

from jaxest.common import InputError
from jaxest.io.columns import Profile
from jaxest.io.layouts._columns import count_columns, may_name_frequency, require
from jaxest.io.layouts._groups import by_group
from jaxest.io.layouts._layout import Layout, Reading, Request, profiles
from jaxest.io.layouts._wide import check_labels, load_wide, with_occasions
from jaxest.io.text import listed


def _read(profile: Profile, request: Request) -> Reading:
    table, columns = profile.table, count_columns(profile, request, weighted=True)
    require(profile, columns, 2, "profiles")
    name = table.name(last := columns.values[-1])
    # A capital F or N is as a rule female or north.
    if columns.frequency is None and may_name_frequency(name) and name not in ("F", "N"):
        raise InputError(
            f"{table.file}: {table.describe(last)} could be a population or the frequency of each "
            'row. Name it "frequency", or after its population.'
        )
    wide = load_wide(profile, request, columns)
    if not wide.aligned:
        raise InputError(
            f"{table.file}: its columns differ in length, so a row is not one class in all of them."
        )
    remarks = [] if wide.turned else check_labels(table.file, request, wide.lines, wide.labels)
    top = wide.counts[0].tolist()
    if wide.names is None and not request.occasions_first and not wide.turned:
        years = all(1900 <= value <= 2100 for value in top)
        if years or top == list(range(1, len(top) + 1)):
            remarks.append(
                f"Line {wide.lines[0]} was read as a class. If it names the populations, start "
                "the names with a letter."
            )
    wide, occasions = with_occasions(wide, request)
    data = profiles(table.file, wide.counts, wide.class_weights, occasions, wide.names)
    model = f"binomial on {listed(occasions)} occasions" if occasions else "Poisson"
    how = (
        f"profiles of {len(data.names)} populations ({listed(data.names)}), {model}, "
        f"with {request.rows or 'classes'} as rows{columns.describe(table)}"
    )
    uses = columns.uses("a class" if wide.turned else "a population")
    return Reading({request.stem: data}, how, (*wide.notes(), *remarks), uses)


PROFILES = Layout(
    partial(by_group, _read), ("occasions", "occasions_first", "rows"), ("frequency", "samples")
)
