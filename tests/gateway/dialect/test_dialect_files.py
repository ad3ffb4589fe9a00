"""A dialect of the user's own, with or without the user's dictionary."""

import re
from pathlib import Path

import pytest
import quickfix

from tests.gateway.dialect import stock
from tests.support import SECURITIES
from tickgate.config.config_error import ConfigError
from tickgate.config.dialect import load_dialect
from tickgate.config.settings import load_settings
from tickgate.fix.quickfix_xml import quickfix_xml

ACME = Path(__file__).parents[3] / "examples" / "acme.toml"
FIX44 = Path(stock.stock_path("FIX44.xml")).read_text().replace('"', "'")
ORDER = "<message name='NewOrderSingle' msgtype='D' msgcat='app'>"


def saved(folder, text, xml=None):
    if xml is not None:
        (folder / "own.xml").write_bytes(xml if isinstance(xml, bytes) else xml.encode())
        text = f'dictionary = "own.xml"\n{text}'
    (folder / "own.toml").write_text(text)
    return str(folder / "own.toml")


def with_fields(in_order, fields=""):
    return FIX44.replace(ORDER, ORDER + in_order).replace("</fields>", f"{fields}</fields>")


@pytest.fixture
def acme(local):
    return local(session_defaults={"dialect": str(ACME)})


@pytest.mark.parametrize("version", stock.VERSIONS)
def test_tags_are_required_echoed_and_added(acme, version):
    peer = acme.logon(version=version)
    peer.order("20001=desk")
    peer.expect("150=8|20001=desk|20002=ACME-1", "Account(1) is required", absent=[30])
    peer.order("11=a|1=FUND|109=me|20001=desk|59=S")
    peer.expect("150=0|1=FUND|109=me|20001=desk|59=S|20002=ACME-1", absent=[30])
    peer.send("G", "11=b|41=a|38=50|20001=other")
    peer.expect("150=5|109=me|20001=other|59=S")
    acme.house("sell", 50, "10.00")
    peer.expect("39=2|20001=other|20002=ACME-1|30=XACM")


def test_an_echoed_data_field_may_hold_a_separator(local, tmp_path):
    gateway = local(session_defaults={"dialect": saved(tmp_path, "echo = [354, 355]")})
    peer = gateway.logon()
    peer.socket.sendall(
        peer.encode("D", f"11=a|21=1|55=ZXZZT|54=1|38=100|40=2|44=10|60={peer.stamp()}|354=5|355=a|b=c")
    )
    peer.expect("150=0|354=5")
    peer.send("G", "11=b|41=a|38=50")
    assert peer.expect("150=5|354=5")[355] == "a\x01b=c"


def test_a_replace_changes_the_echoed_price_and_nothing_that_looks_like_it(acme):
    peer = acme.logon()
    peer.order("11=a|1=44=54=40=|20001=44=1")
    peer.expect("150=0")
    peer.send("G", "11=b|41=a|40=2|44=9.990")
    report = peer.expect("150=5")
    assert (report[1], report[20001], report[44], report[54]) == ("44=54=40=", "44=1", "9.990", "1")


@pytest.mark.parametrize(
    ("words", "ranked", "shown"),
    [
        ("9140=N", "10.05", 0),
        ("18=1 z", "10.00", 0),
        ("20111=100", "10.05", 100),
        ("9140=P|9303=R", "10.05", 300),
    ],
)
def test_the_clients_words_are_read_as_ours(acme, words, ranked, shown):
    acme.quote("ZVZZT", "9.90", "10.10")
    peer = acme.logon(version="FIX.4.4")
    peer.order(f"1=FUND|38=300|44=10.05|{words}")
    peer.expect("150=0")
    [bid] = acme.get("/books/ZVZZT")["bids"]
    assert (bid["ranked_price"], bid["displayed_shares"]) == (ranked, shown)


def test_a_drop_copy_in_another_dialect_gets_none_of_it(local):
    sessions = [{"sender": "BROKER1", "dialect": str(ACME)}, {"sender": "COPY", "drop_copy_of": ["BROKER1"]}]
    gateway = local(sessions=sessions)
    copy, peer = stock.logon(gateway, "COPY", "FIX.4.4"), gateway.logon(version="FIX.4.4")
    peer.order("1=FUND|109=me|20001=desk|59=S")
    gateway.house("sell", 100, "10.00")
    copy.expect("150=F|1=FUND", absent=[30, 59, 109, 20001, 20002])


