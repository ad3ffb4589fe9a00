"""Random requests in the standard dialect: a stock dictionary takes every reply.

TICKGATE_STOCK_REQUESTS and TICKGATE_STOCK_SEED make a longer or another run.
"""

import os
import random

import pytest

from tests.gateway.dialect import stock
from tests.support import SECURITIES, fields, frame, stamp

REQUESTS = int(os.environ.get("TICKGATE_STOCK_REQUESTS", "600"))
SEED = int(os.environ.get("TICKGATE_STOCK_SEED", "1"))
TRADERS = ["T0", "T1", "T2", "VENUE"]
CONFIG = f"""{SECURITIES}
[[securities]]
symbol = "GEF B"
[session_defaults]
dialect = "standard"
restatements = true
extra_fields = true
[[sessions]]
sender = "T0"
pending_states = true
max_text = 40
[[sessions]]
sender = "T1"
max_order_notional = 4000
fat_finger_percent = 3
[[sessions]]
sender = "T2"
pending_states = true
market_maker = true
[[sessions]]
sender = "VENUE"
dialect = "bats"
""" + "".join(
    f'[[sessions]]\nsender = "C{n}"\ndrop_copy_of = {TRADERS}\ndrop_copy = "all"\n' for n in range(3)
)

SYMBOLS = ["55=ZVZZT"] * 6 + ["55=ZCZZT", "55=GEF|65=B", "55=GEF B", "55=GEF.B", "55=NOPE|65=WI", "55=\xe9"]
# For each tag of an order: values that are sound, wrong, the venue's own, or those of one version alone.
ODD_VALUES = {
    1: ["FUND", "x" * 70],
    18: ["M", "R", "P", "m", "L", "d", "f", "y", "Q", "U", "1 G", "T", "M G", "z"],
    38: ["0", "-5", "10.5", "1000000", "0300", "200.", "1e2"],
    40: [*"1345ABKPQ"],
    44: ["0", "10.001", ".5", "10.", "0010.050", "99999999", "10." + "0" * 70],
    47: [*"APRIZ"],
    54: [*"356789BGH"],
    59: [*"0123456789ABREXPT"],
    99: ["10.05", "9.95", "-1", "0"],
    110: ["100", "0", "-1", "1.5"],
    111: ["100", "0", "-100"],
    126: ["20991231-00:00:00", "20991231-00:00:00.123456", "19990101-00:00:00.000"],
    211: ["0", "-0.01", "0.05", "1" * 30],
    7692: ["F"],
    7928: ["DF", "dF", "NF", "BM", "Z"],
    9303: [*"BPRSZ"],
    9416: [*"NRT"],
    9479: [*"IMPRv"],
    9619: ["Y"],
    9622: ["0.02"],
}
PARTIES = [
    "453=0",
    "453=1|448=A|447=D|452=3",
    "453=2|448=A|452=003|802=2|523=x|803=4|523=y|447=B|448=B|802=0",
    "453=1|448=A|447=P|452=122|802=1|523=x|803=33",
]


