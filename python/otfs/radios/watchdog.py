# SPDX-License-Identifier: GPL-3.0-or-later
"""Watches a radio's health in a user's flowgraph, where no command is there to do so."""

import threading
import weakref

from gnuradio import gr

from .. import _core
from .stream import STALL_S, Stream

# Under the stream's LONGEST_STEP_S, and short enough that nobody sees a flowgraph end late.
CHECK_EVERY_S = 0.1


class Watchdog:
    """Logs the loss of a radio, and keeps it in `error`.

    Put `witness` into the radio's flowgraph, so that a stop is not taken for a fault.
    """

    def __init__(self, stream: Stream) -> None:
        self._stream, self.witness = stream, _core.run_witness()
        self.error: Exception | None = None
        # The thread does not own the watchdog, so the radio is freed with its flowgraph.
        over = threading.Event()
        check = weakref.WeakMethod(self._check)
        thread = threading.Thread(target=_watch, args=(check, over), name="watchdog", daemon=True)
        thread.start()
        weakref.finalize(self, _finish, thread, over)

    def _check(self) -> None:
        try:
            if not self.witness.running() or self._stream._check_in_flowgraph():
                return
        except Exception as error:
            self.error = error
            gr.logger("otfs_radio").error(str(error))
        self.witness.end()  # last, so that `error` is set when the flowgraph has ended


def _watch(check: weakref.WeakMethod, over: threading.Event) -> None:
    while not over.wait(CHECK_EVERY_S):
        if method := check():
            method()
            del method


def _finish(thread: threading.Thread, over: threading.Event) -> None:
    """This also runs at exit, where a thread still inside a driver would abort the program."""
    over.set()
    if thread is not threading.current_thread():
        thread.join(STALL_S)