def test_an_added_field_takes_the_place_of_ours(local, tmp_path):
    dialect = saved(
        tmp_path, 'base = "bats"\necho = [20003]\n[add]\ncancel = { 58 = "Done", 1 = 7, 20003 = true }'
    )
    peer = local(session_defaults={"dialect": dialect}).logon()
    peer.order("59=3|1=FUND|20003=N")
    peer.expect("150=0|1=FUND")
    peer.expect("150=4|58=Done|1=7|20003=Y")
    assert len(peer.pairs) == len(dict(peer.pairs))


def test_quickfix_takes_all_that_we_send_under_the_printed_dictionary(acme, tmp_path):
    (tmp_path / "acme.xml").write_text(quickfix_xml(load_dialect(str(ACME)).dictionary("FIX.4.4")))
    printed, peer = quickfix.DataDictionary(str(tmp_path / "acme.xml")), acme.logon(version="FIX.4.4")
    acme.house("sell", 100, "10.00")
    peer.order("1=FUND|109=me|20001=desk|59=S")
    for _ in range(2):
        raw = peer.receive_raw()
        printed.validate(quickfix.Message(raw.decode(), printed, True))
        assert stock.complaint(raw)


def test_the_users_dictionary_decides_for_its_own_version_alone(local, tmp_path):
    xml = with_fields(
        "<field name='Desk' required='Y'/><group name='NoLegs2'><field name='Leg'/>"
        "<field name='Ratio' required='Y'/></group>",
        "<field number='777777' name='Desk' type='INT'/>"
        "<field number='6000' name='NoLegs2' type='NUMINGROUP'/>"
        "<field number='6001' name='Leg' type='STRING'/><field number='6002' name='Ratio' type='QTY'/>",
    )
    gateway = local(session_defaults={"dialect": saved(tmp_path, "echo = [777777]", xml)})
    peer = gateway.logon(version="FIX.4.4")
    for changes, answer in [
        ("", "35=3|373=1|371=777777"),
        ("777777=x", "35=3|373=6"),
        ("777777=7|6999=x", "35=3|373=0|371=6999"),
        ("777777=7|1028=N", "35=3|373=0|371=1028"),
        ("777777=7|59=R", "35=3|373=5"),
        ("777777=7|6000=1|6001=x", "35=3|373=1|371=6002"),
        ("777777=7|6000=1|6001=x|6002=2|9303=B", "150=0|777777=7"),
    ]:
        peer.order(changes)
        peer.expect(answer)
    other = gateway.logon("OTHER", "FIX.4.2")
    other.order()
    other.expect("150=0")


STOCK_FILES = [
    ("FIX42", "FIX.4.2", ""),
    ("FIX43", "FIX.4.3", ""),
    ("FIX44", "FIX.4.4", ""),
    ("FIX50", "FIXT.1.1", "1137=7"),
    ("FIX50SP1", "FIXT.1.1", "1137=8"),
    ("FIX50SP2", "FIXT.1.1", "1137=9"),
]


@pytest.mark.parametrize(("name", "version", "extra"), STOCK_FILES)
def test_every_kind_of_answer_is_valid_under_each_stock_dictionary(local, tmp_path, name, version, extra):
    dialect = saved(tmp_path, f"dictionary = '{stock.stock_path(f'{name}.xml')}'")
    config = f'{SECURITIES}[[securities]]\nsymbol = "GEF B"\n'
    gateway = local(config, session_defaults={"dialect": dialect, "pending_states": True})
    peer = stock.logon(gateway, "BROKER1", version, extra=extra, application=f"{name}.xml")
    order = f"55=GEF B|54=1|60={peer.stamp()}|38=300"
    peer.send("V", "262=m|263=1|264=0|267=2|269=0|269=2|146=1|55=GEF B")
    peer.send("e", "324=s|55=GEF B|263=1")
    peer.send("g", "335=t|263=0")
    peer.send("D", f"11=a|21=1|{order}|40=2|44=10.00|111=100")
    gateway.house("sell", 100, "10.00", "GEF B")
    gateway.call("POST", "/trades/1/correct", {"price": "9.99"})
    gateway.call("POST", "/trades/1/break")
    gateway.call("PATCH", "/status/GEF B", {"lower_band": "9.00", "upper_band": "11.00"})
    peer.send("G", f"11=b|41=a|21=1|{order}|40=2|44=10.01")
    peer.send("H", "11=b|55=GEF B|54=1")
    peer.send("F", f"11=c|41=never|{order}")
    if name != "FIX42":
        peer.send("x", "320=l|559=4")
        peer.send("AF", "584=s|585=7")
        peer.send("q", f"11=m|530=1|55=ZVZZT|60={peer.stamp()}")
    peer.send("F", f"11=c|41=b|{order}")
    answers = peer.drain()
    assert {answer[35] for answer in answers} == {*"WXfh89", *"yr" * (name != "FIX42")}
    assert [answer[39] for answer in answers if answer[35] == "8"][-2:] == ["6", "4"]