class Trader:
    def __init__(self, peer, chance):
        self.peer, self.chance = peer, chance
        self.names, self.order_ids = ["none"], ["1"]

    def new_name(self):
        number = self.chance.randrange(10**9)
        name = self.chance.choice([f"o{number}"] * 8 + [f"{number:040}", f"{number:070}", self.names[-1]])
        self.names = [*self.names[-7:], name]
        return name

    def named_order(self, tag):
        if self.chance.random() < 0.3:
            return f"37={self.chance.choice(self.order_ids[-8:])}"
        return f"{tag}={self.chance.choice(self.names[-3:])}"

    def terms(self):
        choice = self.chance.choice
        price = choice(["9.95", "10.00", "10.05"])
        terms = fields(
            f"{choice(SYMBOLS)}|54={choice('12')}|38={choice('135')}00|40=2|44={price}|60={stamp()}"
        )
        for tag in self.chance.sample(sorted(ODD_VALUES), choice([0, 0, 1, 1, 2, 4])):
            terms[tag] = choice(ODD_VALUES[tag])
        text = "|".join(f"{tag}={value}" for tag, value in terms.items())
        return f"{text}|{choice(PARTIES)}" if self.chance.random() < 0.15 else text

    def request(self):
        choice = self.chance.choice
        symbol, side = choice(SYMBOLS), choice(["", "", "|54=1", "|54=5", "|54=9"])
        kind = choice([*"DDDDDDDDDDGGGFFHH", "AF", "q", "7700", "V", "x", "e", "g", "E"])
        if kind == "D":
            return kind, f"11={self.new_name()}|{self.terms()}"
        if kind in "FG":
            return kind, f"{self.named_order(41)}|11={self.new_name()}|{self.terms()}"
        if kind == "7700":
            return "F", f"11=k|7700={choice(['AM', 'AS', 'FBN', 'ASL', 'AZ'])}|7695=id|{symbol}"
        subscription = f"263={choice('012')}"
        return kind, {
            "H": f"{self.named_order(11)}|{symbol}{side}{choice(['', '|790=r'])}",
            "AF": f"584=s|585={choice('1773')}|{symbol}{side}",
            "q": f"11=m|530={choice('1117739')}|{symbol}{side}|60={stamp()}",
            "V": f"262={choice('ab')}|{subscription}|264=0|146=1|{symbol}{choice(['', '|207=NBBO'])}",
            "x": f"320=l|559={choice('0144')}|{symbol}",
            "e": f"324={choice('ab')}|{symbol}|{subscription}",
            "g": f"335=t|{subscription}",
            "E": "66=list",
        }[kind]

    def act(self):
        kind, body = self.request()
        self.peer.send(kind, body, self.chance.choice([""] * 8 + ["115=FUND", "115=FUND|116=A|144=NY"]))
        if "L|7695" in body:
            self.peer.order("7692=F")
        replies = self.peer.drain()
        self.order_ids += [reply[37] for reply in replies if reply.get(150) == "0"]
        return replies


def move_the_market(gateway, chance):
    roll = chance.random()
    if roll < 0.5:
        bid = chance.choice([990, 995, 1000])
        gateway.quote(chance.choice(["ZVZZT", "ZCZZT", "GEF B"]), f"{bid / 100}", f"{(bid + 10) / 100}")
    elif roll < 0.6:
        gateway.call("PATCH", "/status/GEF B", {"halted": chance.random() < 0.3})
    elif trades := [trade for trade in gateway.get("/trades") if not trade["broken"]]:
        action, body = chance.choice([("break", None), ("correct", {"price": "10.00"})])
        gateway.call("POST", f"/trades/{chance.choice(trades)['trade_id']}/{action}", body)


def test_every_reply_is_valid_under_the_stock_dictionary(gateway):
    chance = random.Random(SEED)
    versions = chance.sample(stock.VERSIONS, 3)
    copies = [stock.logon(gateway, f"C{n}", version) for n, version in enumerate(versions)]
    traders = [Trader(stock.logon(gateway, f"T{n}", version), chance) for n, version in enumerate(versions)]
    venue = Trader(gateway.logon("VENUE", "FIX.4.4"), chance)  # Its own replies have vendor tags.
    seen = set()
    for step in range(REQUESTS):
        if step % 20 == 0:
            move_the_market(gateway, chance)
            for copy in copies:
                copy.drain()
        trader = chance.choice([*traders, venue])
        for reply in trader.act():
            assert len(reply.get(58, "")) <= 40 or trader is not traders[0], reply
            assert reply[35] != "j" or reply.get(372) in ("AF", "E", *"Hqxeg"), reply  # Nothing has raised.
            seen.add((reply[35], reply.get(150)))
    for peer in [*copies, *(trader.peer for trader in traders)]:
        peer.drain()
    assert seen >= {("8", kind) for kind in "04568AEFGHI"} | {(kind, None) for kind in "39jrWyfh"}


@pytest.mark.parametrize("field", ["9730=A", "59=R", "851=1", "128=LATE"])
def test_the_stock_dictionary_can_refuse(field):
    head = f"35=8|49=EDGA|56=T0|34=2|52={stamp()}|"
    body = "37=1|17=1|20=0|150=0|39=0|55=ZVZZT|54=1|151=100|14=0|6=0|"
    assert stock.complaint(frame(head + body)) is None
    assert stock.complaint(frame(f"{head}{body}{field}|"))
