"""What a sample saw. Nothing here needs JAX."""

from jaxest.data._cells import COUNT_PLACES as COUNT_PLACES
from jaxest.data._cells import NO_COUNTS as NO_COUNTS
from jaxest.data._cells import is_anndata as is_anndata
from jaxest.data._cells import only_genes as only_genes
from jaxest.data._copies import identical as identical
from jaxest.data._datasets import Dataset as Dataset
from jaxest.data._datasets import describe as describe
from jaxest.data._datasets import load as load
from jaxest.data._datasets import names as names
from jaxest.data._frames import Column as Column
from jaxest.data._frames import as_columns as as_columns
from jaxest.data._frames import as_list as as_list
from jaxest.data._frames import check_roles as check_roles
from jaxest.data._frames import listed as listed
from jaxest.data._frequencies import Frequencies
from jaxest.data._frequencies import Units as Units
from jaxest.data._frequencies import are_unequal as are_unequal
from jaxest.data._frequencies import from_ascending as from_ascending
from jaxest.data._frequencies import units_of as units_of
from jaxest.data._join import join_by_name as join_by_name
from jaxest.data._profiles import Pattern as Pattern
from jaxest.data._profiles import Profiles
from jaxest.data._profiles import as_pattern as as_pattern
from jaxest.data._profiles import distinct_rows as distinct_rows
from jaxest.data._records import EventTotals as EventTotals
from jaxest.data._records import Group as Group
from jaxest.data._records import PairTotals as PairTotals
from jaxest.data._records import Records as Records
from jaxest.data._records import by_column as by_column
from jaxest.data._records import group_name as group_name
from jaxest.data._samples import Alone as Alone
from jaxest.data._samples import Batch as Batch
from jaxest.data._samples import Data as Data
from jaxest.data._samples import Samples
from jaxest.data._samples import are_samples as are_samples
from jaxest.data._samples import batches as batches
from jaxest.data._samples import counts_of as counts_of
from jaxest.data._samples import keep_counts as keep_counts
from jaxest.data._samples import samples_of as samples_of
from jaxest.data._samples import side_by_side as side_by_side
from jaxest.data._samples import singletons as singletons
from jaxest.data._samples import with_effort_unit as with_effort_unit
from jaxest.data._samples import with_tail as with_tail
from jaxest.data._samples import within_population as within_population
from jaxest.data._stack import NO_TAIL as NO_TAIL
from jaxest.data._stack import Stack as Stack
from jaxest.data._suited import for_a_reader as for_a_reader
from jaxest.data._suited import suited as suited
from jaxest.data._units import UNIT_BINS as UNIT_BINS
from jaxest.data._units import unit_bins as unit_bins
from jaxest.data._validate import LARGEST as LARGEST
from jaxest.data._validate import AnyArray as AnyArray
from jaxest.data._validate import Arrays as Arrays
from jaxest.data._validate import Floats as Floats
from jaxest.data._validate import Ints as Ints
from jaxest.data._validate import Mask as Mask
from jaxest.data._validate import Matrix as Matrix
from jaxest.data._validate import SameArray as SameArray
from jaxest.data._validate import frozen as frozen
from jaxest.data._validate import integer as integer
from jaxest.data._validate import is_number as is_number
from jaxest.data._validate import namespace as namespace
from jaxest.data._validate import whole_numbers as whole_numbers

__all__ = ["Frequencies", "Profiles", "Samples"]
