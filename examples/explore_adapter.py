"""Lets `tickgate explore` drive the example order manager, which knows only the symbols in its profile:

tickgate explore --profile examples/certification_profile.toml -- python examples/explore_adapter.py
"""

import json
import os
import sys
from decimal import Decimal

from order_manager import OrderManager, RefusedError, parse_options

FLAGS = {"host": "HOST", "port": "FIX_PORT", "sender": "SENDER", "target": "COMP_ID"}
manager = OrderManager(
    parse_options([f"--{flag}={os.environ[f'TICKGATE_{name}']}" for flag, name in FLAGS.items()])
)
ids = {}  # The order manager's name for each ref.


def obey(request):
    match request:
        case {"do": "order", "ref": ref, "symbol": symbol, "side": side, "quantity": shares, "price": price}:
            ids[ref] = manager.enter(side, symbol, shares, Decimal(price)).id
        case {"do": "cancel", "ref": ref}:
            manager.cancel(ids[ref])
        case {"do": "replace", "ref": ref, "quantity": shares, "price": price}:
            manager.replace(ids[ref], shares, Decimal(price))
        case {"do": "books"}:
            books = manager.books
            orders = {ref: books.orders[name] for ref, name in ids.items()}
            figures = [
                {"ref": ref, "working": order.open, "filled": order.filled, "value": str(order.value)}
                for ref, order in orders.items()
            ]
            return {"orders": figures, "positions": books.positions()}
    return {}


try:
    manager.logon()
    for line in sys.stdin:
        try:
            answer = obey(json.loads(line))
        except RefusedError as error:
            answer = {"refused": str(error)}
        print(json.dumps(answer), flush=True)
finally:
    manager.close()
