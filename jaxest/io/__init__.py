"""Read data files as people save them."""

from jaxest.io._read import FORMATS, read

__all__ = ["FORMATS", "read"]
