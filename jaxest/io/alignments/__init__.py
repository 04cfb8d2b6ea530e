"""From aligned reads to the sizes of their sets of duplicates."""

from jaxest.io.alignments._bed import is_bed, read_bed
from jaxest.io.alignments._read import RULES, read_alignments
from jaxest.io.alignments._rules import Tags
