"""QuickFIX's own dictionaries, as the judge of what we send."""

from functools import cache
from importlib.metadata import files

import quickfix

VERSIONS = ["FIX.4.2", "FIX.4.4", "FIXT.1.1"]
APPLICATION_FILES = {"FIX.4.2": "FIX42.xml", "FIX.4.4": "FIX44.xml", "FIXT.1.1": "FIX50SP2.xml"}


def stock_path(name):
    return str(next(each.locate() for each in files("quickfix-py") if each.name == name))


@cache
def _dictionary(name):
    return quickfix.DataDictionary(stock_path(name))


def complaint(raw, application=None):
    """What QuickFIX holds against a message, or None."""
    text = raw.decode("latin-1").encode("ascii", "replace").decode()
    version = text[2 : text.index("\x01")]
    application = _dictionary(application or APPLICATION_FILES[version])
    transport = _dictionary("FIXT11.xml") if version == "FIXT.1.1" else application
    try:
        message = quickfix.Message(text, transport, application, raw.isascii())
        quickfix.DataDictionary.validate(message, transport, transport if message.isAdmin() else application)
    except quickfix.FIXException as error:
        return f"{error}: {text.replace(chr(1), '|')}"
    return None


def logon(gateway, sender, version, header="", extra="", application=None):
    """A peer that fails the test if it is sent anything that the stock dictionary refuses."""
    peer = gateway.connect(sender, version)
    receive_raw = peer.receive_raw

    def validated():
        raw = receive_raw()
        assert raw is None or complaint(raw, application) is None, complaint(raw, application)
        return raw

    peer.receive_raw = validated
    peer.logon(extra, header)
    return peer
