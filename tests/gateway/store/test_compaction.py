"""Superseded state is deleted while the gateway runs. Messages stay, unless they are given a limit."""

import itertools
import shutil

import pytest

from tests.gateway.in_process import Line, open_venue
from tests.support import stamp
from tickgate.engine.model.prices import parse_price
from tickgate.gateway.store.journal_errors import JournalError
from tickgate.gateway.store.message_search import MessageSearch
from tickgate.gateway.store.segments import wait_for_removals

KEEPS_ORDERS = {"cancel_on_disconnect": False}


def open_folder(data, **limits):
    return open_venue(data=data, limits=limits, session_defaults=KEEPS_ORDERS)


def quote(venue, bid):
    with venue.turn():
        venue.publish(
            venue.exchange.set_quote("ZXZZT", "ARCA", parse_price(bid), 100, parse_price("90"), 100)
        )


def log_on(venue, next_out=1):
    line = Line(venue)
    line.next_out = next_out
    line.logon = line.send("A", "98=0|108=0")[0]
    return line


def order(line, name, terms="40=2|44=9.00"):
    return line.send("D", f"11={name}|55=ZXZZT|54=1|38=100|47=A|60={stamp()}|{terms}")


def messages(venue):
    search, found, place = MessageSearch(0, True, True, []), [], venue.journal.start
    while place < venue.journal.end:
        more, place = search.after(venue.journal, place, 1 << 30)
        found += [(message.id, message.data) for message in more]
    return found


def prices(venue):
    return {order.id: order.ranked_price for order in venue.exchange.orders()}


def state_size(data):
    wait_for_removals()
    return sum(path.stat().st_size for path in data.glob("state*"))


def market_with_pegs(data):
    venue = open_folder(data, checkpoint_mb=0.01)
    quote(venue, "10.00")
    line = log_on(venue)
    for number in range(300):
        order(line, f"p{number}", "40=P|18=R")
    return venue


def test_the_folder_stops_growing_and_messages_keep_their_ids(tmp_path):
    venue = market_with_pegs(tmp_path)
    before, sizes = messages(venue), []
    for step in range(120):
        quote(venue, f"10.0{1 + step % 2}")
        sizes.append(state_size(tmp_path))
    assert max(sizes[40:]) <= 1.2 * max(sizes[:40])
    book = prices(venue)
    venue.close()
    venue = open_folder(tmp_path)
    assert (messages(venue), prices(venue)) == (before, book)
    venue.close()


def test_a_kill_after_any_step_of_a_compaction_loses_nothing(tmp_path):
    """A copy of the folder is what a kill would leave. Deleting may lag, so old files are put back too."""
    live, lagging = tmp_path / "live", tmp_path / "lagging"
    venue, names = market_with_pegs(live), set()
    for step in range(14):
        quote(venue, f"10.0{1 + step % 2}")
        wait_for_removals()
        names |= {path.name for path in live.iterdir()}
        shutil.copytree(live, lagging, dirs_exist_ok=True)
        for source in (live, lagging):
            restored = open_folder(shutil.copytree(source, tmp_path / f"{source.name}{step}"))
            assert prices(restored) == prices(venue)
            restored.close()
    assert len(names) > 3
    venue.close()


@pytest.mark.parametrize("lost", ["journal", "state"])
def test_half_a_turn_is_dropped_whichever_half_it_is(tmp_path, lost):
    venue = open_folder(tmp_path)
    line = log_on(venue)
    order(line, "kept")
    earlier = (tmp_path / lost).read_bytes()
    order(line, "dropped")
    venue.close()
    (tmp_path / lost).write_bytes(earlier)
    for names, next_in in ((["kept"], 3), (["again", "kept"], 5)):
        venue = open_folder(tmp_path)
        assert [order.terms.cl_ord_id for order in venue.exchange.orders()] == names
        assert venue.registry.sessions["BROKER1"].next_in == next_in
        order(log_on(venue, next_in), "again")
        venue.close()


def test_a_journal_without_its_state_is_refused_and_left_alone(tmp_path):
    venue = open_folder(tmp_path)
    order(log_on(venue), "a")
    venue.close()
    (tmp_path / "state").unlink()
    before = (tmp_path / "journal").read_bytes()
    with pytest.raises(JournalError, match="state files are missing"):
        open_folder(tmp_path)
    assert (tmp_path / "journal").read_bytes() == before


def test_a_reset_that_a_kill_cut_short_is_finished_at_the_next_start(tmp_path):
    market_with_pegs(tmp_path).close()
    with (tmp_path / "journal").open("r+b") as journal:
        journal.write(b"CLEARING")
    venue = open_folder(tmp_path)
    assert (prices(venue), messages(venue), venue.registry.sessions) == ({}, [], {})
    venue.close()


def test_with_a_limit_the_oldest_messages_go_and_all_else_survives(tmp_path):
    venue = open_folder(tmp_path, stored_messages_mb=1)
    Line(venue, "QUIET").send("A", "98=0|108=0")
    line = log_on(venue)
    order(line, "first")
    for _ in itertools.takewhile(lambda _: venue.journal.end < 3 << 20, itertools.count()):
        line.send("1", f"112={'x' * 4000}")
    order(line, "last")
    kept, next_out = messages(venue), line.next_out
    venue.close()
    assert 0.7 < sum(path.stat().st_size for path in tmp_path.glob("journal*")) / (1 << 20) < 1.1

    venue = open_folder(tmp_path, stored_messages_mb=1)
    assert messages(venue) == kept and venue.registry.sessions["QUIET"].next_in == 2
    assert [order.terms.cl_ord_id for order in venue.exchange.orders()] == ["last", "first"]
    line = log_on(venue, next_out)
    assert int(line.logon[34]) == next_out
    assert [(m[35], m.get(11)) for m in line.send("2", "7=1|16=0")] == [
        ("4", None),
        ("8", "last"),
        ("4", None),
    ]
    venue.reset(keep_sessions=False)
    venue.close()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["journal", "state"]


def test_a_new_limit_on_a_large_folder_keeps_the_newest_messages(tmp_path):
    venue = open_folder(tmp_path)
    line = log_on(venue)
    while venue.journal.end < 2 << 20:
        line.send("1", f"112={'x' * 4000}")
    newest = messages(venue)[-1]
    venue.close()
    venue = open_folder(tmp_path, stored_messages_mb=1)
    assert messages(venue)[-1] == newest
    venue.close()
