"""An exception in the middle of a message leaves no half of a trade."""

import pytest
from structlog.testing import capture_logs

from tests.gateway.in_process import Line, open_venue
from tests.support import stamp


class FailsOnFills:
    """Stands where faults do, which lets it raise after some reports of a trade have been written."""

    def outbound(self, link, data):
        if b"\x0132=" in data:
            raise RuntimeError("broken on purpose")
        link.send_queue.add(data)

    def drops(self, link, message):
        return False

    def rejection(self, message):
        if message.text(11) == "early":
            raise RuntimeError("broken on purpose")


def order(name, side):
    return f"11={name}|55=ZVZZT|54={side}|38=100|40=2|44=10.00|47=A|60={stamp()}"


@pytest.mark.parametrize("failing", ["BUYER", "SELLER"])
def test_a_failure_undoes_the_whole_trade(tmp_path, failing):
    venue = open_venue(data=tmp_path)
    buyer, seller = Line(venue, "BUYER"), Line(venue, "SELLER")
    for line in (buyer, seller):
        line.send("A", "98=0|108=30")
    buyer.send("D", order("b", 1))
    venue.registry.sessions[failing].fault_injector = FailsOnFills()
    with capture_logs() as logged:
        [answer] = seller.send("D", order("s", 2))
    assert (answer[35], answer[34], answer[45], answer[379]) == ("j", "2", "2", "s")
    assert [line["exc_info"] for line in logged if line["log_level"] == "error"] == [True]
    assert buyer.read() == []

    venue.registry.sessions[failing].fault_injector = None
    assert [(m[34], m[150]) for m in seller.send("D", order("s", 2))] == [("3", "0"), ("4", "2")]
    assert [(m[34], m[14]) for m in buyer.read()] == [("3", "100")]
    venue.close()

    restored = open_venue(data=tmp_path)
    assert [(o.terms.cl_ord_id, o.filled) for o in restored.exchange.orders()] == [("s", 100), ("b", 100)]
    restored.close()


def test_a_failure_before_any_command_leaves_the_last_one_standing():
    venue = open_venue()
    line = Line(venue)
    line.send("A", "98=0|108=30")
    venue.registry.sessions["BROKER1"].fault_injector = FailsOnFills()
    line.send("D", order("kept", 1))
    assert [message[35] for message in line.send("D", order("early", 1))] == ["j"]
    assert venue.exchange.members["BROKER1"].open_orders == 1
    venue.close()


def test_freeing_long_histories_leaves_the_heap_sound(serve):
    """Python's debugging allocator ends the process if compiled code writes outside an object."""
    gateway = serve(environment={"PYTHONMALLOC": "debug"})
    peer = gateway.logon()
    for step in range(60):
        gateway.quote("ZVZZT", f"10.0{step % 2}", "10.10")
        peer.order("18=R|44=10.05")
        peer.expect("150=0")
    for _ in range(300):  # So that the pegs' page of the directory goes as a whole, one level deeper.
        peer.order("44=9.00")
    peer.drain()
    assert max(len(gateway.get(f"/orders/{order}")["history"]) for order in range(1, 61)) >= 48
    gateway.call("POST", "/reset")
    assert gateway.get("/orders") == []
