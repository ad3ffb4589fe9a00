"""The test client's session protocol, with the flaws that such an engine may have."""

from tests.support import stamp

HEARTBEAT = 5


class Engine:
    """It shares nothing with QuickFIX, or with tickgate's own client."""

    def __init__(self, client, sender, deliver, on_gap_fill, target=None):
        self.has, self.sender, self._target = client.has, sender, target
        self.peer = None
        self._client, self._deliver, self._on_gap_fill = client, deliver, on_gap_fill
        self._next_in = self._next_out = 1
        self._early, self._sent = {}, {}

    def stamp(self, seconds=0):
        return stamp(seconds, self._client.run.clock.now())

    @property
    def _now(self):
        return self._client.run.clock.elapsed() / 1e9

    def log_on(self):
        self.close()
        version, terms = self._client.version, f"98=0|108={HEARTBEAT}"
        if self.has("resets numbers on reconnect"):
            self._next_in = self._next_out = 1
            terms += "|141=Y"
        terms += f"|789={self._next_in}" * self.has("uses 789") + "|1137=9" * (version == "FIXT.1.1")
        self._asked_up_to, self._early, self._leaving, self._testing = 0, {}, False, False
        self._heard = self._now
        self.peer = self._client.run.connect(self.sender, self._target, version, self._next_out)
        self.send("A", terms)

    def log_out(self):
        self._leaving = True
        if not self.has("hangs up without a Logout"):
            self.send("5")
        if self.has("hangs up without a Logout") or self.has("closes without waiting for the Logout"):
            self.close()

    def close(self):
        if self.peer is not None:
            self._next_out = self.peer.next_out
            self.peer.close()
            self.peer = None

    def send(self, msg_type, body="", header=""):
        if self.peer is None:
            return
        if "34=" not in header:
            self._sent[self.peer.next_out] = (msg_type, body)
        sub_ids = "50=DESK|57=PROD" if self.has("has the wrong TargetSubID") else "50=DESK|57=TEST"
        if msg_type != "A" and self.has("sends SubIDs only on the Logon"):
            sub_ids, self.peer.sub_ids = "", {}
        self._spoke = self._now
        self.peer.send(msg_type, body, f"{sub_ids}|{header}")

    def keep_time(self):
        if self.peer is None:
            return
        silence, now = self._now - self._heard, self._now
        interval = 0.3 if self.has("sends heartbeats too fast") else HEARTBEAT
        if silence >= 2 * HEARTBEAT and self._testing and not self.has("never hangs up"):
            self.close()
        elif silence >= 1.2 * HEARTBEAT and not self._testing:
            self._testing, self._heard = True, now - 1.2 * HEARTBEAT
            self.send("1", "112=THERE")
        elif now - self._spoke >= interval and not self.has("misses heartbeats"):
            self.send("0")

    def read(self):
        while self.peer and (self.peer._buffer or self.peer.socket.output or self._was_dropped()):
            if self._is_cut_short():
                return
            raw = self.peer.receive_raw()
            if raw is None:
                self.close()
            elif sum(raw[:-7]) % 256 == int(raw[-4:-1]) or self.has("verifies no checksums"):
                self._heard, self._testing = self._now, False
                pairs = (pair.split("=", 1) for pair in raw.decode("latin-1").split("\x01")[:-1])
                self._sequence({int(tag): value for tag, value in pairs})

    def _was_dropped(self):
        line = self.peer.socket
        return line.is_dropped or (line.link.closed and not line.link.backlog)

    def _is_cut_short(self):
        return (
            b"\x0110=" not in (self.peer._buffer + self.peer.socket.output)[:-4] and not self._was_dropped()
        )

    def _sequence(self, message):
        number = int(message[34])
        if message[35] == "4" and message.get(123) != "Y":
            self._hard_reset(int(message[36]))
        elif number < self._next_in:
            self._too_low(message)
        else:
            is_second_gap = self._early and number > max(self._early) + 1
            if self.has("ignores a gap") or (is_second_gap and self.has("jumps a second gap")):
                self._next_in = number
            elif number > self._next_in:
                self._ask_for_resend(message)
            self._early[number] = message
            while self.peer and (due := self._early.pop(self._next_in, None)) is not None:
                self._next_in = int(due.get(36, self._next_in + 1))
                self._handle(due)

    def _ask_for_resend(self, message):
        has_asked = self._next_in <= self._asked_up_to and not self.has("sends many ResendRequests")
        if not has_asked:
            closed = self.has("asks for closed ranges") and not (message[35] == "A" and self.has("uses 789"))
            last = min([*self._early, int(message[34])]) - 1 if closed else 0
            self._asked_up_to = last or int(message[34])
            if not (message[35] == "A" and self.has("uses 789")):
                self.send("2", f"7={self._next_in}|16={last}")

    def _hard_reset(self, following):
        if self.has("dies on a hard SequenceReset"):
            self.close()
        elif not self.has("ignores a hard SequenceReset"):
            self._next_in = following

    def _too_low(self, message):
        if message.get(43) == "Y":
            if self.has("counts a duplicate fill") and 32 in message:
                self._deliver(message | {17: f"again{message[17]}"})
        elif not self.has("carries on after too low a number"):
            self.send("5", "58=MsgSeqNum too low")
            self.close()

    def _handle(self, message):
        kind = message[35]
        if kind == "1" and not self.has("ignores TestRequests"):
            self.send("0", f"112={message[112]}")
        elif kind == "2" and not self.has("ignores ResendRequests"):
            self._resend(int(message[7]))
        elif kind == "5":
            if not self._leaving:
                self.send("5")
            self.close()
        elif not (message.get(43) == "Y" and self.has("discards every PossDup")):
            self._deliver(message)

    def _resend(self, first):
        skipped = []
        for number in range(first, self.peer.next_out):
            msg_type, body = self._sent.get(number, ("0", ""))
            again = f"34={number}|43=Y|122={self.stamp(-1)}"
            if msg_type == "D" and not any("gap-filled" in habit for habit in self._client.habits):
                self.send(msg_type, body, again)
            else:
                self.send("4", f"123=Y|36={number + 1}", again)
                skipped += [self.cl_ord_id_at(number)] * (msg_type == "D")
        for name in skipped:
            self._on_gap_fill(name)

    def cl_ord_id_at(self, number):
        body = self._sent[number][1]
        return next((pair[3:] for pair in body.split("|") if pair.startswith("11=")), None)
