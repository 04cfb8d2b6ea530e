"""The data sets that the papers analyse, each with its citation and known size."""

from jaxest.data import Dataset, describe, load, names

__all__ = ["Dataset", "describe", "load", "names"]
