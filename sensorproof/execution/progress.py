"""How a run says what it is doing."""


class Progress:
    """Says nothing. The command line has one that does."""

    def begin(self, activity: str, total: int | None = None) -> None:
        """A new activity, of `total` steps where that is known."""

    def advance(self, steps: int) -> None:
        """Some more `steps` of the activity are done."""
