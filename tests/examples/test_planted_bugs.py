"""Each test of the example order manager fails, and says why, when the bug that it looks for is there."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
example = runpy.run_path(str(EXAMPLES / "test_order_manager.py"))
pytestmark, desk = example["pytestmark"], example["desk"]

# By test: the sound source, the bug that takes its place, and what the test then says.
BUGS = {
    "test_a_fill_before_the_acknowledgement": (
        'elif exec_type in ("1", "2"):',
        'elif exec_type in ("1", "2") and order.acknowledged:',
        "status is 'open', not 'filled' and filled is 0, not 100",
    ),
    "test_a_fill_during_a_pending_cancel": (
        'elif exec_type in ("4", "C", "3"):',
        'elif exec_type in ("4", "C", "3", "6"):',
        "status is 'cancelled', not 'pending cancel' and open is 0, not 60",
    ),
    "test_a_fill_during_a_pending_replace": (
        'order.cl_ord_id, order.request = report["ClOrdID"], None',
        'order.cl_ord_id, order.request, order.fills = report["ClOrdID"], None, {}',
        "filled is 0, not 40 and open is 300, not 260",
    ),
    "test_a_reject_after_a_pending_replace": (
        'elif exec_type == "D":',
        'elif exec_type == "E":\n            self._take_terms(order, order.request)\n'
        '        elif exec_type == "D":',
        "quantity is 300, not 100 and price is '19.95', not '20.00'",
    ),
    "test_a_break_after_a_full_fill": (
        "max(self.quantity - executed, 0)",
        "max(self.quantity - self.filled, 0)",
        "open is 100, not 0",
    ),
}


@pytest.fixture
def program(tmp_path, race):
    sound, bug, _ = BUGS[race]
    source = (EXAMPLES / "order_manager.py").read_text()
    assert source.count(sound) == 1
    (tmp_path / "order_manager.py").write_text(source.replace(sound, bug))
    return tmp_path / "order_manager.py"


@pytest.mark.parametrize("race", [name for name in example if name.startswith("test_")])
def test_a_planted_bug_fails_its_test(tickgate, desk, race):
    with pytest.raises(AssertionError) as failure:
        example[race](tickgate, desk)
    assert str(failure.value).startswith(f"in the order manager's books, {BUGS[race][2]}")
