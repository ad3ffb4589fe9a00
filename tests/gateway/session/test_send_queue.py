"""The send queue against a plain list of what was added."""

import random

from tickgate.gateway.session.send_queue import SendQueue


def test_retracting_to_an_earlier_size_takes_back_exactly_what_came_after():
    luck = random.Random(1)
    for _ in range(300):
        queue, added, sizes = SendQueue(), [], []
        for number in range(luck.randint(1, 12)):
            sizes.append(queue.size)
            if luck.random() < 0.3:
                added.append(queue.mark(0))
            else:
                added.append(b"%d;" % number * luck.choice([1, 200]))
                queue.add(added[-1])
        kept = luck.randrange(len(added))
        queue.retract(sizes[kept])
        queue.add(b"after")

        assert queue.take(1) == b"".join(item for item in added[:kept] if isinstance(item, bytes)) + b"after"
        assert queue.size == 0
        marks = [(place < kept, item.done) for place, item in enumerate(added) if not isinstance(item, bytes)]
        assert all(was_kept == done for was_kept, done in marks)
