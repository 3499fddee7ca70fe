# SPDX-License-Identifier: GPL-3.0-or-later
"""How two stations that were started alike find each other.

Each offers a random epoch. A session begins once the peer has repeated our offer, which no
recording of an earlier frame can do, and the next offer is a new one.
"""

import math
from collections import deque
from random import Random
from typing import NamedTuple

from . import header
from .header import Data, Hello, Rejected
from .timers import Timers

# Epochs remembered, ours and others'. A few, so that a stray hello does not displace the peer's.
MEMORY = 8


class Keys(NamedTuple):
    sending: int
    receiving: int


class Handshake:
    def __init__(self, network: int, takes_turns: bool, timers: Timers, random: Random) -> None:
        self._network, self._takes_turns = network, takes_turns
        self._timers, self._random = timers, random
        self._own_epochs: deque[int] = deque(maxlen=MEMORY)
        self._heard_epochs: deque[int] = deque(maxlen=MEMORY)
        self.due_s = -math.inf  # when the next hello is to go
        self.heard_s = -math.inf  # when another station's last came
        self.peer_epoch = 0  # in the newest session
        self._renew()

    def _renew(self) -> None:
        self._offer = self._random.randrange(1, 1 << 32)
        self._own_epochs.append(self._offer)
        self._heard_epochs.clear()

    def screen(self, hello: Hello) -> None:
        if hello.network != self._network:
            raise Rejected("foreign")
        if hello.epoch in self._own_epochs:
            raise Rejected("echo")

    def hear_hello(self, hello: Hello, now_s: float) -> Keys | None:
        """The keys of a new session, if this hello answers ours. If not, it is answered at once."""
        self.heard_s = now_s
        if hello.heard_epoch == self._offer:
            return self._agree(hello.epoch)
        if hello.epoch in self._heard_epochs:
            self._heard_epochs.remove(hello.epoch)
        self._heard_epochs.append(hello.epoch)
        # An answer to someone else is not answered at once, or three stations would never stop.
        if not hello.heard_epoch:
            self.due_s = now_s
        return None

    def hear_data(self, frame: Data) -> Keys | None:
        """The keys of a new session, if the frame shows that a peer has taken our answer."""
        for epoch in self._heard_epochs:
            if header.check(self._keys(epoch).receiving, frame.sequence) == frame.check:
                return self._agree(epoch)
        return None

    def hello(self, now_s: float) -> bytes:
        # At random times, so that two stations on one frequency do not collide again and again.
        self.due_s = now_s + self._timers.keepalive_s * self._random.uniform(0.5, 1)
        heard_epoch = self._heard_epochs[-1] if self._heard_epochs else 0
        return header.pack_hello(Hello(self._network, self._offer, heard_epoch, self._takes_turns))

    def _keys(self, peer_epoch: int) -> Keys:
        return Keys(
            header.session_key(self._network, self._offer, peer_epoch),
            header.session_key(self._network, peer_epoch, self._offer),
        )

    def _agree(self, peer_epoch: int) -> Keys:
        keys, self.peer_epoch = self._keys(peer_epoch), peer_epoch
        self._renew()
        self.due_s = -math.inf  # for when this session has ended
        return keys
