"""Answers about sessions and their messages."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

Direction = Literal["in", "out"]


class Occurrence(BaseModel):
    time: datetime = Field(description="When it happened.")
    text: str = Field(description="What happened.")
    seq_num: int | None = Field(description="The MsgSeqNum(34) of the message at fault.")
    cl_ord_id: str | None = Field(description="That message's ClOrdID(11).")
    message_id: int | None = Field(description="That message's id in `GET /messages`.")


class FindingView(BaseModel):
    """Something that the client does, and should not. Each kind appears once."""

    kind: str = Field(description="A short name that stays the same, such as `request_mismatch`.")
    severity: Literal["error", "note"] = Field(description="A note is what only this venue minds.")
    text: str = Field(description="An instance of it, in words.")
    tag: int | None = Field(description="The tag at issue, if there is one.")
    field: str | None = Field(description="That tag with its name, as in `Price(44)`.")
    rule: str = Field(description="The rule, or the section of the FIX standard.")
    count: int = Field(description="How often it has happened.")
    first_time: datetime = Field(description="When it first happened.")
    last_time: datetime = Field(description="When it last happened.")
    occurrences: list[Occurrence] = Field(description="Some of the times that it happened, oldest first.")


class SessionView(BaseModel):
    session: str = Field(
        description="SENDER, with :SUBID if it is listed so, and @COMPID off the first venue."
    )
    venue: str = Field(description="The CompID that it logs on to.")
    state: Literal["logged_on", "logging_out", "disconnected"] = Field(
        description="`logging_out` while the gateway waits for the answer to its Logout."
    )
    fix_version: str | None = Field(description="Its BeginString(8). Null until a Logon settles it.")
    peer: str | None = Field(description="The client's address, while it is connected.")
    since: datetime | None = Field(description="When it logged on, while it is connected.")
    heartbeat: int | None = Field(description="HeartBtInt(108) in seconds, while it is connected.")
    next_in: int = Field(description="The MsgSeqNum(34) that the gateway expects next.")
    next_out: int = Field(description="The MsgSeqNum(34) that the gateway sends next.")
    backlog: int = Field(description="The bytes that wait for the client to read what came before.")
    open_orders: int = Field(description="How many of its orders are open.")
    strict: bool = Field(description="Whether it is refused what the real venue refuses.")
    dialect: str | None = Field(description="`bats`, `standard` or a file. Null until a Logon has chosen.")
    locked_out: bool = Field(
        description="Whether its new orders are rejected, after a kill or a mass cancel."
    )
    gross_notional: str | None = Field(
        description="The day's fills plus its open orders, in dollars. Null without `max_gross_notional`."
    )
    findings: list[FindingView] = Field(description="What the client does that it should not.")
    audit_complete: bool = Field(
        description="Whether `findings` is known to cover all its messages. If not, ask for it again."
    )


class RefusedLogonView(BaseModel):
    time: datetime = Field(description="When it was refused.")
    peer: str = Field(description="The client's address.")
    sender: str = Field(description="The SenderCompID that it gave, if that could be read.")
    why: str = Field(description="The cause, with the value expected.")


class Sessions(BaseModel):
    sessions: list[SessionView] = Field(description="Those in the config, and those that have logged on.")
    refused_logons: list[RefusedLogonView] = Field(description="The latest 100, newest first.")


class SentMessage(BaseModel):
    seq_num: int = Field(description="The MsgSeqNum(34) that it was given.")
    connected: bool = Field(description="False if the client is absent: it can ask for a resend.")


class FieldView(BaseModel):
    tag: int = Field(description="Its number.")
    name: str = Field(description="Empty if the dictionary lacks it.")
    value: str = Field(description="As it was sent. A password is masked.")
    meaning: str = Field(description="The value in words, where it is a code.")


class MessageView(BaseModel):
    id: int = Field(description="Ids rise, but are not consecutive.")
    time: datetime = Field(description="When the gateway handled it.")
    session: str = Field(description="The session's name.")
    direction: Direction = Field(description="`in` is from the client.")
    type: str = Field(description="Its MsgType(35).")
    name: str = Field(description="The type's name, such as `NewOrderSingle`.")
    raw: str = Field(description="With | for SOH.")
    fields: list[FieldView] = Field(description="In the order sent.")


class Messages(BaseModel):
    messages: list[MessageView] = Field(description="Newest first; with `after`, oldest first.")
    cursor: int = Field(description="Give it as `after` or `before`, as this page did, for the next page.")
    end: int = Field(description="Give it as `after` for only the messages that are yet to come.")
    cut_short: bool = Field(description="Whether `within_mb` ended the search.")


class WireMessage(BaseModel):
    id: int = Field(description="Give it as `after` for what followed. Ids rise, but are not consecutive.")
    time: datetime = Field(description="When it crossed the socket.")
    session: str = Field(description="The session's name, or the one that a refused Logon gave.")
    direction: Direction = Field(description="`in` is from the client.")
    raw: str = Field(description="With | for SOH. A password is masked.")
    note: str = Field(description="`dropped` by a fault, `garbled`, `refused`, or empty.")
    type: str | None = Field(default=None, description="With `decode`: its MsgType(35).")
    name: str | None = Field(default=None, description="With `decode`: the type's name.")
    fields: list[FieldView] | None = Field(default=None, description="With `decode`: in the order sent.")


class WireMessages(BaseModel):
    messages: list[WireMessage] = Field(description="Oldest first.")
    since: datetime | None = Field(description="From when the log is complete. Null if it is off.")
    end: int = Field(description="Give it as `after` for only the traffic that is yet to come.")
    cut_short: bool = Field(description="Whether `within_mb` ended the search.")
