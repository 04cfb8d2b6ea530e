"""The readings that a table may have, each with points from its columns' content and names."""

from jaxest.io.guesses._all import guesses
from jaxest.io.guesses._guess import Guess, implausibility
from jaxest.io.guesses._roles import likeliest_classes
from jaxest.io.guesses._unused import Account
