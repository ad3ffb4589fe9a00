"""The sentences that explain the exchange's decisions, built once for each policy."""

from typing import Final, final

from .reason import Cause, Reason


@final
class Obstacle:
    """Why two orders that seem to cross did not trade. A history tells of each kind once.

    The numbers are stored in journals, as bits of a mask.
    """

    def __init__(self, number: int, text: str, rule: str = "", cause: Cause = Cause.NO_LIQUIDITY) -> None:
        self.bit: Final = 1 << number
        self.note: Final = Reason(Cause.NONE, f"No trade: {text}", rule)
        self.cancel: Final = Reason(cause, f"No more liquidity: {text}", rule)


def _note(text: str, rule: str = "") -> Reason:
    return Reason(Cause.NONE, text, rule)


@final
class Obstacles:
    def __init__(self, rules: dict[str, str]) -> None:
        def rule(name: str) -> str:
            return rules.get(name, "")

        self.trade_at: Final = Obstacle(0, "Trade-at bars a trade at an away quote's price", rule("trade_at"))
        self.locked_book: Final = Obstacle(
            1, "the resting order backs off from an order displayed at its price"
        )
        self.trade_through: Final = Obstacle(2, "the price would trade through an away quote")
        self.collar: Final = Obstacle(
            3, "the price is beyond the market order collar", rule("collar_rounds") or rule("collar")
        )
        self.band: Final = Obstacle(4, "the price is outside the price bands")
        self.short_sale: Final = Obstacle(5, "a restricted short sale trades only above the NBB")
        self.min_qty: Final = Obstacle(6, "{MinQty} cannot be met")
        self.post_only: Final = Obstacle(
            7, "after fees, the Post Only order is better off resting than removing", rule("post_only")
        )
        self.partial_post_only: Final = Obstacle(
            8, "the shares at the order's limit exceed its {MaxRemovePct}", rule("partial_post_only")
        )
        self.post_only_stays: Final = Obstacle(
            9, "a Post Only order that locked the book stays until one of the two moves", rule("post_only")
        )
        self.off_nickel: Final = Obstacle(
            10, "the price is neither a multiple of $0.05 nor the midpoint", rule("increment")
        )
        self.midpoint_peg_off_nickel: Final = Obstacle(
            11, "a MidPoint Peg trades only in $0.05 or at the midpoint", rule("nickel_midpoint_pegs")
        )
        self.mdo_sub_penny: Final = Obstacle(
            12,
            "an MDO trades at a sub-penny price only with a MidPoint Peg or another MDO",
            rule("midpoint_discretionary"),
        )
        self.retail_only: Final = Obstacle(13, "an RPI order trades only with retail orders", rule("retail"))
        self.rpi_ineligible: Final = Obstacle(
            14, "the RPI order is under $1.00, outside the NBBO or improves on it too little", rule("retail")
        )
        self.no_improvement: Final = Obstacle(
            15, "a Type 1 retail order trades only at prices better than the NBBO", rule("retail")
        )
        self.supplemental: Final = Obstacle(
            16,
            "Supplemental Pegs meet only an order about to be routed, and only if they can fill it",
            rule("supplemental_peg"),
        )
        self.displayed_first: Final = Obstacle(
            17, "a better-priced displayed order comes first", rule("priority")
        )
        self.halted: Final = Obstacle(18, "the security is halted")
        self.never_removes: Final = Obstacle(
            19, "the order may never remove liquidity", "", Cause.WOULD_REMOVE
        )
        self.quote: Final = Obstacle(
            20, "a quote of the feed takes no other quote, and no order once it rests"
        )


