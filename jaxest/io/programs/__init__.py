"""A file for the output of each program that has a syntax of its own."""

from jaxest.io.programs._biom import is_json, is_text_export, read_json, read_text_export
from jaxest.io.programs._count_table import is_count_table, read_count_table
from jaxest.io.programs._hdf5 import read_hdf5
from jaxest.io.programs._mark import is_mark, read_mark
from jaxest.io.programs._matrix_market import is_matrix_market, read_matrix_market
from jaxest.io.programs._mothur import is_mothur, read_mothur
from jaxest.io.programs._other_kinds import refuse_other_kinds, refuse_statistics
from jaxest.io.programs._overlaps import read_overlaps
from jaxest.io.programs._picard import is_picard, read_picard
from jaxest.io.programs._printed import Plain, as_plain_table
