# SPDX-License-Identifier: GPL-3.0-or-later
"""The protocol's times, and the estimate of a round trip."""

# The times below suit frames up to this long, and grow in proportion for longer ones.
LONGEST_USUAL_FRAME_S = 0.005


class Timers:
    def __init__(self, frame_s: float) -> None:
        stretch = max(frame_s / LONGEST_USUAL_FRAME_S, 1)
        self.frame_s = frame_s
        # Long enough for TCP's own acknowledgement, or a ping's answer, to give ours a ride.
        self.ack_delay_s = 0.01 * stretch
        # Between hellos, an idle link's frames, and polls of a silent peer. It sets how soon a
        # link is back after an outage.
        self.keepalive_s = 0.2 * stretch
        # A peer that has missed two keepalives may have started again, so a hello is believed.
        self.doubt_s = 0.6 * stretch
        self.session_s = 2 * stretch  # of silence
        self.packet_age_s = 2 * stretch  # TCP has sent an older packet again by itself
        self.round_trip_s = self._deviation_s = 0.05 * stretch
        self._measured = False

    def add_round_trip(self, seconds: float) -> None:
        """The filter of RFC 6298."""
        if not self._measured:
            self.round_trip_s, self._deviation_s, self._measured = seconds, seconds / 2, True
        self._deviation_s += (abs(seconds - self.round_trip_s) - self._deviation_s) / 4
        self.round_trip_s += (seconds - self.round_trip_s) / 8

    def answer_s(self, timeouts: int = 0) -> float:
        """How long to wait for an acknowledgement, after so many waits in vain."""
        usual_s = self.round_trip_s + 4 * self._deviation_s + self.ack_delay_s
        backed_off_s = min(usual_s * 2 ** min(timeouts, 8), self.keepalive_s)
        return min(max(usual_s, backed_off_s), self.session_s / 4)
