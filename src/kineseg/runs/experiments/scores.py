"""Which way a score is better."""

_LOWER_IS_BETTER = ("loss", "error", "error_s", "seconds")


def is_lower_better(name: str) -> bool:
    """Say from a score's name whether less of it is better.

    >>> is_lower_better("val_loss"), is_lower_better("f1_iou50")
    (True, False)
    """
    return name.endswith(_LOWER_IS_BETTER)
