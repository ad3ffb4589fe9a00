"""A dialect file's `read` table: the client's fields and values, put into our words."""

from functools import lru_cache
from typing import Final, final

from librt.vecs import extend, vec

from ...config.dialect import Fields
from ...fix import tags
from ...fix.message import Message, Selection, Shape

_LONGEST_KEY: Final = 1024  # That is worth remembering.


@final
class _Translation:
    """What the client's values of one tag mean. Its "" stands for any value, and ours for that same one."""

    def __init__(self, tag: int, ours: dict[str, list[tuple[int, str]]]) -> None:
        self.tag: Final = tag
        self._ours: Final = ours
        self._for_any: Final = self._ours.get("")

    def apply(self, message: Message, changes: dict[int, str]) -> None:
        """Ours replace any field with the same tag, except in ExecInst(18), which is a list."""
        value = message.get(self.tag)
        for word in value.split(" ") if self.tag == tags.EXEC_INST else [value]:
            ours = self._ours.get(word, self._for_any)
            if ours is None:
                continue
            if self.tag == tags.EXEC_INST:
                listed = changes.get(self.tag, value).split()
                changes[self.tag] = " ".join([each for each in listed if each != word])
            elif self.tag not in changes:
                changes[self.tag] = ""
            for tag, our_value in ours:
                before = changes.get(tag, message.get(tag)) if tag == tags.EXEC_INST else ""
                changes[tag] = f"{before} {our_value or word}" if before else our_value or word


@final
class _Translated:
    """A dropped field keeps its place, under a tag that nothing reads. Ours come after all the client's."""

    def __init__(self, sent: Shape, changes: dict[int, str]) -> None:
        added = [tag for tag, value in changes.items() if value]
        self.shape: Final = Shape.of(
            sent.msg_type, [0 if tag in changes else tag for tag in sent.tags] + added
        )
        self.added: Final = vec[str]([changes[tag] for tag in added])


@final
class _Translator:
    """For messages of one shape. Clients use a few values over and over, so each is translated once."""

    def __init__(self, translations: list[_Translation], shape: Shape) -> None:
        self._shape: Final = shape
        self._translations: Final = [each for each in translations if each.tag in shape.places]
        read = {each.tag for each in self._translations}
        self._read: Final = Selection(shape, read | {tags.EXEC_INST} if read else read)
        self._translate: Final = lru_cache(maxsize=128)(self._new_translation)

    def apply(self, message: Message) -> Message:
        if not self._translations:
            return message
        key = self._read.key(message)
        translated = self._translate(key) if len(key) <= _LONGEST_KEY else self._new_translation(key)
        if translated is None:
            return message
        values = vec[str](capacity=len(message.values) + len(translated.added))
        return Message(
            message.raw, translated.shape, extend(extend(values, message.values), translated.added)
        )

    def _new_translation(self, key: str) -> _Translated | None:
        fields, changes = self._read.fields(key), dict[int, str]()
        for translation in self._translations:
            translation.apply(fields, changes)
        return _Translated(self._shape, changes) if changes else None


@final
class Translations:
    def __init__(self, read: dict[tuple[int, str], Fields]) -> None:
        by_tag: dict[int, dict[str, list[tuple[int, str]]]] = {}
        for (tag, value), ours in read.items():
            by_tag.setdefault(tag, {})[value] = list(ours)
        self._each: Final = [_Translation(tag, meanings) for tag, meanings in by_tag.items()]

    def apply(self, message: Message) -> Message:
        translator: _Translator | None = message.shape.derived.get(self)
        if translator is None:
            translator = message.shape.derived[self] = _Translator(self._each, message.shape)
        return translator.apply(message)
