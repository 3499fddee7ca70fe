# SPDX-License-Identifier: GPL-3.0-or-later
"""Handing frames to the radio just in time, so that packets wait in the fair queue alone."""

import math

MIN_LEAD_S, MAX_EXTRA_LEAD_S = 0.004, 0.02
LEAD_MEMORY_S = 5
SINK_GULP_S = 0.02  # a sink counts samples as taken only once it has sent a whole batch
MAX_CLOCK_ERROR = 200e-6  # between a radio's crystal and the computer's, with room to spare
CLOCK_WINDOW_S = 0.5
MAX_CLOCK_STEP_S = 0.02  # a larger one is lost samples, or a stream that has paused


class Pacer:
    """Books each frame's time on the air, and lets the next go shortly before that ends.

    burst_s: what a burst takes beyond its frames.
    buffer_s: for a radio that sends only whole buffers, the length of one.
    """

    def __init__(self, frame_s: float, burst_s: float = 0, buffer_s: float = 0) -> None:
        self._frame_s, self._burst_s, self._buffer_s = frame_s, burst_s, buffer_s
        self._least_lead_s = max(MIN_LEAD_S, frame_s) + buffer_s
        self._extra_lead_s = 0.0
        self._burst_began_s: float | None = None
        self.booked_s = -math.inf  # the air is taken until then

    @property
    def lead_s(self) -> float:
        return self._least_lead_s + self._extra_lead_s

    def ready_s(self) -> float:
        return self.booked_s - self.lead_s

    def is_backed_up(self, backlog_s: float) -> bool:
        """Whether the radio is behind with what it was given, as when its sink has stalled."""
        return backlog_s > self.lead_s + self._burst_s + self._frame_s + SINK_GULP_S

    def book(self, now_s: float, more: bool) -> None:
        start_s = max(self.booked_s, now_s)
        self._extra_lead_s *= math.exp(-self._frame_s / LEAD_MEMORY_S)
        if self._burst_began_s is None:
            self._burst_began_s = start_s
        elif (late_s := now_s + self._buffer_s - self.booked_s) > 0:
            # The radio ran dry in mid-burst, so this computer needs more lead.
            self._extra_lead_s = min(self._extra_lead_s + late_s, MAX_EXTRA_LEAD_S)
        self.booked_s = start_s + self._frame_s
        if not more:
            self.booked_s += self._burst_s
            if self._buffer_s:
                self.booked_s += (self._burst_began_s - self.booked_s) % self._buffer_s
            self._burst_began_s = None


class RadioClock:
    """The computer's clock, steered to run at the rate of the samples that the radio receives.

    A radio sends and receives by one crystal. Paced by a clock 50 ppm faster, a long burst would
    pile up 0.18 s an hour in buffers that the computer cannot see.
    """

    def __init__(self) -> None:
        self._correction_s = 0.0
        self._rate_error = 0.0
        self._window_began_s: float | None = None
        self._most_ahead_s = -math.inf  # samples come late but never early, so the most counts
        self._anchor_s = math.inf

    def now_s(self, computer_s: float, received_s: float) -> float:
        """`received_s` is the length of all samples so far."""
        if self._window_began_s is None:
            self._window_began_s = computer_s
        elapsed_s = computer_s - self._window_began_s
        correction_s = self._correction_s + self._rate_error * min(elapsed_s, 2 * CLOCK_WINDOW_S)
        self._most_ahead_s = max(self._most_ahead_s, received_s - computer_s)
        if elapsed_s >= CLOCK_WINDOW_S:
            error_s = self._most_ahead_s - self._anchor_s - correction_s
            if abs(error_s) > MAX_CLOCK_STEP_S:
                self._anchor_s, error_s = self._most_ahead_s - correction_s, 0
            rate_error = error_s / (4 * CLOCK_WINDOW_S)
            self._rate_error = min(max(rate_error, -MAX_CLOCK_ERROR), MAX_CLOCK_ERROR)
            self._correction_s, self._window_began_s = correction_s, computer_s
            self._most_ahead_s = -math.inf
        return computer_s + correction_s
