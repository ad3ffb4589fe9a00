"""The exchange's stored state. Every record's layout is kept for ever: a change needs a new record tag.

A blob is a run of records. Each is a tag and then its fields, and replaces any earlier record of the
same thing. Tags, numbers, bytes and texts are as model/packing.py writes them. An enumeration is its number.
record_writer.py and record_reader.py follow this layout.

1 COUNTERS  time, follows hours (0 or 1), next order id, next event id, next trade id, next time priority
2 MEMBER    name, firm, MPID, market maker (0 or 1)
3 SECURITY  symbol, group, tier, flags (1 halted, 2 short sales restricted, 4 leaving its Test Group),
            lower band, upper band, last sale, the number of quotes, and for each, oldest first:
            venue, bid, bid size, ask, ask size
4 ORDER     id, member; its terms: ClOrdID, symbol, side, quantity, limit, order type, time in force,
            instructions (bytes, below), memo (bytes); then status, quantity less the terms',
            filled, notional, time priority, noted obstacles. If it is open: phase, flags (1 triggered,
            2 re-priced, 4 sent to the midpoint, 8 at its limit, 16 displayed at the NBB), leaves,
            reserve. Then, without flag 8, its seven prices, all negated for a sell: effective limit,
            bounded, ranked, displayed, discretion limit, locking, pegged at. With flag 8 the first five
            are the limit (the displayed price is 0 for a non-displayed order) and the other two are 0
5 TRADE     id, time, symbol, price, shares, venue, broken (0 or 1); then for the buyer and for the
            seller: member, order id, event id, liquidity
6 ALIAS     member, ClOrdID, order id, time priority
7 LISTING   symbol, its position among the securities. A snapshot has one for each, since the changes
            recorded between its steps may name them in any order
8 TICK      symbol, tick, round lot. It follows each SECURITY record whose security has its own
9 PROGRESS  id, and then as ORDER has it from the status on, for an order whose terms are as last stored.
            Its seven prices are shorter: the first less the limit's, the ranked price, and the others each
            as 0 for none, or else as one more than twice its distance from the ranked price. It is passed
            over if the order is unknown, since a checkpoint's ORDER record is then still to come

Instructions are: peg, offset, sweep, routing, MaxRemovePct, display, discretion, retail, MinQty,
MaxFloor, stop price, expire time, self-trade mode, by MPID (0 or 1), group (a text), attribution.
"""

from typing import Final

COUNTERS: Final = 1
MEMBER: Final = 2
SECURITY: Final = 3
ORDER: Final = 4
TRADE: Final = 5
ALIAS: Final = 6
LISTING: Final = 7
TICK: Final = 8
PROGRESS: Final = 9

HALTED: Final = 1
RESTRICTED: Final = 2
LEAVING: Final = 4

TRIGGERED: Final = 1
REPRICED: Final = 2
SENT_TO_MIDPOINT: Final = 4
AT_LIMIT: Final = 8
DISPLAYED_AT_NBB: Final = 16
