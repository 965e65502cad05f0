"""The errors and warnings that mclab raises on purpose."""


class AssumptionError(ValueError):
    """Something that an algorithm relies on turned out to be false.

    Examples are an envelope below its target, and weights that are all zero. An argument of the
    wrong shape or out of range raises a plain `ValueError`, and catching that catches both.
    """


class ReliabilityWarning(UserWarning):
    """A result was computed, but there is evidence that it should not be trusted."""


class UsageError(Exception):
    """A command cannot go on. The message is one sentence, shown without a traceback."""
