# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking turns on one frequency.

Each frame says how many more its sender's turn may have. When they are over, the other station has
the first right to send. If it stays silent for a round trip, either may begin.
"""

import math
from random import Random

from .header import MAX_FRAMES_LEFT
from .timers import Timers

# The air is idle for one round trip in each pair of turns, so a turn lasts several.
ROUND_TRIPS_IN_A_TURN = 4
UNINVITED_FRAMES = 4  # in a turn that may collide with the peer's


class Turns:
    def __init__(self, timers: Timers, random: Random) -> None:
        self._timers, self._random = timers, random
        self.free_s = -math.inf  # this station keeps silent until then
        self._invited = False
        self._frames_left = 0  # in our turn

    def longest_s(self) -> float:
        timers = self._timers
        wanted_s = max(ROUND_TRIPS_IN_A_TURN * timers.round_trip_s, 16 * timers.frame_s)
        # A silence of doubt_s would put the session at risk.
        return min(wanted_s, timers.doubt_s / 2, MAX_FRAMES_LEFT * timers.frame_s)

    def hear(self, frames_left: int, now_s: float) -> None:
        # Should the rest be lost, allow two frames for a sender that is late.
        self.free_s = now_s + (frames_left + 2) * self._timers.frame_s * bool(frames_left)
        self._invited = True
        self._frames_left = min(self._frames_left, 1)  # both are sending: give way

    def frames_left(self, now_s: float) -> int:
        """The frames that may follow the one that is about to be sent."""
        if not self._frames_left:
            invited = self._invited and now_s < self.free_s + self._timers.round_trip_s
            longest = int(self.longest_s() / self._timers.frame_s)
            self._frames_left = longest if invited else UNINVITED_FRAMES
        self._frames_left -= 1
        return self._frames_left

    def end(self, now_s: float, timeouts: int) -> None:
        """Wait for the peer, and a random time more, so that a collision does not repeat."""
        self._frames_left, self._invited = 0, False
        wait_s = self._timers.answer_s(timeouts)
        self.free_s = max(self.free_s, now_s + wait_s * self._random.uniform(1, 2))
