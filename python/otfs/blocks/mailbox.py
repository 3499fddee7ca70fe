# SPDX-License-Identifier: GPL-3.0-or-later
"""What a display's message port has gathered between two refreshes."""

from typing import Any, NamedTuple

from ..otfs_python import _core


class Series(NamedTuple):
    """The numbers that came under one key."""

    length: int
    total: float
    first: float
    last: float


class Mail(NamedTuple):
    messages: int
    payload_bytes: int
    newest: Any  # a PMT; of a PDU, its dictionary
    numbers: dict[str, Series]


def collect(mailbox: _core.mailbox, port: str) -> Mail:
    """Empty one port."""
    messages, payload_bytes, newest, numbers = mailbox.take(port)
    return Mail(messages, payload_bytes, newest, {k: Series(*v) for k, v in numbers.items()})
