"""The one session protocol, with an initiator at one end of a bad line and an acceptor at the other."""

import random

import pytest

from tickgate.fix.clock import VirtualClock
from tickgate.fix.drafts import Draft
from tickgate.fix.header import Address
from tickgate.fix.initiator import Initiator
from tickgate.fix.message import parse
from tickgate.fix.session import State


@pytest.fixture
def ends():
    """The acceptor's end borrows an Initiator's framer and store, and logs on by `accept`."""
    now = VirtualClock().read()
    client = Initiator(Address("FIX.4.4", "FIRM", "VENUE"), now)
    venue = Initiator(Address("FIX.4.4", "VENUE", "FIRM"), now)
    client.log_on(30, reset=True)
    for step in venue.session.accept(parse(client.take_output()), 7, now):
        if isinstance(step, Draft):
            venue.send(step.msg_type, step.fields)
    client.receive(venue.take_output())
    return client, venue


def test_the_initiator_takes_the_interval_of_the_reply(ends):
    assert [(end.session.state, end.session.heartbeat) for end in ends] == [(State.LOGGED_ON, 7)] * 2


@pytest.mark.parametrize("seed", range(20))
def test_each_message_is_delivered_once_and_in_order_whatever_is_lost(ends, seed):
    luck, sent, delivered = random.Random(seed), ([], []), ([], [])

    def carry(side):
        messages = ends[1 - side].receive(ends[side].take_output())
        delivered[side].extend(message.get(148) for message in messages if message.msg_type == "B")

    for number in range(200):
        side = luck.randrange(2)
        carry(side)  # What a loss takes is one new message, and never a ResendRequest or a resend.
        if luck.random() < 0.3:
            ends[side].send("0", "")
        else:
            sent[side].append(str(number))
            ends[side].send("B", f"148={number}\x01")
        if luck.random() < 0.2:
            ends[side].take_output()
    for side in (0, 1) * 10:
        ends[side].send("0", "")
        carry(side)
    assert delivered == sent
    assert all(end.resend_requests and not end.is_closed for end in ends)


def test_of_what_a_gap_fill_passes_over_only_a_heartbeat_still_counts(ends):
    client, venue = ends
    venue.send("B", "148=lost\x01")
    venue.take_output()
    venue.send("B", "148=stale\x01")
    venue.send("0", "112=barrier\x01")
    venue.sent.clear()
    assert client.receive(venue.take_output()) == []
    venue.receive(client.take_output())
    assert [(m.msg_type, m.get(112)) for m in client.receive(venue.take_output())] == [
        ("4", ""),
        ("0", "barrier"),
    ]


def test_a_logout_is_answered_once(ends):
    client, venue = ends
    client.log_out("bye")
    venue.receive(client.take_output())
    assert [message.msg_type for message in client.receive(venue.take_output())] == ["5"]
    assert (client.take_output(), client.is_closed, venue.why_closed) == (b"", True, "logout: bye")
