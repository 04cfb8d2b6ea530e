"""Estimators for three lists, as Mao and Lindsay (2001b, section 4.4) write them.

BFH is Bishop, Fienberg and Holland (1975), and ZW is Zaslavsky and Wolfgang (1990).
"""

from dataclasses import dataclass
from typing import ClassVar

from jaxest.common import InputError, unknown
from jaxest.data import Pattern, Profiles
from jaxest.methods.lists._extrapolation import Fienberg, OnPatterns
from jaxest.methods.lists._formula import Factor, Formula


@dataclass(frozen=True)
class _Asymmetric(OnPatterns):
    """A formula that treats one list apart. Patterns are written with that list last."""

    takes: ClassVar[str] = "3 lists"
    _lists: ClassVar[int] = 3
    _above: ClassVar[str]
    _below: ClassVar[str]
    _less: ClassVar[str | None] = None

    special: int | str = 3

    def __post_init__(self) -> None:
        if not isinstance(self.special, str):
            self.check_choice("special", span=range(1, 4))
        elif not self.special or set(self.special) & set(",[]()"):
            raise InputError(f"{self.name}: give the list {self.special!r} by its number, 1 to 3.")

    def _formula(self, data: Profiles) -> Formula:
        position = self._position(data)

        def pattern(text: str) -> Pattern:
            entries = [int(text[0]), int(text[1])]
            entries.insert(position, int(text[2]))
            return tuple(entries)

        factors = [
            Factor(power, [pattern(text) for text in terms.split("+")])
            for power, side in ((1.0, self._above), (-1.0, self._below))
            for terms in side.split()
        ]
        return Formula(factors, pattern(self._less) if self._less else None)

    def _position(self, data: Profiles) -> int:
        if isinstance(self.special, int):
            return self.special - 1
        if self.special not in data.names:
            raise unknown("list", self.special, data.names)
        return data.names.index(self.special)


@dataclass(frozen=True)
class Bfh1(_Asymmetric):
    """One list against the other two merged.

    The unseen count is n001 (n100 + n010 + n110)/(n101 + n011 + n111).

    Args:
        special: the list that is independent of the others, by name or by number from 1.
    """

    name: ClassVar[str] = "bfh1"
    _above: ClassVar[str] = "001 100+010+110"
    _below: ClassVar[str] = "101+011+111"


@dataclass(frozen=True)
class Bfh2(_Asymmetric):
    """Two lists, among the classes that the third missed.

    The unseen count is n100 n001/n101.

    Args:
        special: the list whose classes are set aside, by name or by number from 1.
    """

    name: ClassVar[str] = "bfh2"
    _above: ClassVar[str] = "100 010"
    _below: ClassVar[str] = "110"

    special: int | str = 2


@dataclass(frozen=True)
class Bfh3(Fienberg):
    """Three lists with every two-way interaction.

    The unseen count is n111 n100 n010 n001/(n110 n101 n011).
    """

    name: ClassVar[str] = "bfh3"
    takes: ClassVar[str] = "3 lists"
    _lists: ClassVar[int] = 3


@dataclass(frozen=True)
class Zw1(_Asymmetric):
    """One list against the classes on just one of the other two.

    The unseen count is n001 (n100 + n010)/(n101 + n011).

    Args:
        special: the list written last above, by name or by number from 1.
    """

    name: ClassVar[str] = "zw1"
    _above: ClassVar[str] = "001 100+010"
    _below: ClassVar[str] = "101+011"


@dataclass(frozen=True)
class Zw2(_Asymmetric):
    """Zaslavsky and Wolfgang's second triple-system estimator.

    The unseen count is n011 n101 n010 n100/(n001 n111 n110).

    Args:
        special: the list written last above, by name or by number from 1.
    """

    name: ClassVar[str] = "zw2"
    _above: ClassVar[str] = "011 101 010 100"
    _below: ClassVar[str] = "001 111 110"


@dataclass(frozen=True)
class Zw3(Bfh1):
    """The first list against the other two merged.

    The unseen count is n100 (n010 + n001 + n011)/(n110 + n101 + n111). This is a reconstruction:
    neither form that Mao and Lindsay (2001b) print is exact for a homogeneous population, and it
    is the one that is, with their leading cell and their denominator. It equals `bfh1:special=1`.

    Args:
        special: the list that is independent of the others, by name or by number from 1.
    """

    name: ClassVar[str] = "zw3"

    special: int | str = 1


@dataclass(frozen=True)
class Zw4(_Asymmetric):
    """Two lists, corrected by their odds ratio within the third.

    The unseen count is
    n011 n101/(n111 n001) · (n101 + n100)(n011 + n010)/(n111 + n110) - n001.

    Args:
        special: the list written last above, by name or by number from 1.
    """

    name: ClassVar[str] = "zw4"
    _above: ClassVar[str] = "011 101 101+100 011+010"
    _below: ClassVar[str] = "111 001 111+110"
    _less: ClassVar[str] = "001"
