"""Traffic from a script. `>` is the client and `<` the venue; each line comes a second after the last.

A line may begin `+0.2` for another delay. It may give its own 34, and numbering goes on from the highest.
"""

from datetime import datetime, timedelta

from tests.support import frame

START = datetime(2016, 11, 1, 14, 30)
TERMS = "55=ACME|54=1|38=100|40=2|44=10.05|47=A"
LOGONS = ["> 35=A|98=0|108=30", "< 35=A|98=0|108=30"]
RESET = ["> 35=A|34=1|98=0|108=30|141=Y", "< 35=A|34=1|98=0|108=30|141=Y"]


def pairs(text):
    return dict(field.split("=", 1) for field in text.split("|") if field)


def written(defaults, changes):
    """A field that is changed to `-` is left out."""
    return "|".join(
        f"{tag}={value}" for tag, value in (pairs(defaults) | pairs(changes)).items() if value != "-"
    )


def order(name, changes=""):
    return "> " + written(f"35=D|11={name}|{TERMS}|60=now", changes)


def replace(name, of, changes=""):
    return "> " + written(f"35=G|11={name}|41={of}|{TERMS}|60=now", changes)


def cancel(name, of, changes=""):
    return "> " + written(f"35=F|11={name}|41={of}|55=ACME|54=1|60=now", changes)


def report(name, status, changes=""):
    leaves = 0 if status in "248C" else 100
    return "< " + written(f"35=8|37=X1|11={name}|17=e#|150={status}|39={status}|151={leaves}", changes)


def refusal(name):
    return f"< 35=9|37=X1|11={name}|39=0|434=2"


def after(seconds, line):
    return f"+{seconds} {line}"


def messages(script, version="FIX.4.2", client="DESK", sub_id="0001"):
    """Each as (from the client, its bytes)."""
    numbers, now = {">": 0, "<": 0}, START
    for place, line in enumerate(script):
        delay, line = line[1:].split(" ", 1) if line[0] == "+" else (1, line)
        now += timedelta(seconds=float(delay))
        way, given, stamp = line[0], pairs(line[2:]), f"{now:%Y%m%d-%H:%M:%S.%f}"[:-3]
        number = int(given.get("34", numbers[way] + 1))
        is_restart = given["35"] == "A" and number == 1
        numbers[way] = number if is_restart else max(numbers[way], number, int(given.get("36", 0)) - 1)
        names = (
            f"49={client}|50={sub_id}|56=VENUE|57=TEST" if way == ">" else f"49=VENUE|56={client}|57={sub_id}"
        )
        flags = "".join(f"|{tag}={given[tag]}" for tag in ("43", "97") if tag in given)
        body = written(f"35={given['35']}|{names}|34={number}|52=now{flags}", line[2:])
        yield way == ">", frame(body.replace("=now", f"={stamp}").replace("=e#", f"=e{place}") + "|", version)


def log_of(script, **options):
    return b"".join(data + b"\n" for _, data in messages(script, **options))
