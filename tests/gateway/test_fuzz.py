"""Mutated traffic against the codec and the session.

TICKGATE_FUZZ_SECONDS=600 runs it for that long and, with `-s`, prints the count of inputs.
"""

import itertools
import os
import random
import re
import time
from collections import Counter

from tests.support import SECURITIES, frame
from tickgate.fix.session import State

QUICK_INPUTS = 6000
SEEDS = [
    ("A", "98=0|108=30|141=Y|554=x|95=3|96=a|b|384=1|372=D|385=S"),
    ("A", "98=0|108=30|141=Y|789=1"),
    ("0", "112=a"),
    ("1", "112=a"),
    ("2", "7=1|16=9"),
    ("3", "45=1|58=no"),
    ("j", "45=2|372=8|380=0"),
    ("H", "11={old}|55=ZCZZT|54=1"),
    ("AF", "584={id}|585=7"),
    ("q", "11={id}|530=1|55=ZXZZT"),
    ("x", "320={id}|559=4"),
    ("e", "324={id}|263=0|55=ZCZZT"),
    ("g", "335={id}|263=0"),
    ("4", "123=Y|36={next}"),
    ("4", "36={next}"),
    ("V", "262={id}|263=0|264=1|265=1|267=2|269=0|269=2|146=1|55=ZCZZT"),
    *[("F", "11={id}|41={old}"), ("G", "11={id}|41={old}|38=50|44=10.05|40=2|54=1|99=10|111=100|9619=Y")] * 3,
    *[
        ("D", f"11={{id}}|55={symbol}|54={side}|38=100|47=A|60={{now}}|{terms}")
        for symbol in ("ZXZZT", "ZCZZT")
        for side in "15"
        for terms in (
            "40=2|44=10.05|59=6|126={now}|386=1|336=A",
            "40=2|44=10.05|1=A|9303=B|9479=M|111=100|7928=DF1|9732=Y",
            "40=P|18=M|110=100",
            "40=P|18=R|211=-0.05",
            "40=4|44=10|99=10.05|388=0|389=0.05",
        )
    ],
]
VALUES = [
    "",
    "0",
    "-1",
    "1",
    "Y",
    "P",
    "9" * 30,
    "1e2",
    ".",
    "-.5",
    "0.00001",
    "999999",
    "\xff\x00",
    "=",
    "x" * 300,
]
TAGS = [
    0,
    -1,
    1,
    7,
    8,
    9,
    10,
    11,
    16,
    18,
    34,
    35,
    36,
    38,
    40,
    43,
    44,
    52,
    54,
    59,
    65,
    95,
    97,
    122,
    126,
    141,
    146,
]
TAGS += [50, 789, 1128, 40_000, 211, 354, 386, 453, 528, 627, 9303, 9416, 9618, 9622, 9999, 10_000, 10**12]


def mutate_fields(luck, fields):
    for _ in range(luck.choice([0, 0, 1, 1, 1, 2, 5])):
        at, other = luck.randrange(len(fields)), luck.randrange(len(fields))
        match luck.randrange(5):
            case 0 | 1:
                fields[at] = f"{fields[at].partition('=')[0]}={luck.choice(VALUES)}"
            case 2:
                fields.insert(at + 1, f"{luck.choice(TAGS)}={luck.choice(VALUES)}")
            case 3:
                fields[at], fields[other] = fields[other], fields[at]
            case _:
                del fields[at : at + (len(fields) > 1)]
    return fields


def mutate_bytes(luck, data):
    at = luck.randrange(len(data))
    return luck.choice(
        [data[:at], data[at:], data[:at] + luck.randbytes(luck.randint(1, 4)) + data[at + 1 :]]
    )


def next_input(luck, peer, count):
    session = peer.socket.receiver.session
    number = session.protocol.next_in + luck.choice([0] * 40 + [-1, 1, 3]) if session else 1
    msg_type, body = luck.choice(SEEDS) if session else SEEDS[0]
    body += "|1137=9" * (msg_type == "A" and peer.version == "FIXT.1.1")
    now = peer.stamp()
    body = body.format(id=f"o{count}", old=f"o{count - luck.randint(1, 20)}", now=now, next=number + 5)
    fields = f"35={msg_type}|49={peer.sender}|56=EDGA|34={number}|52={now}|{body}".split("|")
    data = frame("|".join(mutate_fields(luck, fields)) + "|", peer.version)
    return mutate_bytes(luck, data) if luck.random() < 0.03 else data


def is_spent(line):
    session = line.receiver.session
    return line.link.closed or (session is not None and session.protocol.state is State.LOGOUT_SENT)


def test_no_input_crashes_the_gateway_or_makes_it_say_something_malformed(local):
    seconds = float(os.environ.get("TICKGATE_FUZZ_SECONDS", 0))
    luck, started, answers = random.Random(1), time.monotonic(), Counter()

    gateway = local(
        SECURITIES,
        limits={"temporary_journal_mb": 16},
        session_defaults={"restatements": True},
        sessions=[{"sender": "A", "dialect": "bats"}, {"sender": "B", "dialect": "standard"}],
    )
    core, peer = gateway.core, gateway.connect()
    for count in itertools.count():
        if count >= QUICK_INPUTS and time.monotonic() - started >= seconds:
            break
        if count % 500 == 0 or is_spent(peer.socket):
            peer.close()
            with core.turn:
                core.publish(core.market.set_quote("ZCZZT", "ARCA", 1_000_000, 100, 1_010_000, 100))
            peer = gateway.connect(luck.choice("AB"), luck.choice(["FIX.4.2", "FIX.4.4", "FIXT.1.1"]))
        data = next_input(luck, peer, count)
        cut = luck.randrange(len(data) + 1)
        peer.socket.sendall(data[:cut])
        peer.socket.sendall(data[cut:])
        assert not re.search(rb"\x01(\d+=\x01|[^-\d])", peer.socket.output), data
        answers.update((message[35], message.get(150)) for message in peer.waiting())
    print(f"{count:,} inputs")
    assert {kind for kind, _ in answers} >= set("02345A89WYj")
    assert {exec_type for _, exec_type in answers} >= set("02458F")