@final
class Reasons:
    def __init__(self, rules: dict[str, str]) -> None:
        def rule(name: str) -> str:
            return rules.get(name, "")

        def mdo_rule(paragraph: str) -> str:
            return rule("midpoint_discretionary") and rule("midpoint_discretionary") + paragraph

        def excepted(ground: str) -> Reason:
            return _note(f"Excepted from Trade-at: {ground}", rule("trade_at"))

        sliding = rule("slide_to_midpoint") or rule("post_only_moves_slid") or rule("sliding")
        market_maker = rule("market_maker_peg_rounds") or rule("market_maker_peg")
        self.obstacles: Final = Obstacles(rules)

        # Why an order stands where it does.
        self.slid: Final = _note("Slid, so as not to lock or cross an away quote", sliding)
        self.slid_to_midpoint: Final = _note(
            "Slid behind an away quote, with its rank at the midpoint", sliding
        )
        self.slid_and_locked: Final = _note("An away quote has reached its displayed price", sliding)
        self.unslid: Final = _note("The away quote that held it back has moved away", sliding)
        self.price_adjusted: Final = _note("Price adjusted, so as not to lock or cross an away quote")
        self.at_band: Final = _note("Held at the price band")
        self.mdo_at_band: Final = _note("Held at the price band", mdo_rule("(6)"))
        self.above_nbb: Final = _note("Held above the NBB by the short-sale restriction")
        self.at_away_quote: Final = _note("Not displayed, and held at the away quote that it would cross")
        self.hidden_at_midpoint: Final = _note(
            "Not displayed and priced through the midpoint, so ranked there", rule("hidden_to_midpoint")
        )
        self.at_limit: Final = _note("Nothing holds it back any longer")
        self.reloaded: Final = _note("Reloaded from reserve, with a new timestamp")
        self.pegged: Final = _note("Pegged to the NBBO, within its limit", rule("peg"))
        self.midpoint_pegged: Final = _note(
            "Pegged to the midpoint, within its limit", rule("nickel_midpoint_pegs") or rule("midpoint_peg")
        )
        self.supplemental_pegged: Final = _note(
            "Pegged to its own side of the NBBO", rule("supplemental_peg")
        )
        self.market_maker_pegged: Final = _note(
            "Pegged the Designated Percentage from its reference, rounded toward the market", market_maker
        )
        self.mdo_pegged: Final = _note("Pegged to its own side of the NBBO, within its limit", mdo_rule(""))
        self.mdo_locked: Final = _note(
            "The NBBO is locked or crossed, so it has no discretion", mdo_rule("(8)")
        )
        self.suspended: Final = _note("Suspended until the market gives it a price that it can peg to")

        # Why two orders traded.
        self.by_discretion: Final = _note("Within the resting order's discretion", rule("discretion"))
        self.by_mdo_discretion: Final = _note("Within the MDO's discretion", mdo_rule(""))
        self.at_back_off: Final = _note("The resting order backed off from a price at which it may not trade")
        self.by_repricing: Final = _note(
            "Two resting orders came to meet, and the later one removed liquidity"
        )
        self.by_market_peg: Final = _note(
            "The Market Peg took the Post Only order that locked it", rule("market_peg_converts")
        )
        self.by_super_aggressive: Final = _note(
            "The Super Aggressive order took the Post Only order that locked it", rule("super_aggressive")
        )
        self.by_rpi: Final = _note("Retail price improvement", rule("retail"))
        self.by_supplemental: Final = _note(
            "Met by a Supplemental Peg before routing", rule("supplemental_peg")
        )
        self.as_displayed: Final = excepted("the shares were displayed at this price")
        self.as_midpoint: Final = excepted("an order priced for the midpoint traded there")
        self.as_block: Final = excepted("the trade is of Block Size")
        self.as_retail: Final = excepted("a retail order was improved by $0.005 or more")
        self.as_swept: Final = excepted("the incoming order has swept the away quotes")

        # Cancels.
        self.post_only_would_lock: Final = Reason(
            Cause.WOULD_REMOVE, "Post Only order would lock or cross an order on the book", rule("post_only")
        )
        self.post_only_repriced: Final = Reason(
            Cause.WOULD_REMOVE_ON_UNSLIDE,
            "Post Only order was re-priced onto a resting order",
            rule("post_only"),
        )
        self.widened: Final = Reason(
            Cause.WOULD_REMOVE_ON_UNSLIDE,
            "The NBBO widened, and a non-displayed order rests where this slid order would move",
            rule("cancel_on_widening"),
        )
        self.beyond_limit: Final = Reason(
            Cause.RULE, "The Market Maker Peg's price would be beyond its {Price}", market_maker
        )


WAITS_FOR_HOURS: Final = _note("Waiting for its hours")
WAITS_FOR_CROSS: Final = _note("Queued for an auction, the opening, or the end of the halt")
WAITS_FOR_STOP: Final = _note("Waiting for a sale at its stop price")
KEPT_OUT_OF_BOOK: Final = _note("Kept out of the book, so only a scenario or the operator can fill it")
HOURS_OPENED: Final = _note("Its hours have begun")
STOP_TRIGGERED: Final = _note("A sale reached its stop price")
JOINED_BOOK: Final = _note("It joined the book")
BY_OPERATOR: Final = _note("By the operator, outside the trading rules")
RESTORED: Final = _note("Restored from storage; its earlier steps were not kept")
STEPS_DROPPED: Final = _note("Some steps here were dropped to keep the history short")

NOTHING_MORE: Final = Reason(Cause.NO_LIQUIDITY, "No more liquidity, and the order may not rest")
NOT_IN_FULL: Final = Reason(Cause.NO_LIQUIDITY, "Fill-or-kill order cannot be filled in full")
NO_COLLAR: Final = Reason(Cause.NO_LIQUIDITY, "No quote on the other side of the NBBO for a market order")
WOULD_LOCK: Final = Reason(Cause.WOULD_LOCK, "Order would lock or cross an away quote, and may not slide")
NO_PRICE_LEFT: Final = Reason(Cause.WOULD_LOCK, "Order would have to stand at $0")
SELF_TRADE: Final = Reason(Cause.SELF_TRADE, "Self-trade prevented under {PreventMemberMatch}")
EXPIRED: Final = Reason(Cause.EXPIRED, "Order expired at the end of its {TimeInForce}")
DONE_FOR_DAY: Final = Reason(Cause.DONE_FOR_DAY, "Done for the day")
STOP_TOO_LATE: Final = Reason(Cause.EXPIRED, "Regular hours ended before the market order could trade")
REPLACED_AWAY: Final = Reason(Cause.USER, "The new {OrderQty} leaves no open shares")
TOO_LATE: Final = Reason(Cause.TOO_LATE, "Order is no longer open")
SHORT_AFTER_BREAK: Final = Reason(Cause.RULE, "A trade was broken, and its shares do not reopen")
