"""Pickles made by the first release look for these classes here."""

from jaxest.common import Note, Status

__all__ = ["Note", "Status"]
