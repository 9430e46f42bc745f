"""The failures that a user is told about in plain words, without a traceback."""

import errno

_PETSC_OUT_OF_MEMORY = 55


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


def in_plain_words(error: BaseException) -> str | None:
    """None for a failure that only its traceback can explain."""
    if isinstance(error, CaseError | RunError):
        return str(error)
    if (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or getattr(error, "ierr", None) == _PETSC_OUT_OF_MEMORY
        or isinstance(error, ImportError | OSError)
        and "failed to map segment" in str(error)
    ):
        return (
            "It ran out of memory. Use a coarser domain.spacing, fewer output.fields or more machines, or"
            " raise the job's limit; `pdmpi check --ranks N` estimates the need. Files written earlier are"
            " unharmed."
        )
    cause = error.__cause__ or error.__context__  # PETSc wraps what a callback raises
    return in_plain_words(cause) if isinstance(cause, MemoryError) else None
