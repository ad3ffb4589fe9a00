"""/metrics, in Prometheus format. The order path keeps plain counts, and they are read only here."""

import json
from collections.abc import Iterator
from itertools import accumulate
from typing import Final

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from ..controls import Controls
from ..fix.values import SECOND
from ..runtime import COLLECTOR
from ..turn_times import BOUNDS

MEDIA_TYPE: Final = CONTENT_TYPE_LATEST


class GatewayCollector(Collector):
    def __init__(self, gateway: Controls) -> None:
        self._gateway = gateway

    def collect(self) -> Iterator[Metric]:
        venue, feed = self._gateway.venue, self._gateway.feed.status()
        router, turns = venue.order_entry.router, venue.turn_times
        yield CounterMetricFamily("tickgate_orders", "Orders accepted.", int(router.accepted))
        yield CounterMetricFamily("tickgate_fills", "Fills, one for each side of a trade.", int(router.fills))
        rejects = CounterMetricFamily("tickgate_rejects", "Orders rejected.", labels=["reason"])
        for cause, count in router.rejects.items():
            rejects.add_metric([cause.name.lower()], count)
        yield rejects
        logged_on = sum(session.link is not None for session in venue.registry.sessions.values())
        yield GaugeMetricFamily("tickgate_sessions", "Sessions logged on.", logged_on)
        yield CounterMetricFamily("tickgate_feed_rows", "Rows that the feed has applied.", feed.applied)
        yield GaugeMetricFamily("tickgate_feed_lag_seconds", "How late the feed is.", feed.lag_seconds)
        yield CounterMetricFamily(
            "tickgate_journal_bytes", "Bytes written to the journal.", venue.journal.end
        )
        bounds = [*(str(bound / SECOND) for bound in BOUNDS), "+Inf"]
        yield HistogramMetricFamily(
            "tickgate_turn_seconds",
            "Time in the gateway: from taking up a client's input to handing its answers to the socket.",
            buckets=list(zip(bounds, accumulate(turns.counts), strict=True)),
            sum_value=turns.total / SECOND,
        )
        yield GaugeMetricFamily("tickgate_longest_turn_seconds", "The longest turn.", turns.longest / SECOND)
        yield CounterMetricFamily("tickgate_stalls", "Turns of any kind that took over 20 ms.", turns.stalls)
        yield GaugeMetricFamily("tickgate_longest_gc_seconds", "The longest collection.", COLLECTOR.longest)


def exposition(gateway: Controls) -> Iterator[str]:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(GatewayCollector(gateway))
    ProcessCollector(registry=registry)
    yield generate_latest(registry).decode()
    # There may be a line for each of 20,000 securities, and the library would write them all in one step.
    yield "# HELP tickgate_book_orders Open orders, where there are any.\n# TYPE tickgate_book_orders gauge\n"
    for security in list(gateway.venue.exchange.securities.values()):
        if security.open_orders:
            # A symbol is printable ASCII, which JSON and Prometheus escape alike.
            yield f"tickgate_book_orders{{symbol={json.dumps(security.symbol)}}} {security.open_orders}.0\n"
