"""The failures that a user is told about in plain words, without a traceback."""


class CaseError(ValueError):
    """Bad input. The message names the key, the cause and the mend; the exit status is 2."""


class RunError(RuntimeError):
    """A run that could not go on. Every rank raises it together; the exit status is 1."""


class CaseWarning(UserWarning):
    """Input that is allowed, but is probably not what was meant."""


class Stopped(SystemExit):
    """A run stopped at a checkpoint, by a signal or its wall limit. Uncaught, it exits with status 75."""

    def __init__(self) -> None:
        super().__init__(75)
