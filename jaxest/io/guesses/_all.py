"""Every reading of a table, the likeliest first."""

from itertools import chain

from jaxest.io.columns import Grade, Profile
from jaxest.io.guesses._guess import Guess
from jaxest.io.guesses._records import records
from jaxest.io.guesses._single import counts, histograms
from jaxest.io.guesses._wide import lists, matrices, side_by_side
from jaxest.io.layouts import Request, ungrouped_profile
from jaxest.io.records import is_events


def guesses(profile: Profile, request: Request) -> list[Guess]:
    rest = ungrouped_profile(profile, request)
    events = [Guess({"format": "events"}, Grade.NAMED)] * is_events(rest)
    single = chain(
        events,
        histograms(rest),
        histograms(profile) if rest is not profile else (),
        lists(profile, request),
        counts(rest),
    )
    found = chain(single, matrices(profile, request), side_by_side(rest), records(profile, request))
    return sorted((x for x in found if x.points >= Grade.PLAUSIBLE), key=lambda x: -x.points)