@pytest.mark.parametrize(("version", "extra"), [("FIX.4.3", ""), ("FIXT.1.1", "1137=7")])
def test_a_version_that_no_dictionary_brings_is_refused(acme, version, extra):
    acme.connect(version=version).send("A", f"98=0|108=30|{extra}".strip("|"))
    assert "expected" in acme.refusal()


def test_a_dialect_file_is_found_beside_the_config(tmp_path):
    path = saved(tmp_path, "echo = [109]")
    (tmp_path / "config.toml").write_text('[[sessions]]\nsender = "A"\ndialect = "own.toml"')
    assert load_settings(tmp_path / "config.toml", {}).sessions[0].dialect == path
    with pytest.raises(ConfigError, match="'missing' is not bats or standard, nor a file"):
        load_settings(None, {"dialect": "missing"})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("# Nothing", "the dialect file is empty"),
        ('base = "cboe"', "line 1: base: should be 'bats' or 'standard'"),
        ("\nechoes = [1]", "line 2: unknown key echoes; did you mean echo?"),
        ("require = [0]", "require[1]: '0' is not a tag number"),
        ("echo = [37]", "echo: OrderID(37) is the gateway's own to write"),
        ("echo = [355, 354]", "EncodedText(355) must follow its length, tag 354"),
        ("echo = [448]", "PartyID(448) belongs to a repeating group"),
        ("[add]\nall = { 375 = 'X' }", "ContraBroker(375) belongs to a repeating group"),
        ('dictionary = "none.xml"', "none.xml is not a file"),
        ('[read]\n"59" = 0.5', "should be fields in quotes"),
        ('[read]\n"59=S" = "59=?"', "'?' is no value of TimeInForce(59)"),
        ('[read]\n"59=S" = "20001=x"', "tag 20001 is no field of an order"),
        ('[read]\n"59 S" = "59=0"', "'59 S' is not a field"),
        ("[add]\nfills = { 30 = 'X' }", "add.fills"),
        ('[add]\nfill = { 30 = "X\\u0001" }', "printable ASCII"),
        ("[add]\nall = { 34 = 1 }", "MsgSeqNum(34) is the gateway's own"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, said):
    with pytest.raises(ConfigError, match=re.escape(said)):
        load_dialect(saved(tmp_path, text))


def components(*bodies):
    parts = "".join(f"<component name='C{at}'>{body}</component>" for at, body in enumerate(bodies))
    return with_fields("<component name='C0'/>").replace("</components>", f"{parts}</components>")


MISTAKES = {
    "not valid XML": FIX44[:5000],
    "not valid XML: no element": "",
    "entities such as 'a' are not read": "<!DOCTYPE fix [<!ENTITY a 'aa'>]>" + FIX44,
    "entities such as 'x' are not read": "<!DOCTYPE fix [<!ENTITY x SYSTEM 'own.toml'>]>" + FIX44,
    "nested over 32 deep": "<fix>" * 100_000,
    "16,000,000 characters": b" " * 16_000_001,
    "<html> is not the <fix>": "<html/>",
    "is for FIX 4.1": "<fix major='4' minor='1'/>",
    "is a transport dictionary": "<fix type='FIXT' major='1' minor='1'/>",
    "has no NewOrderSingle": "<fix major='4' minor='4'/>",
    "<field name='Desk'> is not in <fields>": with_fields("<field name='Desk'/>"),
    "<field name='Desk'> has the number 'x'": with_fields("", "<field number='x' name='Desk' type='INT'/>"),
    "<field name='Desk'> has no type": with_fields("", "<field number='9' name='Desk'/>"),
    "is within itself": components("<component name='C0'/>"),
    "limit of 50,000 fields": components(*(f"<component name='C{at + 1}'/>" * 9 for at in range(20)), ""),
}


