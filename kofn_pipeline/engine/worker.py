"""Inside the worker process: take one order, and tell the supervisor all that happens."""

import gc
import logging
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from functools import partial
from typing import IO, Any

from ..errors import KofnError, describe, log
from .results import Observer

LOGGED, FAILED, ENDED = "logged", "failed", "ended"  # any other news names a method of Observer


def main() -> None:
    """Of a spawned worker. Whatever a model prints must stay out of the news."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(300_000)
    news = os.dup(1)
    os.dup2(2, 1)
    serve(sys.stdin.buffer, os.fdopen(news, "wb"))


def serve(orders: IO[bytes], news: IO[bytes]) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for name in ("SIGINT", "SIGTTIN", "SIGTTOU"):  # a terminal must not stop it unseen
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    messenger = _Messenger(news)
    log.handlers = [messenger]
    log.propagate = False
    log.setLevel(logging.INFO)
    from ..models.allocator import keep_whole_heaps
    from .work import carry_out

    keep_whole_heaps()
    try:
        order = pickle.load(orders)
        if order.options.timeout:  # no study is to pay for these
            import pyarrow  # noqa: F401
            import scipy.special  # noqa: F401

            from . import job  # noqa: F401
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        carry_out(order, messenger.observer(orders))
        messenger.send(ENDED)
    except (KeyboardInterrupt, EOFError):
        sys.stderr.flush()
        os._exit(143)  # a model that is still in a long call must not delay the end
    except KofnError as error:
        messenger.send(FAILED, *_plain(error))
    except (OSError, MemoryError) as error:
        messenger.send(FAILED, KofnError, describe(error))
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _plain(error: KofnError) -> tuple[type, str]:
    """Its nearest public kind, which the supervisor can make without importing anything."""
    public = ("InputError", "ModelError", "StoreError", "KofnError")
    return next(kind for kind in type(error).__mro__ if kind.__name__ in public), str(error)


class _Messenger(logging.Handler):
    def __init__(self, news: IO[bytes]) -> None:
        super().__init__()
        self._news = news
        self._sending = threading.Lock()
        self._pid = os.getpid()

    def send(self, *message: Any) -> None:
        if os.getpid() == self._pid:  # and not a child that a model has forked
            with self._sending, suppress(OSError):
                self._news.write(pickle.dumps(message))
                self._news.flush()

    def emit(self, record: logging.LogRecord) -> None:
        self.send(LOGGED, record.levelno, record.getMessage())

    def observer(self, orders: IO[bytes]) -> Observer:
        observer = Observer()
        for name in filter(lambda name: not name.startswith("_"), vars(Observer)):
            setattr(observer, name, partial(self.send, name))

        def wait_to_be_on_record() -> None:
            self.send("validated")
            orders.read(1)

        observer.validated = wait_to_be_on_record  # type: ignore[method-assign]
        return observer
