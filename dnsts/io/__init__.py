"""Files and frames into panels."""

from dnsts.io.reader import read_yields

__all__ = ["read_yields"]