@pytest.mark.parametrize("said", MISTAKES)
def test_a_mistake_in_the_dictionary_is_named(tmp_path, said):
    with pytest.raises(ConfigError, match=rf"own\.xml: .*{re.escape(said)}"):
        load_dialect(saved(tmp_path, "", MISTAKES[said]))


@pytest.mark.parametrize(
    ("encoding", "head"),
    [
        ("utf-8-sig", "<?xml version='1.0' encoding='utf-8'?>"),
        ("utf-16", "<?xml version='1.0' encoding='utf-16'?>"),
        ("cp1252", "<?xml version='1.0' encoding='windows-1252'?>"),
        ("cp1252", ""),
        ("utf-16", "<?xml version='1.0' encoding='utf-8'?>"),
        ("utf-8", "\n<?xml version='1.0'?><!DOCTYPE fix>"),
    ],
)
def test_a_dictionary_as_people_save_it(tmp_path, encoding, head):
    xml = f"{head}<!-- Z\xfcrich -->\n{FIX44}".replace("\n", "\r\n").encode(encoding)
    own = load_dialect(saved(tmp_path, "", xml)).own
    assert (own.begin_string, own.fields[44].name, len(own.fields)) == ("FIX.4.4", "Price", 912)


def test_requests_about_many_orders_are_read_in_the_clients_words_too(local, tmp_path):
    dialect = saved(tmp_path, '[read]\n"55=TEST" = "55=ZVZZT"\n"54=X" = "54=5"')
    peer = local(session_defaults={"dialect": dialect}).logon(version="FIX.4.4")
    peer.order("11=buy|55=TEST", without=[47])
    peer.order("11=short|55=TEST|54=X|44=11.00", without=[47])
    peer.drain()
    peer.send("q", f"11=q|530=7|54=X|60={peer.stamp()}")
    peer.expect("35=r|533=1")
    peer.expect("11=short|150=4")
    peer.send("AF", "584=s|585=1|55=TEST")
    peer.expect("11=buy|150=I|911=1")


def test_books_are_reconciled_by_what_a_side_means(local, tmp_path):
    gateway = local(session_defaults={"dialect": saved(tmp_path, '[read]\n"54=B" = "54=1"')})
    gateway.house("sell", 40, "10.00")
    peer = gateway.logon()
    peer.order("11=a|54=B")
    peer.send("F", "11=b|41=a|54=B")
    assert gateway.call("POST", "/sessions/BROKER1/reconcile", {"positions": {"ZVZZT": 40}})["agrees"]
    assert "request_mismatch" not in gateway.findings()


def test_a_rewritten_file_is_read_by_the_next_start_and_fails_no_logon_meanwhile(local, tmp_path):
    for desk in "AB":
        gateway = local(session_defaults={"dialect": saved(tmp_path, f'[add.all]\n20002 = "{desk}"')})
        saved(tmp_path, "half written")
        peer = gateway.logon()
        peer.order()
        peer.expect(f"150=0|20002={desk}")


@pytest.mark.parametrize("fields", ["354=9|58=x|355=abc", "355=abc|354=9", "354=9", "355=abc"])
def test_a_data_field_is_echoed_only_with_its_own_length(local, tmp_path, fields):
    peer = local(session_defaults={"dialect": saved(tmp_path, "echo = [354, 355]")}).logon()
    peer.order(fields)
    peer.expect("150=0", absent=[354, 355])
    peer.order("11=a|354=2|355=ok")
    peer.expect("150=0")
    peer.send("G", f"11=b|41=a|38=50|{fields}")
    peer.expect("150=5|354=2|355=ok")


