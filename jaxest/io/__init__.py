"""Read data files as people save them."""

from jaxest.io._frame import check_used_columns as check_used_columns
from jaxest.io._frame import column_names as column_names
from jaxest.io._frame import read_frame as read_frame
from jaxest.io._histogram import histogram_rows as histogram_rows
from jaxest.io._histogram import lost_in_histogram as lost_in_histogram
from jaxest.io._inspect import Inspection as Inspection
from jaxest.io._inspect import inspect as inspect
from jaxest.io._options import FORMATS
from jaxest.io._options import RULES as RULES
from jaxest.io._read import read
from jaxest.io._reshape import reshaped as reshaped
from jaxest.io._write import as_csv as as_csv
from jaxest.io._write import as_json as as_json
from jaxest.io._write import as_read_back as as_read_back
from jaxest.io._write import csv_lines as csv_lines
from jaxest.io._write import rows_as_csv as rows_as_csv
from jaxest.io.layouts import may_name_frequency as may_name_frequency
from jaxest.io.layouts import names_frequency as names_frequency

__all__ = ["FORMATS", "read"]
