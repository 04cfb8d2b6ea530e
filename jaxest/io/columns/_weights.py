"""Every weight by which a table is judged. The points are roughly log odds."""


class Grade:
    """How well a reading fits a table, from the best down."""

    NAMED = 28  # The header names every role.
    SETTLED = 24
    AHEAD = 22  # Too close to the one above or below for either to be taken.
    CERTAIN = 20  # It needs no trial.
    STRONG = 15
    GOOD = 12
    CLEAR = 10  # The least that is taken unasked.
    NEARLY = 9.5
    ASK = 9
    LIKELY = 8
    FAIR = 7
    POSSIBLE = 6
    WEAK = 5
    FAINT = 3
    LAST = 1
    PLAUSIBLE = 0  # The least that is offered.
    NO = -1
    NEVER = -20
    # Differences: to come first, to be taken, to let another be taken, and to go unmentioned.
    TIE, LEAD, BEHIND, FAR = 0.5, 3, 3.5, 7


class Outcome:
    """Against a reading, from the counts that it gives."""

    FEW_CLASSES, ALL_SAMPLES_TINY, MOST_SAMPLES_TINY = 12, 6, 3
    ALL_ONCE, NEARLY_ALL_ONCE, NONE_ONCE, NONE_RARE = 10, 7, 3, 7
    IN_A_PART = 3  # The start of a sorted file may show any of these.


class Classes:
    """For a column naming each record's class."""

    ANY, NAMED, UNIT, NAME, KIND, HIGHER_RANK, OTHER_ROLE = 3, 7, 5, 3, 2, -3, -6
    TAXA, SEQUENCES, IDENTIFIERS, PROSE, ONE_OF_MANY = 7, 3, 1, -10, -4
    SOME_RARE, FEW, MOSTLY_BLANK, IN_A_WIDE_TABLE, EXPECTED = 3, -4, -3, -8, 4


class Count:
    """For a column holding each row's count."""

    NAMED, HINTED, LONG_TAIL, OTHER_ROLE = 4, 3, 2, -8
    BORNE_OUT = 4  # Other columns are its shares, or its parts.
    # For ignoring a column that is named, is hinted at, or only has rare counts.
    NAMED_UNUSED, HINTED_UNUSED, PLAIN_UNUSED = -8, -4, -1.5


class Groups:
    """For a column naming each record's sample."""

    SAMPLE, SITE, PLACE, TEXT, NUMBER, OF_THE_CLASS, NO_CLASS_TWICE = 3.5, 3, 2, 0.5, -1.5, -3, 2


class Bins:
    """For two columns being a histogram."""

    FALLS, FALLS_WITH_GAPS, FALLS_IN_GROUPS, NAMED_PAIR, NAMED_COUNT = 4, 6, 2, 4, 3
    LATE_START, EACH_RISE, EACH_THIN_BIN, FROM_ZERO = -4, -1.5, -0.45, -2
    WORST_IF_SHORT, WORST_IF_BARE = -2, -5.5


class Wide:
    """Against a matrix."""

    MEASUREMENTS, NO_COUNTS, FEW_CLASSES, AS_PRESENCE, JOINTLY = -8, -8, -5, -4, -5
    BY_LENGTH = 0.4  # For the longer side being the classes, on the log of the ratio.


class Line:
    """For a column or row of a wide table being no counts."""

    # With so many points it is past doubt; left out with no offer; left out; asked about; named.
    CERTAIN, PLAIN, SURE, LIKELY, DOUBTFUL = 12, 7, 5, 4, 2
    FRACTIONS, NO_NAME, NO_TAXON, DESIGN, HINTED, YEARS, NAMED_AS_TOTAL = 9, 6, 5, 4, 3.5, 3, 3
    ODD_ONE, UNLIKE, ALIKE, OFTEN_ZERO = 2, 1.5, -2, -2
    STRIKINGLY_COMMON, LARGE, NEVER_RARE, EVEN = 2.5, 1.25, 1, 1
    INSIDE, BEYOND_A_FACT, OUTSIDE_A_TOTAL = -3, 2.5, 3
    # For the run of lines that are the counts, and against a total that leaves some of them out.
    IN_RUN, LEAST_IN_RUN, EACH_LEFT_OUT = 2, -4, -6