def test_an_echoed_tag_comes_back_with_any_value_that_was_taken(local, tmp_path):
    peer = local(session_defaults={"dialect": saved(tmp_path, "echo = [59, 847]")}).logon(version="FIX.4.4")
    peer.order("59=R|847=1001")
    peer.expect("150=0|59=R|847=1001")


def test_a_named_value_need_not_be_of_its_fields_type(local, tmp_path):
    path = saved(tmp_path, 'read = { "59=NOW" = "59=3", "44=MKT" = "40=1", "114=X" = "" }')
    gateway = local(session_defaults={"dialect": path})
    gateway.house("sell", 40, "11.00")
    gateway.quote("ZVZZT", "9.00", "11.00", ask_size=100)
    peer = gateway.logon()
    peer.order("38=40|59=NOW|44=MKT|114=X")
    peer.expect("150=0|59=NOW")
    peer.expect("150=2|31=11.00")
    peer.order("59=SOON")
    peer.expect("35=3|371=59|373=6")
    assert 'name="TimeInForce" type="STRING"' in quickfix_xml(load_dialect(path).dictionary("FIX.4.2"))


@pytest.mark.parametrize(
    ("kind", "body", "answer"),
    [
        ("H", "11=a|55=ZVZZT|54=1", "8"),
        ("AF", "584=a|585=7", "8"),
        ("q", "11=a|530=7", "r"),
        ("V", "262=a|263=0|146=1|55=ZVZZT", "W"),
    ],
)
def test_a_named_tag_is_defined_on_every_request(local, tmp_path, kind, body, answer):
    gateway = local(session_defaults={"dialect": saved(tmp_path, "echo = [109, 1028]")})
    peer = gateway.logon(version="FIX.4.4")
    peer.send(kind, f"{body}|109=me|1028=N")
    peer.expect(f"35={answer}")


def test_fields_that_are_no_terms_are_translated_too(local, tmp_path):
    read = 'read = { "6000=Y" = "9619=Y", 6001 = 7692, "6002=agency" = "528=A" }'
    peer = local(session_defaults={"dialect": saved(tmp_path, read), "strict": True}).connect(
        version="FIX.4.4"
    )
    peer.logon(header="50=DESK|57=TEST")
    peer.send("F", "11=k|7700=AML")
    peer.order("11=a|6001=x|6002=agency", without=[47])
    peer.send("G", "11=b|41=a|44=0|6000=Y")
    assert [(reply[35], reply[39]) for reply in peer.drain()] == [("8", "0"), ("9", "0"), ("8", "4")]


@pytest.mark.parametrize("read", ["6000 = 11", "6000 = 41", "37 = 198"])
def test_an_orders_ids_cannot_be_translated(tmp_path, read):
    with pytest.raises(ConfigError, match="cannot be translated"):
        load_dialect(saved(tmp_path, f"[read]\n{read}"))


def test_a_tag_that_only_an_order_has_in_a_group_may_be_added(local, tmp_path):
    gateway = local(session_defaults={"dialect": saved(tmp_path, 'add.ack = { 336 = "1" }')})
    peer = stock.logon(gateway, "BROKER1", "FIX.4.4")
    peer.order()
    peer.expect("150=0|336=1")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('read = { "59=S" = "9479=Z" }', "DisplayIndicator"),
        ('read = { "59=S" = "44=ten" }', "Price"),
        ('add.fill = { 354 = 9, 355 = "short" }', "EncodedText"),
    ],
)
def test_a_value_that_could_never_work_stops_the_start(tmp_path, text, named):
    with pytest.raises(ConfigError, match=named):
        load_dialect(saved(tmp_path, text))


@pytest.mark.parametrize(("kind", "sound"), [("UTCTIMEONLY", "09:30:00.000"), ("UTCDATEONLY", "20161031")])
def test_a_dictionarys_dates_and_times_are_checked(local, tmp_path, kind, sound):
    xml = with_fields(
        "<field name='When' required='N'/>", f"<field number='7000' name='When' type='{kind}'/>"
    )
    peer = local(session_defaults={"dialect": saved(tmp_path, "", xml)}).logon(version="FIX.4.4")
    peer.order("7000=today")
    peer.expect("35=3|371=7000|373=6")
    peer.order(f"7000={sound}")
    peer.expect("150=0")
