"""A person at the order manager's keyboard, who reads the checklist and types what it says."""

import json
import subprocess
import sys
import time
from decimal import Decimal

from tests.harness.certify.support import EXAMPLES
from tests.support import PATIENCE, clean_environment


class Operator:
    """It knows only the order manager's commands and what they print."""

    def __init__(self, run):
        self.requests_typed = 0
        self._run = run
        self._program = None
        self._attempt, self._orders = None, []

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self._program is not None:
            self._program.kill()
            self._program.communicate(timeout=PATIENCE)

    def follow(self):
        done = None
        while (progress := self._run.progress())["state"] in ("running", "paused"):
            current = progress["current"]
            if current is None or current["prompt"] == done:
                time.sleep(0.05)
                continue
            done = current["prompt"]
            if self._attempt != (current["id"], current["attempt"]):
                self._attempt, self._orders = (current["id"], current["attempt"]), []
            self._act(current)

    def _type(self, command):
        print(command, file=self._program.stdin, flush=True)
        return json.loads(self._program.stdout.readline())

    def _act(self, current):
        if current["action"] == "logon" and self._program is None:
            flags = ["--port", str(self._run.fix_port), "--heartbeat", "5"]
            self._program = subprocess.Popen(
                [sys.executable, "-P", EXAMPLES / "order_manager.py", *flags],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env=clean_environment(),
            )
        elif current["action"] in ("logon", "logout"):
            self._type(current["action"])
        elif current["action"] == "answer":
            self._run.answer(answer=str(self._read_off(current["question"])))
        elif current["action"] == "send":
            self.requests_typed += 1
            reply = self._type(self._command(current))
            if "refused" in reply:
                assert self._run.answer(refused=True).is_success, (current, reply)
            elif current["msg_type"] == "D":
                self._orders.append(reply["id"])

    def _command(self, current):
        fields, given = current["fields"], current["given"]
        if current["msg_type"] == "F":
            return f"cancel {fields.get('41') or self._orders[-1]}"
        if current["msg_type"] == "G":
            name = self._orders[-1]
            shares = fields.get("38") or self._type(f"show {name}")["filled"] + int(given["open"])
            return f"replace {name} {shares} {fields['44']}"
        side, price = "buy" if fields["54"] == "1" else "sell", fields.get("44", "market")
        if "44" in current["work_out"]:
            limit, tick = Decimal(given["limit"]), Decimal("0.01" if given["group"] == "C" else "0.05")
            price = limit - limit % tick + (tick if side == "sell" and limit % tick else 0)
        return f"{side} {fields['55']} {fields['38']} {price} {'ioc' if fields.get('59') == '3' else 'day'}"

    def _read_off(self, question):
        if question["name"] == "position":
            return self._type("show")["positions"].get(question["symbol"], 0)
        orders = [self._type(f"show {name}") for name in question["cl_ord_ids"] or self._orders]
        return {
            "open_quantity": sum(order["open"] for order in orders if order["status"] != "pending new"),
            "working_quantity": sum(order["open"] for order in orders),
            "filled_quantity": sum(order["filled"] for order in orders),
            "filled_value": sum(order["filled"] * Decimal(order["average_price"] or 0) for order in orders),
            "limit_price": orders[0]["price"],
        }[question["name"]]
