/* The engine's C twins. twins.h says what they are. */

/* packing.py */

enum { LONGEST_NUMBER = 10 + 1 };

/* Each store writes a spare byte. As a single byte it could be part of the BytesWriter, for all that the
 * compiler knows, which would then read the writer's fields again for every number. */
typedef uint16_t __attribute__((aligned(1))) TwoBytes;

static INLINE uint8_t *put_number(uint8_t *to, int64_t value) {
    uint64_t rest = (uint64_t)value << 1 ^ (uint64_t)(value >> 63);
    for (; rest > 127; rest >>= 7) *(TwoBytes *)to++ = rest | 128;
    *(TwoBytes *)to = rest;
    return to + 1;
}

INLINE char TWIN(packing___write_number)(PyObject *out, int64_t value) {
    uint8_t *to = room_for(out, LONGEST_NUMBER);
    return to ? end_at(out, put_number(to, value)) : PLAIN(packing___write_number)(out, value);
}

char TWIN(packing___write_bytes)(PyObject *out, PyObject *value) {
    uint8_t *to = room_for(out, LONGEST_NUMBER + SIZE(value));
    if (!to) return PLAIN(packing___write_bytes)(out, value);
    return end_at(out, put_bytes(put_number(to, SIZE(value)), BYTES(value), SIZE(value)));
}

char TWIN(packing___write_text)(PyObject *out, PyObject *value) {
    Py_ssize_t size = PyUnicode_GET_LENGTH(value);
    uint8_t *to = PyUnicode_IS_COMPACT_ASCII(value) ? room_for(out, LONGEST_NUMBER + size) : NULL;
    if (!to) return PLAIN(packing___write_text)(out, value);
    return end_at(out, put_bytes(put_number(to, size), PyUnicode_1BYTE_DATA(value), size));
}

PyObject *TWIN(packing___view_of)(PyObject *out) {
    BytesWriterObject *writer = (BytesWriterObject *)out;
    if (writer->len < 1024) return PLAIN(packing___view_of)(out); /* A view takes longer to make than this copy. */
    return PyMemoryView_FromMemory(writer->buf, writer->len, PyBUF_READ);
}

INLINE int64_t TWIN(packing___hash_of)(PyObject *text) {
    Py_hash_t known = ((PyASCIIObject *)text)->hash;
    return known == -1 ? PyObject_Hash(text) : known;
}

INLINE char TWIN(packing___prefetch_item)(PyObject *items, int64_t index) {
    __builtin_prefetch(((PyListObject *)items)->ob_item + index);
    return DONE;
}

INLINE char TWIN(packing___hide_from_collector)(PyObject *items) {
    PyObject_GC_UnTrack(items);
    return DONE;
}

/* ladder.py. The plain code would count a reference to each level that it moves, and so read them all. */

typedef tickgate___engine___model___ladder___BlockObject Block;
typedef tickgate___engine___model___ladder___LadderObject Ladder;
typedef tickgate___engine___model___ladder___LevelObject Level;

char TWIN(ladder___Block___insert)(PyObject *self, int64_t index, PyObject *level) {
    VecI64 *keys = &((Block *)self)->m__keys;
    VecT *levels = &((Block *)self)->_levels;
    Py_ssize_t count = keys->len;
    if (!keys->items || !levels->items || count != levels->len || index < 0 || index > count ||
        count == Py_SIZE(VEC_I64_BUF(*keys)) || count == Py_SIZE(VEC_T_BUF(*levels)))
        return PLAIN(ladder___Block___insert)(self, index, level);
    PyObject *beyond_end = levels->items[count]; /* `pop` leaves a reference there. */
    if (index < count) {
        memmove(keys->items + index + 1, keys->items + index, (count - index) * sizeof *keys->items);
        memmove(levels->items + index + 1, levels->items + index, (count - index) * sizeof *levels->items);
    }
    keys->items[index] = ((Level *)level)->_key, levels->items[index] = Py_NewRef(level);
    keys->len = levels->len = count + 1;
    Py_XDECREF(beyond_end);
    return DONE;
}

char TWIN(ladder___Block___remove)(PyObject *self, int64_t index) {
    VecI64 *keys = &((Block *)self)->m__keys;
    VecT *levels = &((Block *)self)->_levels;
    Py_ssize_t last = keys->len - 1;
    if (keys->len != levels->len || index < 0 || index > last) return PLAIN(ladder___Block___remove)(self, index);
    PyObject *level = levels->items[index];
    if (index < last) {
        memmove(keys->items + index, keys->items + index + 1, (last - index) * sizeof *keys->items);
        memmove(levels->items + index, levels->items + index + 1, (last - index) * sizeof *levels->items);
    }
    levels->items[last] = NULL;
    keys->len = levels->len = last;
    Py_DECREF(level);
    return DONE;
}

/* market_state.py */

INLINE char TWIN(market_state___MarketState____empty_events)(PyObject *self) {
    PyObject *events = ((tickgate___engine___state___market_state___MarketStateObject *)self)->_events;
    return Py_REFCNT(events) == 1 ? clear_list(events) : PLAIN(market_state___MarketState____empty_events)(self);
}
