"""The way in for commands: open a log, and afterwards say why it gave nothing."""

from pathlib import Path

from ...config.config_error import ConfigError
from ...gateway.fix.validation import quoted
from .log_file import read_chunks
from .log_reader import LogReader
from .parties import ClientLog


def open_log(path: Path, sender: str | None = None) -> ClientLog:
    return ClientLog(LogReader(read_chunks(path)), sender)


def nothing_found(path: Path, log: ClientLog, sender: str | None) -> ConfigError:
    reader = log.reader
    if reader.messages:
        others = ", ".join(quoted(name) for name in sorted(log.senders)[:20])
        return ConfigError(f"{path}: no message is from or to {sender}" + (others and f"; it has {others}"))
    first = "".join(f" (line {each.line}: {each.why})" for each in reader.unreadable[:1])
    return ConfigError(f"{path}: no FIX message was found{first}")


def unreadable_in_words(reader: LogReader, most: int = 10) -> list[str]:
    named = [f"Line {each.line} could not be read: {each.why}." for each in reader.unreadable[:most]]
    rest = reader.unreadable_count - len(named)
    return [*named, f"Nor could {rest:,} more."] if rest else named
