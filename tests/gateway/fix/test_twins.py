"""The compiled codec, with its C twins, against its own Python source.

TICKGATE_TWIN_ROUNDS sets the number of rounds.
"""

import importlib
import os
import random
import shutil
import sys
from importlib.resources import files
from types import SimpleNamespace

import pytest
from librt.strings import BytesWriter

from tests.support import frame
from tickgate.engine.model import packing
from tickgate.gateway.fix import message

pytestmark = pytest.mark.skipif(message.__file__.endswith(".py"), reason="only a compiled install has twins")

ROUNDS = int(os.environ.get("TICKGATE_TWIN_ROUNDS", 4000))
HEADER = "49=A|56=EDGA|34=2|52=20161101-14:30:00.123|"
BODIES = [
    f"35=D|{HEADER}11=abcdefghijklmnopq|21=1|55=ZVZZT|54=1|38=100|40=2|44=10.05|59=0|47=A|60=20161101-14:30:00|18=M|9303=B|",
    f"35=F|{HEADER}11=b|41=abc|1=AN-ACCOUNT-OF-SOME-LENGTH|54=1|55=ZVZZT|38=7|",
    f"35=A|{HEADER}98=0|108=30|95=3|96=a|b|141=Y|554=secret|",
    f"35=V|{HEADER}262=r|263=1|264=0|267=2|269=0|269=1|146=1|55=ZVZZT|",
]
PIECES = [
    "|",
    "=",
    "0",
    "9",
    "-",
    ".",
    "00",
    "|44=",
    "|0=",
    "|10000=x",
    "|9999=",
    "|95=2|96=",
    "\xff",
    "9" * 17,
]
LETTERS = bytes([chr(byte).isalpha() for byte in range(256)])
TAGS = [1, 9, 11, 35, 38, 44, 54, 55, 60, 96, 108, 554, 9303, 9999]


def modules(package, packing):
    names = ("dictionary", "framing", "message", "validation", "values", "writer")
    codec = SimpleNamespace(**{name: importlib.import_module(f"{package}.{name}") for name in names})
    codec.packing, codec.parsed, codec.out = packing, codec.message.Message(), codec.writer.Writer()
    codec.validator = codec.validation.Validator(codec.dictionary.dictionary_for(b"FIX.4.4"))
    return codec


@pytest.fixture(scope="module")
def codecs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    shutil.copytree(files("tickgate.gateway.fix"), folder / "plain", ignore=shutil.ignore_patterns("*.so"))
    shutil.copy(files("tickgate.engine.model") / "packing.py", folder / "plain")
    sys.path.append(str(folder))
    yield modules("tickgate.gateway.fix", packing), modules("plain", importlib.import_module("plain.packing"))
    sys.path.remove(str(folder))


def mutated(luck):
    body = luck.choice(BODIES)
    for _ in range(luck.randrange(4)):
        at = luck.randrange(len(body))
        body = body[:at] + luck.choice([*PIECES, "", body[at // 2 : at]]) + body[at + luck.randrange(3) :]
    data = frame(body, "FIX.4.4")
    return data if luck.random() < 0.9 else data[: luck.randrange(len(data))] + data


def copy_of(source):
    out = BytesWriter()
    source.copy_to(out)
    source.copy_to(out)  # The first may have had room, or have made some.
    return out.getvalue()


def reading(codec, data):
    framer, parsed = codec.framing.Framer(), codec.parsed
    framer.feed(data)
    seen = [int(framer.read(parsed)), framer.problem, framer.unread()]
    if seen[0] == codec.framing.Frame.WHOLE:
        problem = codec.validator.check(parsed)
        codec.out.clear()
        for tag in TAGS:
            codec.out.echo(parsed, tag)
            seen += [parsed.index(tag), parsed.has(tag), parsed.size(tag), parsed.char(tag), parsed.text(tag)]
            seen += [
                parsed.integer(tag),
                parsed.decimal(tag, 5),
                parsed.decimal(tag, 0),
                parsed.timestamp(tag),
                parsed.has_only(tag, LETTERS),
            ]
            seen += [
                parsed.equals(tag, value) for value in (b"ZVZZT", b"abc", b"1", b"", b"20161101-14:30:00")
            ]
        seen += [
            parsed.has_secrets(),
            copy_of(parsed),
            parsed.fields(),
            codec.out.written(),
            problem and (problem.reason, problem.tag, problem.text),
        ]
    return seen


def writing(codec, seed):
    luck, out, packed = random.Random(seed), codec.out, BytesWriter()
    out.begin(codec.writer.opening(b"FIX.4.2"), b"8")
    for _ in range(luck.randrange(20)):
        tag = luck.choice([*TAGS, 10_000, 123_456])
        number = luck.choice([1, 1, -1]) * (
            10 ** luck.randrange(18) * luck.randrange(3) + luck.randrange(-1, 2)
        )
        number += luck.choice([0, luck.randrange(abs(number) + 1)])
        text = "".join(
            luck.choices(luck.choice(["abc", "ab\xe9"]), k=luck.randrange(luck.choice([5, 40, 90])))
        )
        luck.choice([out.number, out.number, lambda *field: out.money(*field, luck.randint(2, 9))])(
            tag, number
        )
        luck.choice([out.text, lambda tag, text: out.value(tag, text.encode())])(tag, text)
        out.fields(text.encode()[:3])
        codec.packing.write_number(packed, number)
        codec.packing.write_text(packed, text)
        codec.packing.write_bytes(packed, text.encode())
        assert codec.packing.hash_of(text) == hash(text)
    return out.seal(), copy_of(out), bytes(codec.packing.view_of(packed))


def test_they_read_alike(codecs):
    luck, whole = random.Random(1), 0
    for _ in range(ROUNDS):
        data = mutated(luck)
        compiled, plain = (reading(codec, data) for codec in codecs)
        assert compiled == plain, data
        whole += len(plain) > 3
    assert ROUNDS // 3 < whole < ROUNDS


def test_they_write_alike(codecs):
    for seed in range(ROUNDS):
        compiled, plain = (writing(codec, seed) for codec in codecs)
        assert compiled == plain, seed
