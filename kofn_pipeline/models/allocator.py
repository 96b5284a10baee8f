"""Telling the C allocator that large temporary arrays are to come."""

import os
from functools import cache

import numpy as np

_LARGEST_TEMPORARY_BYTES = 30 << 20  # glibc's own ceiling for this is 32 MiB
_HEAP_BYTES = 64 << 20
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3  # from malloc.h


@cache
def keep_freed_memory() -> None:
    """glibc keeps freed blocks up to the size of the largest that it has seen freed.

    Without this it hands each temporary array back to the system, and page faults can double a
    model's time. The block is never written to, so it takes no memory.
    """
    np.empty(_LARGEST_TEMPORARY_BYTES, dtype=np.uint8)


def keep_whole_heaps() -> None:
    """For a process of our own, since it changes glibc's settings for good.

    A thread's second heap is otherwise unmapped whenever it empties, which is after every batch.
    """
    if "CS_GNU_LIBC_VERSION" in getattr(os, "confstr_names", ()):
        import ctypes

        set_option = getattr(ctypes.CDLL(None), "mallopt", lambda *_: 0)
        set_option(_M_MMAP_THRESHOLD, _LARGEST_TEMPORARY_BYTES)
        set_option(_M_TRIM_THRESHOLD, _HEAP_BYTES)
        set_option(_M_TOP_PAD, _HEAP_BYTES)
