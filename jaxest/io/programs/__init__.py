"""A file for the output of each program that has a syntax of its own."""

from jaxest.io.programs._biom import is_json, parse_biom, read_hdf5, read_json
from jaxest.io.programs._mark import is_mark, read_mark
from jaxest.io.programs._mothur import is_mothur, read_mothur
from jaxest.io.programs._picard import is_picard, read_picard
from jaxest.io.programs._printed import (
    Plain,
    alternating,
    estimates,
    labelled_histogram,
    looks_alternating,
    named_overlaps,
    qiime_levels,
    r_vector,
    refuse_other_kinds,
    uniq_counts,
    worded_lists,
)

__all__ = [
    "Plain",
    "alternating",
    "estimates",
    "is_json",
    "is_mark",
    "is_mothur",
    "is_picard",
    "labelled_histogram",
    "looks_alternating",
    "named_overlaps",
    "parse_biom",
    "qiime_levels",
    "r_vector",
    "read_hdf5",
    "read_json",
    "read_mark",
    "read_mothur",
    "read_picard",
    "refuse_other_kinds",
    "uniq_counts",
    "worded_lists",
]
