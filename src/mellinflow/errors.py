"""The errors that reach users as one message, without a traceback."""

import os

_SECRETS = (
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "AWS_ACCESS_KEY_ID",
    "PREFECT_API_AUTH_STRING",
    "PREFECT_API_KEY",
)


class MellinflowError(Exception):
    """A failure whose message names the cause."""


class InputError(MellinflowError):
    """A file, setting or argument cannot be used as given."""


class CheckError(MellinflowError):
    """A result failed a check, and must not be used."""


class PoleError(MellinflowError):
    """A function is infinite at the point that is asked for."""


class UnluckyError(MellinflowError):
    """A prime or sample point hit a zero by accident. Another one will do."""

    def __init__(self, message: str, prime: int) -> None:
        super().__init__(message)
        self.prime = prime


def describe(error: BaseException) -> str:
    """An error as text for the journal, without any key that it may quote."""
    text = str(error) if isinstance(error, MellinflowError) else f"{type(error).__name__}: {error}"
    for name in _SECRETS:
        if len(secret := os.environ.get(name, "")) >= 8:
            text = text.replace(secret, "***")
    return text[:2000]
