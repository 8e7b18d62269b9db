"""Time-series econometrics of the dynamic Nelson-Siegel yield-curve model.

Maturities are in months, rates in percent a year, and φ is per month.
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
