class ImagingError(ValueError):
    """An input, a model or an output folder that cannot be used. The message is one line and names the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.split()))


class NotT1Error(ImagingError):
    """Why a scan seems to be no T1 scan of a brain. The user may overrule it."""
