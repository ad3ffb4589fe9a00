"""`tickgate demo`: short tours of the Pilot's rules and of a trading day, each on a gateway of its own.

The narration says only what is about to be tried. What came of it is read from the replies, so a tour stays
true under any rulebook.
"""

from collections.abc import Callable
from typing import Final

from ..config.rulebook import SHIPPED, load_rulebook
from ..fix import tags
from .client.clients import FixClient
from .client.named_message import Message, parsed_of
from .display import MessageDisplay
from .gateway_handle import Gateway

_ORDER_TAGS: Final = (
    *(tags.SIDE, tags.ORDER_QTY, tags.SYMBOL, tags.ORD_TYPE, tags.PRICE, tags.EXEC_INST, tags.TIME_IN_FORCE),
    *(tags.ROUTING_INST, tags.DISPLAY_INDICATOR),
)
_REPORT_TAGS: Final = (tags.EXEC_TYPE,)
_FILL_TAGS: Final = (tags.EXEC_TYPE, tags.LAST_SHARES, tags.LAST_PX, tags.CONTRA_BROKER)
_DATE: Final = "2016-11-01"


class Tour:
    def __init__(self, gateway: Gateway) -> None:
        self.gateway = gateway
        self.display = MessageDisplay()
        self.client = gateway.connect("DEMO")

    def play(self, title: str, setting: str, scenes: dict[str, Callable[[], None]], advice: str) -> None:
        self.display.say(f"tickgate: {title}", "bold")
        self.display.say(f"DEMO has logged on to {self.gateway.comp_id} over FIX 4.2. {setting}")
        for number, (heading, scene) in enumerate(scenes.items(), 1):
            self.display.line("")
            self.display.say(f"{number}. {heading}", "bold")
            scene()
        self.client.logout()
        self.display.line("")
        self.display.say(advice, "dim")

    def explain(self, text: str) -> None:
        self.display.say(text, "italic", indent=2)

    def show(self, order: Message, client: FixClient | None = None) -> Message:
        self.display.message(parsed_of(order), sent=True, only=_ORDER_TAGS)
        self.show_replies(client)
        return order

    def show_replies(self, client: FixClient | None = None) -> None:
        for reply in (client or self.client).drain():
            only = _FILL_TAGS if reply.LastPx else _REPORT_TAGS
            self.display.message(parsed_of(reply), sent=False, only=only)

    def show_history(self, order: Message) -> None:
        self.explain("The order's history, from the control API, says why:")
        for number, step in enumerate(self.gateway.order(order).history, 1):
            cited = step.text if not step.rule or step.rule in step.text else f"{step.text} ({step.rule})"
            self.display.say(cited, label=f"  {number}.", indent=5)


class RulesTour(Tour):
    def run(self) -> None:
        for symbol in ("ZVZZT", "ZCZZT"):
            self.gateway.quote(symbol, "10.00", "10.05")
        self.play(
            f"the {self.gateway.rulebook.upper()} rulebook under the Tick Size Pilot",
            "Away venues quote 10.00 x 10.05 in ZVZZT, which is in the Control Group, and in ZCZZT, which is "
            "in Test Group Three.",
            {
                "An ordinary trade": self._ordinary_trade,
                "Nickel increments": self._penny_price,
                "A barred order": self._barred_order,
                "A sub-penny fill at the midpoint": self._midpoint_fill,
                "Trade-at": self._trade_at,
                "A sweep of the market": self._sweep,
            },
            "Next, try `tickgate demo --day`, or run `tickgate serve` and point your own client at it.",
        )

    def _ordinary_trade(self) -> None:
        self.explain("The Control Group trades in pennies. A seller rests at 10.03, and we buy.")
        self.gateway.house_order("ZVZZT", "sell", 100, "10.03")
        self.show(self.client.buy("ZVZZT", 100, "10.03"))

    def _penny_price(self) -> None:
        self.explain("A Test Group is quoted in steps of $0.05. We try the same price there.")
        self.show(self.client.buy("ZCZZT", 100, "10.03"))

    def _barred_order(self) -> None:
        self.explain("Each group bars some order types, at any price. We try a Market Peg.")
        self.show(self.client.buy("ZCZZT", 100, ExecInst="Market Peg"))

    def _midpoint_fill(self) -> None:
        self.explain("The midpoint is an exception to the nickel. We rest a MidPoint Peg there.")
        self.show(self.client.buy("ZCZZT", 100, ExecInst="MidPoint Peg"))
        self.explain("A seller arrives who would take 10.00.")
        self.gateway.house_order("ZCZZT", "sell", 100, "10.00", time_in_force="ioc")
        self.show_replies()

    def _trade_at(self) -> None:
        self.explain(
            "In Test Group Three, hidden shares may not trade at a price that another venue displays. "
            "A hidden buyer rests at the away bid, 10.00. We sell at 10.00, and ask not to be routed."
        )
        self.gateway.house_order("ZCZZT", "buy", 100, "10.00", displayed=False)
        order = self.client.sell("ZCZZT", 100, "10.00", TimeInForce="IOC", RoutingInst="Book only")
        self.show_history(self.show(order))
        self.explain("A routable sell goes to the venue that displays the price.")
        self.show(self.client.sell("ZCZZT", 100, "10.00"))

    def _sweep(self) -> None:
        gateway, (home, *others) = self.gateway, self.gateway.health().venues
        offers = {venue: f"10.0{cents}" for cents, venue in enumerate([*others, home], 1)}
        for venue, price in offers.items():
            gateway.house_order("ZXZZT", "sell", 200 if venue == home else 100, price, venue=venue)
        quoted = ", ".join(f"{venue} at {price}" for venue, price in offers.items())
        self.explain(
            f"ZXZZT is offered on {quoted}. An intermarket sweep order (ISO) promises that its sender has "
            f"taken the better prices. We send one to {home} alone."
        )
        self.show(self.client.buy("ZXZZT", 100, offers[home], TimeInForce="IOC", ExecInst="f"))
        self._show_audit()
        self.explain("Now we sweep as a router should, with an ISO to each venue.")
        for venue, price in offers.items():
            client = self.client if venue == home else gateway.connect("DEMO", target=venue)
            self.show(client.buy("ZXZZT", 100, price, TimeInForce="IOC", ExecInst="f"), client)

    def _show_audit(self) -> None:
        self.explain("The venue takes its word. The gateway's audit does not:")
        while not (session := self.gateway.session("DEMO")).audit_complete:
            pass  # A sweep may still be on its way, so the audit waits a moment for it.
        for finding in session.findings:
            for each in finding.occurrences if finding.kind == "iso_not_swept" else []:
                self.display.say(f"{each.text} ({finding.rule})", "red", indent=5)


