"""The errors and the warning that input can cause."""


class LotSizingError(Exception):
    """Input that cannot be used. The message names the place and the cure."""


class UnsupportedProblemError(LotSizingError):
    """A valid problem that the chosen method cannot handle. The message names a method that can."""


class TooLargeError(LotSizingError):
    """Work past a stated limit, refused before the memory is taken."""


class NotConvergedError(LotSizingError):
    """An iteration that ended before its answer was accurate. The message gives the residual."""


class LotSizingWarning(UserWarning):
    """A result that stands, with something that the user should know about it."""
