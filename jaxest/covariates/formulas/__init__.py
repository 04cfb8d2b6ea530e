"""From a formula and a frame to a design matrix. Internal."""

from jaxest.covariates.formulas._factors import (
    Grouping,
    groupings,
    level_text,
    references_of,
    with_references,
)
from jaxest.covariates.formulas._formula import (
    Design,
    columns_in,
    design_of,
    refuse_collinear,
    split_formula,
)
from jaxest.covariates.formulas._frames import as_frame, column, groups_of, row_name
from jaxest.covariates.formulas._metadata import matched, own_names, refuse_repeats, some_names

__all__ = [
    "Design",
    "Grouping",
    "as_frame",
    "column",
    "columns_in",
    "design_of",
    "groupings",
    "groups_of",
    "level_text",
    "matched",
    "own_names",
    "references_of",
    "refuse_collinear",
    "refuse_repeats",
    "row_name",
    "some_names",
    "split_formula",
    "with_references",
]
