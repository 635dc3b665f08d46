"""Frees each branch as soon as it is over. Its objects refer to one another, so only the collector can."""

import gc
from itertools import count

_runs = count(1)


def free_the_last_branch() -> None:
    """While it is still in the processor's cache, which takes less than half the time that it would later.

    What is still in use then grows older, and has to be looked at now and then too.
    """
    runs = next(_runs)
    gc.collect(0 if runs % 50 else 1 if runs % 2000 else 2)
