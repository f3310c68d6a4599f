"""Ctrl-C and SIGTERM, as a request to stop."""

import signal
import threading
from typing import Any

_SIGNALS = signal.SIGINT, signal.SIGTERM


class Interrupts:
    """Either signal raises KeyboardInterrupt until `defer` is called, and from then on is only noted.

    Outside the main thread Python allows no handlers, and this does nothing.
    """

    def __init__(self) -> None:
        self._came = self._deferred = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> "Interrupts":
        if threading.current_thread() is threading.main_thread():
            self._previous = {number: signal.signal(number, self._handle) for number in _SIGNALS}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def defer(self) -> None:
        self._deferred = True

    def came(self) -> bool:
        return self._came

    def _handle(self, *_: object) -> None:
        self._came = True
        if not self._deferred:
            raise KeyboardInterrupt
