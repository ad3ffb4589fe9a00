"""Which requests a scenario takes, and which scenarios are refused."""

import pytest

from tests.support import SECURITIES
from tickgate.config.config_error import ConfigError

CONFIG = SECURITIES + '[[securities]]\nsymbol = "GEF"\n[[securities]]\nsymbol = "GEF B"\n'


@pytest.fixture
def peer(gateway):
    return gateway.logon()


def rejecting(gateway, name, **settings):
    steps = [{"do": "reject", "text": name}]
    return gateway.call("POST", "/scenarios", {"name": name, "steps": steps, **settings})


def takers(peer):
    """For each answer so far, the scenario that gave it."""
    return [m[58][3:] if m[35] == "9" or m[150] == "8" else None for m in peer.drain()]


@pytest.mark.parametrize("word", ["5", "S"])
@pytest.mark.parametrize("on", ["order", "cancel"])
def test_a_dialect_files_word_matches_by_its_meaning_and_as_it_is_sent(local, tmp_path, on, word):
    (tmp_path / "acme.toml").write_text('[read]\n"59=S" = "59=5"\n')
    gateway = local(SECURITIES, session_defaults={"dialect": str(tmp_path / "acme.toml")})
    rejecting(gateway, "mine", on=on, match={"TimeInForce": word})
    peer = gateway.logon()
    for name, time_in_force in (("a", "0"), ("b", "S")):
        peer.order(f"11={name}|59={time_in_force}")
        if on == "cancel":
            peer.send("F", f"11=x{name}|41={name}")
    assert takers(peer) == [None] * (3 if on == "cancel" else 1) + ["mine"]


@pytest.mark.parametrize(
    ("match", "hit", "miss"),
    [
        ({"Price": "10.5"}, "44=010.500", "44=10.05"),
        ({"38": 200.0}, "38=200", "38=20"),
        ({"Account": "007"}, "1=007", "1=7"),
        ({"Symbol": ["ZAZZT", "ZBZZT"], "Side": "Sell"}, "55=ZBZZT|54=2", "55=ZBZZT"),
        ({"OrderCapacity": "P"}, "47=P", "47=A"),
        ({"5001": "X"}, "5001=X", ""),
        ({"Symbol": "GEF B"}, "55=GEF|65=B", "55=GEF"),
        ({"Symbol": "GEF"}, "55=GEF", "55=GEF|65=B"),
        ({"ExecInst": "M"}, "18=M 1", "18=1"),
        ({"TimeInForce": "Day"}, "", "59=1"),
        ({"Account": "absent"}, "", "1=A"),
    ],
)
def test_a_match(gateway, peer, match, hit, miss):
    rejecting(gateway, "s", match=match)
    peer.order(hit)
    peer.order(miss)
    assert takers(peer) == ["s", None]


def test_the_newest_wins_until_it_is_spent_or_removed(gateway, peer):
    rejecting(gateway, "any")
    rejecting(gateway, "symbol", match={"Symbol": "ZVZZT"})
    rejecting(gateway, "ours", session="BROKER1", times=1, match={"Price": 10})
    rejecting(gateway, "theirs", session="BROKER2")
    peer.order()
    peer.order()
    assert takers(peer) == ["ours", "symbol"]
    gateway.call("DELETE", "/scenarios/symbol")
    peer.order()
    assert takers(peer) == ["any"]
    assert [(s["fired"], s["spent"]) for s in gateway.get("/scenarios")] == [
        (1, False),
        (1, True),
        (0, False),
    ]
    gateway.call("DELETE", "/scenarios")
    peer.order()
    assert takers(peer) == [None]


def test_a_cancel_matches_on_its_orders_fields_and_its_own(gateway, peer):
    rejecting(gateway, "s", on="cancel", match={"Account": "SLOW", "OrderQty": 100, "ClOrdID": ["x", "y"]})
    peer.order("11=a|1=SLOW")
    peer.order("11=b")
    peer.drain()
    for request in ("11=x|41=a", "11=y|41=b", "11=z|41=a"):
        peer.send("F", request)
    assert takers(peer) == ["s", None, None]


def test_a_seed_gives_the_same_choices(gateway, peer):
    def choices(seed):
        rejecting(gateway, "s", probability=0.5, seed=seed)
        for _ in range(30):
            peer.order()
        made = takers(peer)
        gateway.call("DELETE", "/scenarios")
        return made

    assert choices(1) == choices(1) != choices(2)


def steps(*verbs):
    return {"steps": [{"do": verb} if isinstance(verb, str) else verb for verb in verbs]}


