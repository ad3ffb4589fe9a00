"""`tickgate rules`: what each rulebook does in each group, read from the rulebook files themselves."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..engine.model.policy import Policy, Rulebook

# Each row's heading, the switch behind it, and what a group does with the switch on and with it off.
SWITCHES = [
    ("Quoting increment", "nickel_quotes", "$0.05", "$0.01"),
    ("Trades only in $0.05 or at the midpoint", "nickel_trades", "yes", "-"),
    ("Trade-at", "trade_at", "yes", "-"),
    ("Market order collar rounds", "collar_rounds", "yes", "-"),
    ("Market Peg", "market_peg_barred", "barred", "ok"),
    ("Market Peg takes a Post Only order", "market_peg_converts", "yes", "-"),
    ("MidPoint Peg only in $0.05 or at the midpoint", "nickel_midpoint_pegs", "yes", "-"),
    ("Alternate MidPoint Peg", "alternate_midpoint_peg_barred", "barred", "ok"),
    ("Discretionary", "discretionary_barred", "barred", "ok"),
    ("Non-displayed order moves to the midpoint", "hidden_to_midpoint", "yes", "-"),
    ("Market Maker Peg rounds under the Pilot rule", "market_maker_peg_rounds", "yes", "-"),
    ("Supplemental Peg", "supplemental_peg_barred", "barred", "ok"),
    ("Slid order ranks at the midpoint", "slide_to_midpoint", "yes", "-"),
    ("Post Only moves a slid order there", "post_only_moves_slid", "yes", "-"),
    ("Single slide cancelled on widening", "cancel_on_widening", "yes", "-"),
]


def rules(
    rulebook: Annotated[
        str | None, typer.Option(help="edga, byx, bzx or the path of a rulebook file. Default: all three.")
    ] = None,
    toml: Annotated[
        bool, typer.Option("--toml", help="Print the rulebook's file instead, to start your own from.")
    ] = False,
) -> None:
    """Show what each rulebook does in each group."""
    from ..config.rulebook import SHIPPED, load_rulebook, rulebook_path

    if toml and rulebook is None:
        raise typer.BadParameter("name one with --rulebook", param_hint="--toml")
    names = SHIPPED if rulebook is None else [rulebook]
    pages = [_page(load_rulebook(name)) for name in names]
    if toml:
        typer.echo(rulebook_path(names[0]).read_bytes(), nl=False)
    else:
        print("\n\n".join(pages))


def _page(rulebook: "Rulebook") -> str:
    from ..engine.model.policy import Group
    from ..engine.model.prices import format_price

    hours, minutes = divmod(rulebook.day_end, 60)
    title = (
        f"{rulebook.name}: CompID {rulebook.comp_id}, add fee {format_price(rulebook.add_fee)}, "
        f"remove fee {format_price(rulebook.remove_fee)}, day ends {hours}:{minutes:02}"
    )
    rows = [["", *(group.label for group in Group), "rule"], *_rows([rulebook.policy(g) for g in Group])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([title, *lines])


def _rows(policies: "list[Policy]") -> list[list[str]]:
    from ..engine.model.policy import MDO

    rows = []
    for heading, switch, on, off in SWITCHES:
        cited = next((policy.switches[switch] for policy in policies if switch in policy.switches), "")
        rows.append([heading, *(on if switch in policy.switches else off for policy in policies), cited])
    rows[0][-1] = policies[-1].rules["increment"]
    first = policies[0]
    for heading, offered, rule in (
        (MDO, first.offers_mdo, "midpoint_discretionary"),
        ("RPI and Type 1 retail", first.offers_retail, "retail"),
        ("Partial Post Only at Limit", first.offers_partial_post_only, "partial_post_only"),
    ):
        cells = ["barred" if heading in policy.barred else "ok" if offered else "n/a" for policy in policies]
        rows.append([heading, *cells, first.rules[rule] if offered else ""])
    return rows
