"""/metrics, in Prometheus format. The order path keeps plain counts, and they are read only here."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Final

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.core import HistogramMetricFamily as Histogram
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from ...fix.values import MILLISECOND, SECOND
from ..collector import COLLECTOR
from ..gateway import Gateway
from ..turn import BOUNDS

MEDIA_TYPE: Final = CONTENT_TYPE_LATEST
STALL: Final = 20 * MILLISECOND  # One of the histogram's bounds.


def _labelled(family: Counter | Gauge, values: Mapping[str, int]) -> Metric:
    for label, value in values.items():
        family.add_metric([label], value)
    return family


class GatewayCollector(Collector):
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    def collect(self) -> Iterator[Metric]:
        gateway = self._gateway
        entry, feed, turns = gateway.order_entry, gateway.feed.status(), gateway.turn.times
        yield Counter("tickgate_orders", "Orders accepted.", entry.accepted)
        yield Counter("tickgate_fills", "Fills, one for each side of a trade.", entry.fills)
        rejects = {cause.name.lower(): count for cause, count in entry.rejects.items()}
        yield _labelled(Counter("tickgate_rejects", "Orders rejected.", labels=["reason"]), rejects)
        open_orders = {
            symbol: count
            for symbol, security in gateway.market.securities.items()
            if (count := sum(book.open_count for book in security.books))
        }
        yield _labelled(Gauge("tickgate_book_orders", "Open orders, if any.", labels=["symbol"]), open_orders)
        backlogs = {each.name: each.link.backlog for each in gateway.sessions if each.link is not None}
        yield Gauge("tickgate_sessions", "Sessions logged on.", len(backlogs))
        yield _labelled(
            Gauge("tickgate_backlog_bytes", "Output not yet taken.", labels=["session"]), backlogs
        )
        yield Counter("tickgate_feed_rows", "Rows that the feed has applied.", feed.applied)
        yield Gauge("tickgate_feed_lag_seconds", "How late the feed is.", feed.lag_seconds)
        yield Counter("tickgate_journal_bytes", "Bytes written to it.", gateway.store.journal.bytes_written)
        bounds = [*(str(bound / SECOND) for bound in BOUNDS), "+Inf"]
        yield Histogram(
            "tickgate_turn_seconds",
            "Time from taking up a piece of work to handing its output to the sockets.",
            buckets=list(zip(bounds, accumulate(turns.counts), strict=True)),
            sum_value=turns.total / SECOND,
        )
        yield Gauge("tickgate_longest_turn_seconds", "The longest turn.", turns.longest / SECOND)
        yield Counter("tickgate_stalls", "Turns of over 20 ms.", sum(turns.counts[BOUNDS.index(STALL) + 1 :]))
        yield Gauge("tickgate_longest_gc_seconds", "The longest collection.", COLLECTOR.longest)


def exposition(gateway: Gateway) -> bytes:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(GatewayCollector(gateway))
    ProcessCollector(registry=registry)
    return generate_latest(registry)
