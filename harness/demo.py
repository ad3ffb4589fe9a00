"""`tickgate demo`: a short tour of the Pilot's rules, traded over FIX on a gateway of its own.

The narration says only what is about to be tried. What came of it is read from the replies, so the tour stays
true under any rulebook.
"""

from collections.abc import Callable
from typing import Final

from ..fix import tags
from .client.named_message import Message, parsed_of
from .display import MessageDisplay
from .gateway_handle import Gateway

_ORDER_TAGS: Final = (
    tags.SIDE,
    tags.ORDER_QTY,
    tags.SYMBOL,
    tags.ORD_TYPE,
    tags.PRICE,
    tags.EXEC_INST,
    tags.TIME_IN_FORCE,
    tags.ROUTING_INST,
    tags.DISPLAY_INDICATOR,
)
_REPORT_TAGS: Final = (tags.EXEC_TYPE,)
_FILL_TAGS: Final = (tags.EXEC_TYPE, tags.LAST_SHARES, tags.LAST_PX, tags.CONTRA_BROKER)


class Tour:
    def __init__(self, gateway: Gateway, display: MessageDisplay) -> None:
        self._gateway = gateway
        self._display = display
        self._client = gateway.connect("DEMO")

    def run(self) -> None:
        gateway, display = self._gateway, self._display
        display.say(f"tickgate: the {gateway.rulebook.upper()} rulebook under the Tick Size Pilot", "bold")
        display.say(
            f"DEMO has logged on to {gateway.comp_id} over FIX 4.2. Away venues quote 10.00 x 10.05 in each "
            "security. ZVZZT is in the Control Group, and ZCZZT is in Test Group Three."
        )
        scenes: list[tuple[str, Callable[[], None]]] = [
            ("An ordinary trade", self._ordinary_trade),
            ("Nickel increments", self._penny_price),
            ("A barred order", self._barred_order),
            ("A sub-penny fill at the midpoint", self._midpoint_fill),
            ("Trade-at", self._trade_at),
        ]
        for symbol in ("ZVZZT", "ZCZZT"):
            gateway.quote(symbol, "10.00", "10.05")
        for number, (title, scene) in enumerate(scenes, 1):
            display.line("")
            display.say(f"{number}. {title}", "bold")
            scene()
        self._client.logout()
        display.line("")
        display.say("Next, run `tickgate serve`, and point your own client or `tickgate send` at it.", "dim")

    def _ordinary_trade(self) -> None:
        self._explain("The Control Group trades in pennies. A seller rests at 10.03, and we buy.")
        self._gateway.house_order("ZVZZT", "sell", 100, "10.03")
        self._show(self._client.buy("ZVZZT", 100, "10.03"))

    def _penny_price(self) -> None:
        self._explain("A Test Group is quoted in steps of $0.05. We try the same price there.")
        self._show(self._client.buy("ZCZZT", 100, "10.03"))

    def _barred_order(self) -> None:
        self._explain("Each group bars some order types, at any price. We try a Market Peg.")
        self._show(self._client.buy("ZCZZT", 100, ExecInst="Market Peg"))

    def _midpoint_fill(self) -> None:
        self._explain("The midpoint is an exception to the nickel. We rest a MidPoint Peg there.")
        self._show(self._client.buy("ZCZZT", 100, ExecInst="MidPoint Peg"))
        self._explain("A seller arrives who would take 10.00.")
        self._gateway.house_order("ZCZZT", "sell", 100, "10.00", time_in_force="ioc")
        self._show_replies()

    def _trade_at(self) -> None:
        self._explain(
            "In Test Group Three, hidden shares may not trade at a price that another venue displays. "
            "A hidden buyer rests at the away bid, 10.00. We sell at 10.00, and ask not to be routed."
        )
        self._gateway.house_order("ZCZZT", "buy", 100, "10.00", displayed=False)
        order = self._client.sell("ZCZZT", 100, "10.00", TimeInForce="IOC", RoutingInst="Book only")
        self._show(order)
        self._explain("The order's history, from the control API, says why:")
        for number, step in enumerate(self._gateway.order(order).history, 1):
            cited = step.text if not step.rule or step.rule in step.text else f"{step.text} ({step.rule})"
            self._display.say(cited, label=f"  {number}.", indent=5)
        self._explain("A routable sell goes to the venue that displays the price.")
        self._show(self._client.sell("ZCZZT", 100, "10.00"))

    def _explain(self, text: str) -> None:
        self._display.say(text, "italic", indent=2)

    def _show(self, order: Message) -> None:
        self._display.message(parsed_of(order), sent=True, only=_ORDER_TAGS)
        self._show_replies()

    def _show_replies(self) -> None:
        for reply in self._client.drain():
            self._display.message(
                parsed_of(reply), sent=False, only=_FILL_TAGS if reply.LastPx else _REPORT_TAGS
            )


def run_demo(rulebook: str) -> None:
    with Gateway.start(rulebook=rulebook) as gateway:
        Tour(gateway, MessageDisplay()).run()
