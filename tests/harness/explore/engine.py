"""A small FIX engine for the order manager beside it. It shares no code with the product.

`traits` holds the names of its habits, which are sound, and of its flaws. `flaws.py` describes each.
"""

import re
import select
import socket
import threading
import time
from contextlib import suppress

TRAILER = re.compile(rb"\x0110=\d{3}\x01")


def timestamp():
    now = time.time()
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(now)) + f".{int(now % 1 * 1000):03}"


class Engine:
    def __init__(self, addresses, sender, target, version, traits, application):
        self.traits, self.application = traits, application
        self.addresses, self.version = addresses, version
        self.header = {49: sender, 56: target} | ({50: "DESK", 57: "TEST"} if "bats" in traits else {})
        self.lock = threading.RLock()
        self.next_in = self.next_out = 1
        self.sent = {}
        self.socket = None
        self.is_closed = False
        self._connect(is_first=True)
        self.reader = (
            None if "no_thread" in traits else threading.Thread(target=self._read_forever, daemon=True)
        )
        if self.reader:
            self.reader.start()

    def close(self):
        with self.lock, suppress(OSError):
            self.is_closed = True
            self.socket.shutdown(socket.SHUT_RDWR)
        if self.reader:
            self.reader.join()
        self.socket.close()

    def send(self, msg_type, body):
        with self.lock:
            number, self.next_out = self.next_out, self.next_out + 1
            self.sent[number] = (msg_type, body, timestamp())
            self._write(msg_type, number, body)
            return number

    def poll(self):
        """With no thread, the socket is read only when its owner is called."""
        while not self.reader and select.select([self.socket], [], [], 0)[0]:
            self._read()

    def _connect(self, is_first=False):
        if not is_first and not self.has_logged_on:
            self.addresses.reverse()
        self.socket = socket.create_connection(self.addresses[0])
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.buffer, self.early, self.asked_through, self.has_logged_on = b"", {}, 0, False
        self.is_reconnection = not is_first
        logon = {98: 0, 108: 30}
        if is_first or "resets_at_reconnect" in self.traits:
            self.next_in = self.next_out = 1
            logon[141] = "Y"
        self.send("A", logon | ({1137: 9} if self.version == "FIXT.1.1" else {}))

    def _write(self, msg_type, number, body, more_header=None):
        fields = {35: msg_type, 34: number, 52: timestamp()} | self.header | (more_header or {}) | body
        text = "".join(f"{tag}={value}\x01" for tag, value in fields.items())
        data = f"8={self.version}\x019={len(text)}\x01{text}".encode()
        with suppress(OSError):
            self.socket.sendall(data + b"10=%03d\x01" % (sum(data) % 256))

    def _read_forever(self):
        while not self.is_closed:
            self._read()

    def _read(self):
        try:
            data = self.socket.recv(1 << 16)
        except OSError:
            data = b""
        with self.lock:
            if data:
                self._take(data)
            elif not self.is_closed:
                self.socket.close()
                try:
                    self._connect()
                except OSError:
                    self.is_closed = True

    def _take(self, data):
        self.buffer = data if "assumes_whole_messages" in self.traits else self.buffer + data
        while trailer := TRAILER.search(self.buffer):
            raw, self.buffer = self.buffer[: trailer.end() - 1], self.buffer[trailer.end() :]
            if raw.startswith(b"8=FIX"):
                pairs = (field.partition("=") for field in raw.decode("latin-1").split("\x01"))
                self._receive({int(tag): value for tag, _, value in pairs})
            elif "assumes_whole_messages" in self.traits:
                self.next_in += 1

    def _receive(self, message):
        number, msg_type = int(message[34]), message[35]
        if msg_type == "2" and message.get(43) != "Y":
            self._resend(int(message[7]), int(message[16]) or self.next_out - 1)
        if msg_type == "A":
            self.has_logged_on = True
            if "trusts_logon_number" in self.traits:
                self.next_in = number
            if self.is_reconnection:
                self.application.on_reconnect()
        if number > self.next_in:
            self._gap(number, message)
        elif number == self.next_in:
            self._act(message)
        elif "takes_duplicates" in self.traits and msg_type == "8":
            self.application.on_message(message)
        while self.next_in in self.early:
            self._act(self.early.pop(self.next_in))
        self.early = {number: each for number, each in self.early.items() if number > self.next_in}
        if self.early and self.next_in > self.asked_through:
            self._ask_up_to(min(self.early))

    def _gap(self, number, message):
        is_awaiting = self.next_in <= self.asked_through
        if is_awaiting and "jumps_second_gap" in self.traits and number > self.highest + 1:
            self.next_in, self.early = number, {}
            self._act(message)
            return
        self.highest = number
        if "discards_early" not in self.traits:
            self.early[number] = message
        if not is_awaiting:
            self._ask_up_to(number)

    def _ask_up_to(self, number):
        self.asked_through = number - 1
        self.send("2", {7: self.next_in, 16: number - 1 if "closed_ranges" in self.traits else 0})

    def _act(self, message):
        msg_type = message[35]
        self.next_in = int(message[36]) if msg_type == "4" else self.next_in + 1
        if msg_type == "4" and "gap_fill_off_by_one" in self.traits:
            self.next_in += 1
        is_ignored = message.get(43) == "Y" and "ignores_poss_dup" in self.traits
        if msg_type == "1":
            self.send("0", {112: message[112]})
        elif msg_type in ("8", "9", "3", "j", "UCC") and not is_ignored:
            self.application.on_message(message)

    def _resend(self, first, last):
        skipped = []
        for number in range(first, last + 1):
            msg_type, body, sent_at = self.sent[number]
            is_request = msg_type in ("D", "F", "G")
            if is_request and "resends_as_new" in self.traits:
                self.send(msg_type, body)
            if is_request and not self.traits & {"gap_fills", "resends_as_new"}:
                self._write(msg_type, number, body, {43: "Y", 122: sent_at})
            else:
                self._write("4", number, {123: "Y", 36: number + 1}, {43: "Y", 122: sent_at})
                skipped += [body[11]] if is_request else []
        for cl_ord_id in skipped if "gap_fills" in self.traits else []:
            self.application.on_gap_filled(cl_ord_id)
