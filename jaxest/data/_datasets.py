"""The data sets that the papers analyse."""

from dataclasses import dataclass

from jaxest.common import unknown
from jaxest.data._frequencies import Frequencies
from jaxest.data._profiles import Profiles
from jaxest.data._samples import Data


@dataclass(frozen=True)
class Dataset:
    """A published data set. `known_size` is the true number of classes, where it is known."""

    name: str
    data: Data
    description: str
    citation: str
    known_size: int | None = None


_POLYPS = "Alberts et al. (2000), as tabulated in Catenacci's thesis, table 1.4"

# fmt: off
_ALL = (
    Dataset(
        "est",
        Frequencies({1: 1434, 2: 253, 3: 71, 4: 33, 5: 11, 6: 6, 7: 2, 8: 3, 9: 1, 10: 2, 11: 2,
                     12: 1, 13: 1, 14: 1, 16: 2, 23: 1, 27: 1}),
        "Genes among 2,586 sequence tags from a tomato flower cDNA library",
        "Mao and Lindsay (2001a), section 5.1; Catenacci's thesis, table 1.2",
    ),
    Dataset(
        "traffic",
        Frequencies([1317, 239, 42, 14, 4, 4, 1]),
        "Holders of a motor insurance policy, by accidents claimed in a year",
        "Simar (1976), as tabulated in Catenacci's thesis, table 1.3",
        9461,
    ),
    Dataset(
        "cholera",
        Frequencies([32, 16, 6, 1]),
        "Infected households of an Indian village, by cholera cases",
        "Kermack, McKendrick and Walker (1927), as tabulated in Catenacci's thesis, table 1.1",
    ),
    Dataset(
        "polyps_low",
        Frequencies([145, 66, 39, 17, 8, 8, 7, 3, 1, 0, 2, 3]),
        "Patients on a low-fibre diet, by recurrent polyps",
        _POLYPS,
        584,
    ),
    Dataset(
        "polyps_high",
        Frequencies([144, 61, 55, 37, 17, 5, 4, 6, 5, 1, 1, 5]),
        "Patients on a high-fibre diet, by recurrent polyps",
        _POLYPS,
        722,
    ),
    Dataset(
        "rabbits",
        Frequencies({1: 43, 2: 16, 3: 8, 4: 6, 6: 2, 7: 1}, occasions=18),
        "Penned cottontail rabbits, by captures in 18 nights of trapping",
        "Edwards and Eberhardt (1967), as tabulated in Mao and Lindsay (2001a), section 5.2",
        135,
    ),
    Dataset(
        "scrapie",
        Frequencies([84, 15, 7, 5, 2, 1, 2, 2]),
        "Sheep holdings in Great Britain, by confirmed scrapie cases",
        "Del Rio Vilas and Böhning (2008), as tabulated in Kuhnert et al. (2008)",
    ),
    Dataset(
        "dolphins",
        Frequencies([42, 7, 2]),
        "Spinner dolphins around Moorea, by times sampled",
        "Oremus (2005), as tabulated in Kuhnert et al. (2008)",
    ),
    Dataset(
        "tomato_pooled",
        Frequencies({1: 2314, 2: 503, 3: 163, 4: 71, 5: 33, 6: 24, 7: 16, 8: 6, 9: 8, 10: 1,
                     11: 1, 12: 3, 13: 2, 14: 6, 15: 2, 16: 1, 17: 2, 18: 2, 19: 1, 25: 1,
                     28: 1, 38: 1, 43: 1}),
        "Genes among the sequence tags of tomato cDNA libraries, pooled",
        "Mao and Lindsay (2001b), section 6.3",
    ),
    Dataset(
        "hepatitis",
        Profiles({"100": 69, "010": 55, "001": 63, "110": 21, "011": 18, "101": 17, "111": 28}, 1),
        "Cases of a hepatitis A outbreak in Taiwan on three lists, of about 545 in all",
        "Tsay and Chao (2001), as tabulated in Mao and Lindsay (2001b), section 6.1",
        545,
    ),
    Dataset(
        "ants",
        Profiles({(1, 0): 24, (2, 0): 6, (3, 0): 7, (4, 0): 2, (5, 0): 2, (6, 0): 3, (7, 0): 2,
                  (8, 0): 3, (9, 0): 1, (11, 0): 1, (15, 0): 2, (25, 0): 1, (0, 1): 37, (3, 1): 1,
                  (14, 1): 1, (0, 2): 17, (5, 2): 1, (0, 3): 10, (1, 3): 2, (23, 3): 1, (0, 4): 7,
                  (0, 5): 4, (0, 6): 2, (0, 7): 1, (0, 9): 3, (2, 9): 1, (0, 10): 2, (0, 12): 1,
                  (0, 13): 1, (0, 14): 2, (9, 14): 1, (0, 15): 1, (4, 15): 1, (2, 16): 1,
                  (0, 18): 1, (0, 19): 2, (0, 20): 1, (5, 29): 1},
                 occasions=(40, 62), names=("Barger", "Malaise")),
        "Ant species of a Costa Rican rain forest, at 40 baits and in 62 Malaise traps",
        "Longino, Coddington and Colwell (2002), as tabulated in Mao (2007), table 1",
    ),
)
# fmt: on


def names() -> tuple[str, ...]:
    """The names of the bundled data sets."""
    return tuple(dataset.name for dataset in _ALL)


def describe(name: str) -> Dataset:
    """A data set with its description, citation and known size.

    >>> describe("traffic").known_size
    9461
    """
    for dataset in _ALL:
        if dataset.name == name:
            return dataset
    raise unknown("data set", name, names())


def load(name: str) -> Data:
    """The data of a bundled data set."""
    return describe(name).data
