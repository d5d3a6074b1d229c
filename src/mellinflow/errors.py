"""The errors that reach users as one message, without a traceback."""


class MellinflowError(Exception):
    """A failure whose message names the cause."""


class InputError(MellinflowError):
    """A file, setting or argument cannot be used as given."""


class CheckError(MellinflowError):
    """A result failed a check, and must not be used."""


class UnluckyError(MellinflowError):
    """A prime or sample point hit a zero by accident. Another one will do."""
