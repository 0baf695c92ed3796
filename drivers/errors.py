"""Errors raised by instruments and links."""


class RigError(Exception):
    """Base of every error whose message is meant for the user as it stands."""


class BenchError(RigError):
    """An instrument or a link failed, or is not what the bench file says."""


class UnsupportedSetting(RigError):
    """The chip cannot do what was asked."""


class LinkLost(BenchError):
    """A link dropped or an instrument lost its settings. Connecting again may cure it."""
