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
    uint8_t *to = PyBytes_CheckExact(value) ? room_for(out, LONGEST_NUMBER + SIZE(value)) : NULL;
    if (!to) return PLAIN(packing___write_bytes)(out, value);
    return end_at(out, put_bytes(put_number(to, SIZE(value)), BYTES(value), SIZE(value)));
}

char TWIN(packing___write_text)(PyObject *out, PyObject *value) {
    Py_ssize_t size = PyUnicode_GET_LENGTH(value);
    uint8_t *to = PyUnicode_IS_COMPACT_ASCII(value) ? room_for(out, LONGEST_NUMBER + size) : NULL;
    if (!to) return PLAIN(packing___write_text)(out, value);
    return end_at(out, put_bytes(put_number(to, size), PyUnicode_1BYTE_DATA(value), size));
}

INLINE int64_t TWIN(packing___hash_of)(PyObject *text) {
    Py_hash_t known = ((PyASCIIObject *)text)->hash;
    return known == -1 ? PyObject_Hash(text) : known;
}

INLINE char TWIN(packing___hide_from_collector)(PyObject *items) {
    PyObject_GC_UnTrack(items);
    return DONE;
}

/* market_state.py */

INLINE char TWIN(market_state___MarketState____empty_events)(PyObject *self) {
    PyObject *events = ((tickgate___engine___state___market_state___MarketStateObject *)self)->_events;
    return Py_REFCNT(events) == 1 ? clear_list(events) : PLAIN(market_state___MarketState____empty_events)(self);
}
