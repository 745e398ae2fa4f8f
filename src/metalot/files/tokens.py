"""For benchmark formats that are a run of numbers."""

import re

from metalot.errors import InputError


class Tokens:
    """The words of a text, taken as numbers from the front. Errors name the line.

    Args:
        text: The whole file.
    """

    def __init__(self, text: str) -> None:
        self._text = text
        self._words = text.split()
        self._taken = 0

    def __len__(self) -> int:
        return len(self._words) - self._taken

    @classmethod
    def after_count(cls, text: str, counts: int = 1) -> "Tokens | None":
        """The tokens, if the text's first line is just that many whole numbers and no separator follows.

        Args:
            text: The whole file.
            counts: How many whole numbers the format's first line has.
        """
        opening = re.match(r"\s*\d+" + r"[ \t]+\d+" * (counts - 1) + r"[ \t]*[\r\n]", text)
        # One number a line throughout is a bare column, which the table reader takes.
        return cls(text) if opening and re.search(r"\d[ \t]+\d", text) else None

    def take(self, count: int, what: str) -> list[float]:
        """The next numbers.

        Args:
            count: How many to take.
            what: Their name in an error, such as "the demand".
        """
        if count > len(self):
            raise InputError(f"the file ends in {what}: expected {count} numbers, found {len(self)}")
        numbers = []
        for word in self._words[self._taken : self._taken + count]:
            try:
                numbers.append(float(word))
            except ValueError:
                raise InputError(f"line {self._line()}: {what}: {word[:40]!r} is not a number") from None
            self._taken += 1
        return numbers

    def one(self, what: str) -> float:
        """The next number.

        Args:
            what: Its name in an error.
        """
        return self.take(1, what)[0]

    def count(self, what: str) -> int:
        """The next number, which must be a whole number from 1.

        Args:
            what: Its name in an error.
        """
        number = self.one(what)
        if not number.is_integer() or number < 1:
            raise InputError(f"{what} must be a whole number from 1, not {number:g}")
        return int(number)

    def finish(self) -> None:
        """Refuse the text if any words are left."""
        if len(self):
            raise InputError(f"line {self._line()}: {len(self)} values too many")

    def _line(self) -> int:
        seen = 0
        for number, line in enumerate(self._text.splitlines(), 1):
            seen += len(line.split())
            if seen > self._taken:
                return number
        return 1
