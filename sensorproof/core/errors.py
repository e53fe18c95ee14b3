"""Errors that a user can act on. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, and what to do about it."""

    message: str
    file: Path | str | None = None
    place: str | None = None
    remedy: str | None = None

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        sentences = (text.rstrip(".") for text in (self.message, self.remedy) if text)
        text = " ".join(s if s.endswith("?") else f"{s}." for s in sentences)
        return f"{where}: {text}" if where else text


class SensorproofError(Exception):
    """The run could not finish, for a reason that the message gives."""

    exit_status = 1


class InputError(SensorproofError, ValueError):
    """Bad input. Takes one problem spelled out, or several collected ones."""

    exit_status = 2

    def __init__(
        self,
        problem: str | Iterable[Problem],
        *,
        file: Path | str | None = None,
        place: str | None = None,
        remedy: str | None = None,
    ) -> None:
        self.problems = (
            (Problem(problem, file, place, remedy),) if isinstance(problem, str) else tuple(problem)
        )
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InfeasibleError(SensorproofError):
    """No design meets the constraints. The message says why, and what change would do."""

    exit_status = 3


class Problems:
    """Gathers problems, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(
        self,
        message: str,
        *,
        file: Path | str | None = None,
        place: str | None = None,
        remedy: str | None = None,
    ) -> None:
        self.found.append(Problem(message, file, place, remedy))

    @contextmanager
    def collect(self) -> Iterator[None]:
        """Keep the problems of an `InputError` raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.found.extend(error.problems)

    def raise_if_any(self) -> None:
        if self.found:
            raise InputError(dict.fromkeys(self.found))


class Notes:
    """What was understood from the input, and what the user should know about it."""

    def __init__(self) -> None:
        self.facts: list[str] = []
        self.warnings: list[str] = []

    def tell(self, fact: str) -> None:
        """Add a `fact`, which `check` prints."""
        if fact not in self.facts:
            self.facts.append(fact)

    def warn(self, warning: str) -> None:
        """Add a `warning`, which the terminal and the report show."""
        if warning not in self.warnings:
            self.warnings.append(warning)


def listing(names: Iterable[object], most: int = 10) -> str:
    """'a, b and c', cut short after `most` names."""
    words = [str(name) for name in names]
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def with_article(noun: str) -> str:
    return f"{'an' if noun[:1] in 'aeiou' else 'a'} {noun}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, else the choices."""
    choices = list(known)
    if close := difflib.get_close_matches(name, choices, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from {listing(choices, 20)}" if choices else "Remove it"
