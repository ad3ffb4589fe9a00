"""What the wire log and scenarios that do not match cost plain limit orders."""

from statistics import median

from .support import read_flags
from .throughput import time_gateway

NEITHER = "[limits]\nwire_log_mb = 0\n"
SCENARIO = '[[scenarios]]\nname = "s{0}"\nmatch = {{ {1} = "OTHER{0}" }}\nsteps = [{{ do = "fill" }}]\n'
FIELDS = ["Account", "Symbol", "ClOrdID"]


def main() -> None:
    flags = read_flags(__doc__, rounds=9, orders=400_000, scenarios=100)
    both = "".join(SCENARIO.format(number, FIELDS[number % len(FIELDS)]) for number in range(flags.scenarios))
    ratios = sorted(
        time_gateway(flags.orders, config=both)["rate"] / time_gateway(flags.orders, config=NEITHER)["rate"]
        for _ in range(flags.rounds)
    )
    print(f"With both, against neither: {median(ratios):.2f}x ({ratios[0]:.2f} to {ratios[-1]:.2f})")


if __name__ == "__main__":
    main()
