"""What an open console costs the gateway under full load, and how the page keeps up. It needs Chromium."""

import sys
from statistics import median

from playwright.sync_api import Browser

from tests.console import chromium
from tickgate.harness.load.driver import Driver

from .support import ONE_SECURITY, SYMBOL, Gateway, generator, pilot_securities, read_flags, scratch, serve

BUSY_SECURITIES = 5
SETTLING_MS = 1000
# For each view: its address, the panel that it fills, and the route that keeps it fresh.
VIEWS = {
    "Market, a busy security": ("market?symbol=S0001", "ladder", "/books/"),
    "Market, an idle security": (f"market?symbol={SYMBOL}", "ladder", "/books/"),
    "Orders": ("orders", "orders", "/orders?"),
    "Messages": ("messages", "messages", "/wire?"),
    "Messages, none matching": ("messages?contains=nothing", "messages", "/wire?"),
}
WATCH = """route => {
  window.seen = { answers: [performance.now()], stall: 0 };
  const watch = (type, note) =>
    new PerformanceObserver((list) => list.getEntries().forEach(note)).observe({ type });
  watch("resource", ({ name, responseEnd }) => name.includes(route) && seen.answers.push(responseEnd));
  watch("longtask", ({ duration }) => (seen.stall = Math.max(seen.stall, duration)));
}"""
READ = """() => {
  const times = [...seen.answers, performance.now()];
  return [Math.max(...times.slice(1).map((time, index) => time - times[index])), seen.stall];
}"""
LONG_TASK_MS = 50  # The browser reports no shorter task.


def rates(gateway: Gateway, driver: Driver, seconds: float) -> tuple[float, float]:
    """Requests a second, and for each second of the gateway's own CPU, which Chromium does not take from."""
    cpu = gateway.cpu_seconds()
    stage = driver.measure(None, seconds)
    return stage.rate, stage.rate * stage.seconds / (gateway.cpu_seconds() - cpu)


def compare(gateway: Gateway, driver: Driver, browser: Browser, view: str, seconds: float) -> list[float]:
    """Each rate as a ratio to that with no console, then the page's longest wait and longest task in ms."""
    address, panel, route = VIEWS[view]
    before = rates(gateway, driver, seconds)
    with browser.new_page(viewport={"width": 1440, "height": 860}) as page:
        page.goto(f"{gateway.url}/#{address}")
        page.wait_for_selector(f"#{panel} .rows > *", timeout=300_000)
        page.wait_for_timeout(SETTLING_MS)
        page.evaluate(WATCH, route)
        watched = rates(gateway, driver, seconds)
        on_the_page = page.evaluate(READ)
    # The rate drifts as the book ages, so the baseline lies on both sides.
    after = rates(gateway, driver, seconds)
    return [
        2 * rate / (first + last) for rate, first, last in zip(watched, before, after, strict=True)
    ] + on_the_page


def main() -> None:
    flags = read_flags(__doc__, rounds=7, seconds=3.0, warm_up=10.0, sessions=4, resting=100_000)
    if chromium.find() is None:
        sys.exit(chromium.ABSENT)
    load = {
        "sessions": flags.sessions,
        "resting": flags.resting,
        "symbol": [f"S{number:04}" for number in range(BUSY_SECURITIES)],
    }
    config = "[feed]\n" + ONE_SECURITY + pilot_securities(BUSY_SECURITIES)
    for view in VIEWS:
        with (
            chromium.launch() as browser,
            scratch() as data,
            serve(config, data) as gateway,
            generator(port=gateway.port, control=gateway.url, **load) as driver,
        ):
            driver.measure(None, flags.warm_up)
            rounds = [compare(gateway, driver, browser, view, flags.seconds) for _ in range(flags.rounds)]
        rate, for_its_cpu, waits, tasks = zip(*rounds, strict=True)
        print(
            f"{view}: {median(rate):.2f}x the rate with no console ({min(rate):.2f} to {max(rate):.2f}), "
            f"{median(for_its_cpu):.2f}x for the gateway's CPU time; fresh within {max(waits) / 1000:.1f} s; "
            f"no task on the page over {max(*tasks, LONG_TASK_MS):.0f} ms"
        )


if __name__ == "__main__":
    main()
