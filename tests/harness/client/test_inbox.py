"""The indexes that make `expect` quick must never change which message it takes."""

from random import Random

import pytest

from tickgate.fix.dictionary import FIX44, dictionary_for
from tickgate.fix.message import Message as Parsed
from tickgate.fix.pattern import Pattern
from tickgate.harness.client.inbox import Expectation, Inbox
from tickgate.harness.client.named_message import named

DICTIONARY = dictionary_for(FIX44)
VALUES = {
    1: ["A", "A B", "0A", "10", "100"],
    44: ["10", "10.0", "010.00", "1", "0", "-0", ".5", "0.50", "100"],
    55: ["GEF", "GEF B"],
    65: ["B"],
    150: ["0", "F", "2"],
}


def some_fields(random):
    return {tag: random.choice(values) for tag, values in VALUES.items() if random.random() < 0.4}


@pytest.mark.parametrize("seed", range(3))
def test_it_takes_what_a_plain_search_would(seed):
    random, inbox, unread = Random(seed), Inbox(), []
    for number in range(400):
        order_id = str(random.randrange(40))
        unread.append(Parsed.of({35: "8", 17: str(number), 37: order_id, **some_fields(random)}.items()))
        inbox.add(unread[-1])
        wanted = some_fields(random)
        if random.random() < 0.5:
            first = next(filter(Pattern(wanted).matches, unread), None)
            assert inbox.take(Expectation(DICTIONARY, [wanted])) is first
            place = unread.index(first) + 1 if first else 0
            unread[:place] = [each for each in unread[:place] if each.get(37) != first.get(37)]
    assert inbox.take_all() == unread != []


@pytest.mark.parametrize(
    "wanted",
    [
        lambda name: named(Parsed.of([(11, name)])),
        lambda name: {"Account": name},
        lambda name: {"ExecType": "Canceled"},
    ],
)
def test_messages_that_are_passed_over_are_not_read_again_for_each_call(wanted, monkeypatch):
    inbox, tried, matches = Inbox(), [], Pattern.matches
    monkeypatch.setattr(Pattern, "matches", lambda self, message: tried.append(1) or matches(self, message))
    names = [f"o{number}" for number in range(200)]
    for name, exec_type in [(f"x{name}", "0") for name in names] + [(name, "4") for name in names]:
        inbox.add(Parsed.of([(35, "8"), (11, name), (1, name), (37, name), (150, exec_type)]))
    for name in reversed(names):
        assert inbox.take(Expectation(DICTIONARY, [wanted(name)])).get(150) == "4"
    assert len(tried) <= 2 * len(names)
