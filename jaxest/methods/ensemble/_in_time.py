"""Whether the columns of some histories are occasions in the order of time."""

import re
from collections.abc import Sequence

# Fewer columns than this are mostly registers, which have no order.
_FEWEST_NUMBERED = 5
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sept?(?:ember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_TIME = re.compile(
    r"(occ(asions?)?|night|day|date|week|wk|month|year|yr|season|session|visit|period|round|wave"
    r"|time|t|capture|cap|trap(ping)?)\W*_*\W*\d.*"
    r"|\D?(1[7-9]|20)\d\d(\D.*|\d{4})?|\d\d?([-/.]\d\d?){1,2}(\d\d)?"
    rf"|{_WEEKDAY}|(\d+\W*)?{_MONTH}([\W_]*\d+)*"
)
_MOMENT = re.compile(rf"\d+|{_WEEKDAY}|{_MONTH}")
_REGISTER = re.compile(
    r"l|list[ae]?|reg(ist(er|ry))?|source|src|db|database|agency|hospital|observer"
)


def are_in_time(names: Sequence[str]) -> bool:
    """The headers must say so, or else number or letter five columns or more."""
    names = [name.strip().lower() for name in names]
    if all(map(_TIME.fullmatch, names)):
        # Registers of one year share it.
        return len({tuple(_MOMENT.findall(name)) for name in names}) == len(names)
    stem, *others = {re.sub(r"[\W\d_]+|^[a-z]$", "", name) for name in names}
    return len(names) >= _FEWEST_NUMBERED and not others and not _REGISTER.fullmatch(stem)