class DayTour(Tour):
    def run(self) -> None:
        self.play(
            f"a trading day on {self.gateway.rulebook.upper()}",
            "ACME is listed there, and closed at 10.00. The clock jumps, and all that falls due is done.",
            {
                "The open": self._open,
                "A pause": self._pause,
                "The re-opening": self._reopen,
                "The close": self._close,
            },
            "Next, run `tickgate serve --day 2016-11-01T09:25 --speed 60`, and point your own client at it.",
        )

    def _at(self, time: str, what: str) -> None:
        self.gateway.set_clock(f"{_DATE}T{time}-04:00")
        self.display.say(what, "italic", label=f"  {time}", indent=12)
        self.show_replies()

    def _open(self) -> None:
        self._at("09:20:00", "An on-open order waits for the opening auction. A seller rests at 10.00.")
        self.show(self.client.buy("ACME", 300, "10.10", TimeInForce="2"))
        self.gateway.house_order("ACME", "sell", 300, "10.00")
        self._at("09:30:00", "The auction trades all that it can, at one price.")

    def _pause(self) -> None:
        self._at("11:00:00", "Limit Up-Limit Down keeps trading within bands around the recent price.")
        acme = self.gateway.security("ACME")
        self.explain(f"They are {acme.lower_band} to {acme.upper_band}. Other venues bid the upper band.")
        self.gateway.quote("ACME", acme.upper_band, "11.50")
        self._at(
            "11:00:15", "After 15 seconds there, trading pauses. It takes no IOC, and other orders queue."
        )
        self.show(self.client.buy("ACME", 100, "11.00", TimeInForce="IOC"))
        self._queued = self.show(self.client.buy("ACME", 100, "11.00"))

    def _reopen(self) -> None:
        self.explain("The market settles at 10.85 x 10.95, and a seller queues at 10.90.")
        self.gateway.quote("ACME", "10.85", "10.95")
        self.gateway.house_order("ACME", "sell", 100, "10.90")
        self._at("11:05:15", "Five minutes on, an auction ends the pause.")
        self.show_history(self._queued)

    def _close(self) -> None:
        self._at(
            "15:50:00", "We sell it all on the close, and leave a bid far below. A buyer rests at 10.90."
        )
        self.show(self.client.sell("ACME", 400, TimeInForce="7"))
        self.show(self.client.buy("ACME", 100, "9.00"))
        self.gateway.house_order("ACME", "buy", 400, "10.90")
        self._at("16:00:00", "The closing auction fills the one, and the day ends for the other.")


def run_demo(rulebook: str) -> None:
    """The shipped venues stand beside the one asked for, to give the sweep a market."""
    comp_id = load_rulebook(rulebook).comp_id
    others = [name for name in SHIPPED if load_rulebook(name).comp_id != comp_id]
    with Gateway.start(venues=[rulebook, *others], sweep_window_ms=200) as gateway:
        RulesTour(gateway).run()


def run_day(rulebook: str) -> None:
    with Gateway.start(
        rulebook=rulebook,
        day={"start": f"{_DATE}T09:00:00", "speed": 0},
        securities=[{"symbol": "ACME", "previous_close": "10.00", "auctions": True}],
        session_defaults={"done_for_day": True},
    ) as gateway:
        DayTour(gateway).run()
