"""Our dictionaries against QuickFIX's own."""

from functools import cache
from importlib.metadata import files
from xml.etree import ElementTree

import pytest
import quickfix

from tests.support import ORDER, SECURITIES, fields, stamp
from tickgate.fix.dictionary import begin_string_of, dictionary_for, tags_in
from tickgate.fix.quickfix_xml import quickfix_xml

CONFIG = (
    SECURITIES
    + '[[sessions]]\nsender = "BROKER1"\ndialect = "bats"\n'
    + '[[sessions]]\nsender = "OTHER"\ndialect = "standard"\n'
)
STOCK = {"FIX.4.2": ["FIX42"], "FIX.4.4": ["FIX44"], "FIXT.1.1": ["FIXT11", "FIX50SP2"]}
every_version = pytest.mark.parametrize("version", STOCK)


@cache
def stock_messages(version):
    """By MsgType, a message's tags in order. A group is its count's tag and then a list."""
    paths = {file.name: file.locate() for file in files("quickfix-py")}
    roots = [ElementTree.parse(paths[f"{name}.xml"]).getroot() for name in STOCK[version]]
    numbers = {field.get("name"): int(field.get("number")) for root in roots for field in root.find("fields")}
    components = {part.get("name"): part for root in roots for part in root.iterfind("components/*")}

    @cache
    def read(element):
        found = {}
        for child in element:
            if child.tag == "component":
                found |= read(components[child.get("name")])
            elif numbers[child.get("name")] < 40_000:
                found[numbers[child.get("name")]] = read(child)
        return found

    return {message.get("msgtype"): read(message) for root in roots for message in root.find("messages")}


def tree(entries):
    return {entry.tag: tree(entry.members) for entry in entries}


def lacking(ours, theirs):
    return [tag for tag in theirs if tag not in ours] + [
        tag for count in theirs.keys() & ours.keys() for tag in lacking(ours[count], theirs[count])
    ]


@every_version
def test_a_request_may_hold_every_field_that_its_version_allows(version):
    layouts = [layout for layout in dictionary_for(version).layouts.values() if not layout.outbound]
    assert len(layouts) == (16 if version == "FIX.4.2" else 19)
    for layout in [layout for layout in layouts if layout.msg_type != "Q"]:  # Nothing in a Q is read.
        assert lacking(tree(layout.body), stock_messages(version)[layout.msg_type]) == [], layout.name


@every_version
def test_the_groups_that_we_write_keep_the_standards_order(version):
    layouts = [layout for layout in dictionary_for(version).layouts.values() if layout.outbound]
    groups = [(layout.msg_type, group) for layout in layouts for group in layout.body if group.members]
    assert groups
    for msg_type, group in groups:
        ours = [member.tag for member in group.members]
        assert ours == [tag for tag in stock_messages(version)[msg_type][group.tag] if tag in ours], msg_type


@every_version
@pytest.mark.parametrize("msg_type", ["H", "AF", "q", "x", "e", "g"])
def test_the_standard_dialects_requests_are_checked_only_there(gateway, version, msg_type):
    peers = gateway.logon(version=version), gateway.logon("OTHER", version)
    for peer in peers:
        peer.send(msg_type, "7=1")
    if msg_type in stock_messages(version):
        peers[0].expect(f"35=j|372={msg_type}|380=3")
        assert peers[1].expect(f"35=3|372={msg_type}")[373] in "12"
    else:
        assert [peer.expect("35=3")[373] for peer in peers] == ["11", "11"]


@pytest.mark.parametrize(("version", "foreign"), [("FIX.4.4", 6001), ("FIXT.1.1", 40_001)])
def test_a_foreign_tag_inside_a_group_does_not_end_it(gateway, version, foreign):
    peer = gateway.logon(version=version)
    peer.send("D", f"{peer.order_body()}|453=2|448=A|{foreign}=x|452=1|448=B|452=3")
    peer.expect("35=8|150=0")
    assert str(foreign) in gateway.findings()["unknown_tag"]["text"]


def all_kinds_of_message(gateway, version):
    """What a session with no setting changed is sent, as wire text."""
    peer, received = gateway.connect(version=version), []

    def ask(msg_type=None, body="", header=""):
        if msg_type:
            peer.send(msg_type, body, header)
        peer.send("1", "112=barrier")
        while b"\x01112=barrier\x01" not in (raw := peer.receive_raw()):
            received.append(raw.decode("latin-1"))

    def order(changes):
        return "|".join(f"{tag}={value}" for tag, value in fields(f"{ORDER}|60={stamp()}|{changes}").items())

    ask("A", "98=0|108=30" + "|789=1" * (version != "FIX.4.2"))
    gateway.quote("ZVZZT", "9.90", "10.10")
    ask("V", "262=m|263=1|264=0|146=1|55=ZVZZT")
    ask("V", "262=n|263=0|264=0|146=1|55=NONE")
    parties = "|453=1|448=A|447=D|452=1" * (version != "FIX.4.2")
    ask("D", order("11=a|1=ACCT|38=500|59=R|111=100|18=1") + parties, "115=FUND|116=DESK|144=NY")
    ask("D", order("11=stop|40=4|99=11|44=11.10"))
    ask("D", order("11=peg|40=P|18=R|211=-0.01|110=100|9479=I"))
    ask("D", order("11=routed|44=10.10"))
    gateway.house("sell", 200, "10.00")
    broken, corrected = [trade["trade_id"] for trade in gateway.get("/trades")[:2]]
    gateway.call("POST", f"/trades/{broken}/break")
    gateway.call("POST", f"/trades/{corrected}/correct", {"price": "10.01"})
    ask("G", order("11=b|41=a|38=400|44=9.99"))
    ask("F", "11=c|41=b")
    ask("F", "11=d|41=never")
    ask("D", order("11=e|55=NONE"))
    ask("D", order("11=f|40=w"))
    ask("H", "11=a")
    ask("2", "7=1|16=0")
    peer.send("5")
    return [*received, peer.receive_raw().decode("latin-1")]


def complaints(messages, transport, application):
    found = []
    for text in messages:
        try:
            message = quickfix.Message(text, transport, application, True)
            quickfix.DataDictionary.validate(
                message, transport, transport if message.isAdmin() else application
            )
        except quickfix.FIXException as error:
            found.append(f"{error}: {text}")
    return found


def loaded(path, xml):
    path.write_text(xml)
    return quickfix.DataDictionary(str(path))


def test_quickfix_takes_the_two_dictionaries_of_fixt(gateway, tmp_path):
    ours = dictionary_for("FIXT.1.1")
    transport = loaded(tmp_path / "transport.xml", quickfix_xml(ours, transport=True))
    application = loaded(tmp_path / "application.xml", quickfix_xml(ours))
    assert (transport.isMsgType("A"), transport.isMsgType("8"), application.isMsgType("A")) == (
        True,
        False,
        False,
    )
    assert all(application.isField(tag) for tag in tags_in(ours.layouts["D"].body))
    assert complaints(all_kinds_of_message(gateway, "FIXT.1.1"), transport, application) == []


def test_a_version_may_be_spelt_in_the_usual_ways():
    spellings = {
        "FIX.4.2": "4.2 fix42",
        "FIX.4.4": "FIX.4.4",
        "FIXT.1.1": "5.0 5.0sp2 FIX.5.0SP2 FIXT.1.1",
    }
    for begin_string, names in spellings.items():
        assert {begin_string_of(name) for name in names.split()} == {begin_string}
    with pytest.raises(ValueError, match=r"'4\.1' is not"):
        begin_string_of("4.1")
