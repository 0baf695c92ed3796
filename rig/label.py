"""Whether a result is a simulated one. It is only ever a label, and changes no measurement."""

from collections.abc import Iterable


def any_simulated(identities: Iterable[str]) -> bool:
    """The instruments say so themselves, served or not."""
    return any("SIMULATED" in identity for identity in identities)


def label_of(is_simulated: bool) -> str:
    return "SIMULATED" if is_simulated else "measured"
