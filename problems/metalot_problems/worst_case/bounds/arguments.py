from numbers import Integral

from metalot.errors import InputError


def ensure_within(name: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name}: must be a whole number from {least} to {most}, not {value!r}")
