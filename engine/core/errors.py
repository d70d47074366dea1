"""The failures that the engine expects. Anything else that it raises is a bug."""

from engine.core.notices import Notice


class InputError(Exception):
    """Something that the user can put right. The message names the cause, then the remedy."""

    def __init__(self, problem: str | Notice = "") -> None:
        self.notice = problem if isinstance(problem, Notice) else Notice(problem)
        super().__init__(self.notice.with_flag)


class NewerVersionError(InputError):
    """A file is sound, but only a later Smilebench can read it."""


class ChangedOnDiskError(InputError):
    """Saving would undo what was saved to the same file from elsewhere."""


class CancelledError(Exception):
    """The job's cancel token was set."""


class NotEnoughDataError(Exception):
    """The data cannot support one fit or one table. The rest of the study stands."""


class FitError(Exception):
    """A model had the data it needs, and still found no usable parameters."""
