"""Every reading of a table, the likeliest first."""

from itertools import chain

from jaxest.io.columns import Grade, Profile
from jaxest.io.guesses._guess import Guess
from jaxest.io.guesses._records import records
from jaxest.io.guesses._single import counts, histograms
from jaxest.io.guesses._wide import lists, matrices, side_by_side
from jaxest.io.layouts import Request, ungrouped_profile


def guesses(profile: Profile, request: Request) -> list[Guess]:
    rest = ungrouped_profile(profile, request)
    found = chain(
        histograms(rest),
        lists(profile, request),
        counts(rest),
        matrices(profile, request),
        side_by_side(rest),
        records(profile, request),
    )
    return sorted((x for x in found if x.points >= Grade.PLAUSIBLE), key=lambda x: -x.points)
