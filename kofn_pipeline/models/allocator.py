"""Telling the C allocator that large temporary arrays are to come."""

from functools import cache

import numpy as np

_LARGEST_TEMPORARY_BYTES = 30 << 20  # glibc's own ceiling for this is 32 MiB


@cache
def keep_freed_memory() -> None:
    """glibc keeps freed blocks up to the size of the largest that it has seen freed.

    Without this it hands each temporary array back to the system, and page faults can double a
    model's time. The block is never written to, so it takes no memory.
    """
    np.empty(_LARGEST_TEMPORARY_BYTES, dtype=np.uint8)
