"""Notes in place of failed assertions, for the reader's copy of a chapter."""


class Claims:
    """A context that turns whatever its block raises into a printed note, each note once.

    Copies that readers have saved import this class, so it keeps its name and place.

    Examples
    --------
    >>> with Claims():
    ...     assert 0.8 > 0.9, "The interval covers nine times in ten."
    Note: this claim of the text does not hold in your run.
      The interval covers nine times in ten.
    """

    def __init__(self) -> None:
        self._printed: set[str] = set()

    def __enter__(self) -> "Claims":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if error is None or isinstance(error, KeyboardInterrupt):
            return False

        if isinstance(error, AssertionError):
            note = f"Note: this claim of the text does not hold in your run.\n  {error}"
        else:
            cause = f"{type(error).__name__}: {error}"
            note = f"Note: a claim of the text could not be checked in your run.\n  {cause}"

        if note not in self._printed:
            self._printed.add(note)
            print(note)
        return True
