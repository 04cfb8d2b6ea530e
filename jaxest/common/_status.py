"""What a result says about itself: its status and its notes."""

from enum import StrEnum
from typing import Self


class Note(str):
    """A remark on a result. It is the text "code: message remedy", and has those three parts."""

    code: str
    message: str
    remedy: str

    def __new__(cls, code: str, message: str, remedy: str = "") -> Self:
        note = super().__new__(cls, f"{code}: {message} {remedy}".rstrip())
        note.code, note.message, note.remedy = code, message, remedy
        return note

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.code, self.message, self.remedy


class Status(StrEnum):
    """Whether a method could use the data. Each status compares equal to its text."""

    OK = "ok"
    EMPTY = "empty"
    NO_SINGLETONS = "no-singletons"
    NO_DOUBLETONS = "no-doubletons"
    INSUFFICIENT = "insufficient"
    SINGULAR = "singular"
    NEGATIVE = "negative"
    NOT_APPLICABLE = "not-applicable"
    EMPTY_CELL = "empty-cell"
    BOUNDARY = "boundary"
    NOT_CONVERGED = "not-converged"
    POOR_MIXING = "poor-mixing"
    IMPROPER = "improper"
    POOR_FIT = "poor-fit"
    UNDEFINED = "undefined"
    OUT_OF_REACH = "out-of-reach"
    NO_ESTIMATE = "no-estimate"
    SEPARATION = "separation"
    CONFOUNDED = "confounded"
    CAPTURE_RESPONSE = "capture-response"
    LISTS_AVOID = "lists-avoid"
    ONE_LIST = "one-list"
    NO_END = "no-end"
    UNVERIFIED = "unverified"

    @property
    def meaning(self) -> str:
        """What happened."""
        return _TEXTS[self][0]

    @property
    def remedy(self) -> str:
        """What to do about it."""
        return _TEXTS[self][1]

    @property
    def number(self) -> int:
        """The integer by which kernels report this status; 0 is `OK`."""
        return STATUSES.index(self)

    def note(self, message: str = "", remedy: str = "") -> Note:
        """The note that explains this status, by default in its usual words."""
        return Note(self.value, message or self.meaning, remedy or self.remedy)


STATUSES = tuple(Status)

_TEXTS = {
    Status.OK: ("The method could use the data.", ""),
    Status.EMPTY: ("No class was seen.", "Check that the sample was read as you meant."),
    Status.NO_SINGLETONS: (
        "No class was seen exactly once, so the data show no sign of unseen classes. That is no "
        "proof that none exist: denoising and filtering often remove singletons, and so does "
        "counting a sighting more than once.",
        "Check the reading with jaxest inspect. Use the counts from before any filter, or report "
        "the observed number as a minimum.",
    ),
    Status.NO_DOUBLETONS: (
        "No class was seen exactly twice, so this method puts no finite value on the unseen.",
        "Use chao1:bias_corrected=true, or sample more.",
    ),
    Status.INSUFFICIENT: (
        "The data lack frequencies that this method needs.",
        "Use moment, which takes its order from the data, or chao1:bias_corrected=true.",
    ),
    Status.SINGULAR: (
        "The equations of this method have no unique solution on these data.",
        "Use a lower order, or moment, which takes its order from the data.",
    ),
    Status.NEGATIVE: (
        "The formula gives a negative number of unseen classes, which estimates nothing.",
        "Use ensemble, which is never negative.",
    ),
    Status.NOT_APPLICABLE: (
        "This method is not defined for this kind of data.",
        "`jaxest methods` lists the data that each method takes.",
    ),
    Status.EMPTY_CELL: (
        "A pattern that the formula needs has no class.",
        "Use ensemble, which answers on any table, or merge sparse lists.",
    ),
    Status.BOUNDARY: (
        "The likelihood is highest with some classes at a rate of zero, which makes the size "
        "infinite.",
        "Use penalized-npmle, bagged-mixture or fewer components, or moment for a lower bound.",
    ),
    Status.NOT_CONVERGED: (
        "The optimiser stopped before it reached the maximum.",
        "Use a lower cutoff or fewer terms, or moment, which needs no optimiser.",
    ),
    Status.POOR_MIXING: (
        "The chains mixed poorly, so the draws may not represent the posterior.",
        "Raise warmup and draws, or lower terms.",
    ),
    Status.IMPROPER: (
        "The posterior has infinite mass, and so no quantiles.",
        "Use prior=rissanen or prior=inverse.",
    ),
    Status.POOR_FIT: (
        "No family of the library explains these frequencies.",
        "Look for added or removed singletons and for duplicated records, and report moment's "
        "lower limit.",
    ),
    Status.UNDEFINED: (
        "The formula has no finite value on these data.",
        "Look for a frequency of 0 that it divides by, or takes the logarithm of.",
    ),
    Status.OUT_OF_REACH: (
        "This goal is not within reach of these data: the curve does not get there in 100 times "
        "the effort.",
        "Choose a nearer goal, or sample more and ask again.",
    ),
    Status.NO_END: (
        "The counts are more like those of a population whose curve never levels off than like "
        "those of one that ends. So the size has a lower limit, but no estimate.",
        "Report a minimum, and use the curve to say what more sampling will find.",
    ),
    Status.UNVERIFIED: (
        "The limits rest on an assumption that these data cannot test, and fail if it is wrong.",
        "Report the lower limit, and read the note for what else the data allow.",
    ),
    Status.NO_ESTIMATE: (
        "This model has no estimate on these data: the overlaps that would fix the size are empty, "
        "so it fits as well with a size of any value, or better the further that goes.",
        "Use fewer terms, merge sparse lists, or use ensemble, which answers on any table.",
    ),
    Status.CONFOUNDED: (
        "The groups differ in effort, and what was compared rises with effort.",
        "Leave out the method, to compare at equal coverage.",
    ),
    Status.CAPTURE_RESPONSE: (
        "A first capture changes the chance of later ones, which this model does not allow for.",
        "Use log-linear:behaviour=true, or regress with the model Mb or Mtb.",
    ),
    Status.LISTS_AVOID: (
        "The lists seem to avoid each other: a unit on one is less likely to be on the next. The "
        "model expects the opposite, so its size is probably too high.",
        "Use log-linear:heterogeneity=darroch, which fits the lists' common dependence freely. If "
        "the lists serve different groups, use stratify.",
    ),
    Status.ONE_LIST: (
        "All units of a stratum are on one and the same list, so it has no overlap of its own.",
        "Merge it with a like stratum, or leave it out and say so.",
    ),
    Status.SEPARATION: (
        "A covariate's effect has no finite estimate.",
        "Merge that level with another, or leave the column out of the formula.",
    ),
}
