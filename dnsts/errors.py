"""The exceptions and warnings that dnsts raises on purpose."""


class DnstsError(Exception):
    """The base class of every error that dnsts raises on purpose. The message names the cause and a remedy."""


class InputError(DnstsError, ValueError):
    """An argument or a data set is not valid."""


class ReadError(InputError):
    """A file or a table could not be read."""


class DownloadError(DnstsError):
    """A service could not be reached, or did not answer with data."""


class EstimationError(DnstsError):
    """The data are valid, but too few or too degenerate for this estimate."""


class DnstsWarning(UserWarning):
    """The base class of every warning that dnsts issues on purpose."""


class DataWarning(DnstsWarning):
    """The data were accepted, but something in them deserves a look."""


class OutlierWarning(DataWarning):
    """A value lies far from its neighbours, and may be a typing error."""


class ConvergenceWarning(DnstsWarning):
    """An optimiser stopped before it met its convergence criterion."""


class OutputWarning(DnstsWarning):
    """A file was in the way of the output. It was kept, and the message says where each is now."""