@pytest.mark.parametrize(
    ("body", "detail"),
    [
        (steps("reject", "fill"), "step 2 (fill) could never run: the order has been rejected"),
        (steps("ack", "reject"), "step 2 (reject) could never run: the order has been answered"),
        (steps("fill", "wait", "cancel"), "step 3 (cancel) could never run: the order is closed"),
        (steps(*[{"do": "fill", "quantity": "50%"}] * 3), "step 3 (fill) could never run"),
        (steps("ack", "break"), "step 2 (break) could never run: the order has no fill"),
        (steps("fill", "break", "break"), "step 3 (break) could never run"),
        (steps("ack") | {"on": "cancel"}, "step 1 (ack) could never run: only an order is acknowledged"),
        (steps("accept", "fill") | {"on": "cancel"}, "step 2 (fill) could never run"),
        (steps("fill", "correct"), "step 2 (correct) needs a price"),
        (steps({"do": "ack", "quantity": 5}), "step 1 (ack) takes no quantity"),
        (steps("ack", {"do": "fill", "quantity": "140%"}), "step 2 (fill): quantity"),
        (steps("ack", "melt"), "step 2 (melt): do"),
        (
            steps({"do": "reject", "reason": 77}),
            "step 1 (reject) has a reason that is no value of OrdRejReason",
        ),
        (steps("restate"), "step 1 (restate) needs a quantity or a price"),
        (steps("ack", "repeat"), "step 2 (repeat) could never run: the script has sent no fill"),
        (steps("done_for_day", "fill"), "step 2 (fill) could never run: the order is closed"),
        (steps({"do": "reject", "by": "8"}), "step 1 (reject): by"),
        (steps({"do": "reject", "by": "j", "reason": 0}), "takes no reason with by"),
        (steps({"do": "wait", "fields": {"Text": "x"}}), "step 1 (wait) has no report"),
        (steps({"do": "ack", "fields": {"CumQty": 5}}), "step 1 (ack) may not set CumQty(14)"),
        (steps({"do": "ack", "fields": {"Text": "a\x0135=5"}}), "no control characters"),
        (steps({"do": "ack", "fields": {"Txet": "a"}}), "did you mean Text?"),
        ({"steps": None}, "steps: Input should be a valid list"),
        ({"steps": [{"do": "ack"}, "fill"]}, "step 2 should be a table"),
        ({"preset": "fill-first"}, "is not one of fill-before-ack"),
        ({"preset": "no-answer"} | steps("ack"), "give a preset or steps"),
        ({"preset": "fill-during-cancel", "on": "replace"}, "is for cancel"),
        ({"match": {"Acount": "X"}}, "did you mean Account?"),
        ({"match": {"ExecType": "0"}}, "no such message has ExecType(150)"),
        ({"match": {"Price": "ten"}}, "Price(44) is a number"),
        ({"match": {"Symbol": []}}, "should list from 1"),
    ],
)
def test_a_scenario_that_could_never_run_is_refused(gateway, body, detail):
    answer = gateway.http.post("/scenarios", json=body)
    assert (answer.status_code, gateway.get("/scenarios")) == (422, [])
    assert detail in answer.json()["detail"]


@pytest.mark.parametrize(
    "body",
    [
        steps("ack", "wait", "break"),  # The API may fill it meanwhile.
        steps("fill", "break", "ack"),
        steps("break", "reject", "fill", "disconnect") | {"on": "cancel"},
        steps("accept", "fill") | {"on": "replace"},
        {"preset": "no-answer", "on": "cancel"},
    ],
)
def test_an_unusual_script_is_taken(gateway, body):
    assert gateway.http.post("/scenarios", json=body).status_code == 201


CONFIGURED = """
[[sessions]]
sender = "DESK"
sender_sub_id = "EAST"
[[scenarios]]
preset = "reject-after-pending-new"
session = "DESK"
times = 1
[[faults]]
session = "*"
type = "reject_order"
match = { Account = "BAD" }
"""


def test_those_of_the_config_come_back_after_a_reset(local):
    gateway = local(SECURITIES + CONFIGURED)
    for _ in range(2):
        peer = gateway.connect("DESK")
        peer.logon(header="50=EAST")
        for changes in ("", "", "1=BAD"):
            peer.order(changes, header="50=EAST")
        assert [peer.receive()[150] for _ in range(4)] == ["A", "8", "0", "8"]
        gateway.call("DELETE", "/faults")
        gateway.call("POST", "/reset")
    refused = gateway.http.post("/scenarios", json={"session": "OTHER"})
    assert refused.json()["detail"] == "session: OTHER may not log on to this gateway"


def test_a_config_with_a_match_that_never_holds_does_not_start(local):
    with pytest.raises(ConfigError) as refusal:
        local(SECURITIES + CONFIGURED.replace("Account", "Acount"))
    assert "faults[1]: match: 'Acount' is not a FIX field; did you mean Account?" in str(refusal.value)


@pytest.mark.parametrize("field", ["9303=P", "9479=I", "9622=0.05"])
def test_a_cancel_matches_on_handling_that_no_report_echoes(gateway, peer, field):
    rejecting(gateway, "s", on="cancel", match=dict([field.split("=")]))
    peer.order(f"11=a|55=ZXZZT|{field}")
    peer.order("11=b")
    peer.drain()
    for request in ("11=x|41=a", "11=y|41=b"):
        peer.send("F", request)
    assert takers(peer) == ["s", None]


@pytest.mark.parametrize("field", ["47=A", "21=1", "7928=NF"])
def test_a_cancel_cannot_match_on_what_its_order_does_not_keep(gateway, field):
    answer = gateway.http.post("/scenarios", json={"on": "cancel", "match": dict([field.split("=")])})
    assert answer.status_code == 422 and "its order does not keep" in answer.json()["detail"]
    rejecting(gateway, "s", on="cancel", match={"Text": "mine", "5001": "X", "Price": 10, "MaxFloor": 100})
