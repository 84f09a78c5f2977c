"""The errors and the warning that input can cause."""


class LotSizingError(Exception):
    """Input that cannot be used. The message names the place and the cure.

    The library's other errors are kinds of this one, so one ``except`` catches them all.

    Examples
    --------
    >>> import lotsizing as ls
    >>> try:
    ...     ls.Problem.from_dict({"shelf_life": 3})
    ... except ls.LotSizingError as error:
    ...     print(error)
    'demand' is missing. Add it
    """


class UnsupportedProblemError(LotSizingError):
    """A valid problem that the chosen method cannot handle. The message names a method that can.

    Examples
    --------
    >>> import lotsizing as ls
    >>> problem = ls.Problem.from_dict({"lead_time": 1, "demand": {"distribution": "poisson", "mean": [4, 3]}})
    >>> ls.solve(problem, "silver")
    Traceback (most recent call last):
    lotsizing.errors.UnsupportedProblemError: method 'silver' cannot handle a lead time. Use 'sdp' or ...
    """


class TooLargeError(LotSizingError):
    """Work past a stated limit, refused before the memory is taken.

    Examples
    --------
    >>> import lotsizing as ls
    >>> ls.solve(ls.Problem.from_dict({"demand": {"distribution": "poisson", "mean": [2e7]}}))
    Traceback (most recent call last):
    lotsizing.errors.TooLargeError: ...10,000,000...
    """


class NotConvergedError(LotSizingError):
    """An iteration or search that ended without an answer. The message says how far it had come.

    Examples
    --------
    >>> import lotsizing as ls
    >>> costs, demand = {"fixed": 10, "shortage": 5, "waste": 2}, {"distribution": "poisson", "mean": 4}
    >>> problem = ls.Problem.from_dict({"shelf_life": 3, "repeat": True, "costs": costs, "demand": demand})
    >>> ls.solve(problem, "sdp", max_sweeps=2)
    Traceback (most recent call last):
    lotsizing.errors.NotConvergedError: ...max_sweeps...
    """


class LotSizingWarning(UserWarning):
    """A result that stands, with something that the user should know about it.

    Examples
    --------
    A script that must not carry on after such a warning can turn it into an error.

    >>> import warnings
    >>> import lotsizing as ls
    >>> warnings.simplefilter("error", ls.LotSizingWarning)
    """
