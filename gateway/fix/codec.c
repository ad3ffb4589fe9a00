/* C twins of the codec's inner loops. engine/twins.h says what they are. */

#ifdef __SSE2__
#include <emmintrin.h>
#endif

typedef tickgate___gateway___fix___message___MessageObject Message;
typedef tickgate___gateway___fix___values___TimestampReaderObject TimestampReader;
typedef tickgate___gateway___fix___writer___WriterObject Writer;
typedef tickgate___gateway___fix___dictionary___DictionaryObject Dictionary;
typedef tickgate___gateway___fix___dictionary___FieldObject Field;
typedef tickgate___gateway___fix___dictionary___LayoutObject Layout;
typedef tickgate___gateway___fix___validation___ValidatorObject Validator;

enum { SOH = 1, TAG_CEILING = 10000, LONGEST_TAG = 5, LONGEST_DIGITS = 20, TRAILER_SIZE = 7 };
#define MALFORMED (-((int64_t)1 << 61))

static INLINE int is_span(PyObject *data, int64_t start, int64_t end) {
    return likely((uint64_t)start <= (uint64_t)end && (uint64_t)end <= (uint64_t)SIZE(data));
}

/* values.py. A short number cannot reach HUGE, so these two leave the long ones to the plain code. */

INLINE int64_t TWIN(values___read_digits)(PyObject *data, int64_t start, int64_t end) {
    if (!is_span(data, start, end) || end == start || end - start > 16)
        return PLAIN(values___read_digits)(data, start, end);
    int64_t value = 0;
    for (const uint8_t *at = BYTES(data) + start; at < BYTES(data) + end; at++) {
        if ((uint8_t)(*at - '0') > 9) return MALFORMED;
        value = value * 10 + (*at - '0');
    }
    return value;
}

int64_t TWIN(values___read_decimal)(PyObject *data, int64_t start, int64_t end, int64_t decimals) {
    if (!is_span(data, start, end) || decimals < 0 || end - start + decimals > 16) goto unusual;
    const uint8_t *first = BYTES(data) + start, *at = first, *stop = BYTES(data) + end;
    int64_t value = 0, places = decimals, finer = 0;
    for (; at < stop && (uint8_t)(*at - '0') <= 9; at++) value = value * 10 + (*at - '0');
    if (at == first || (at < stop && *at++ != '.')) goto unusual;
    for (; at < stop; at++) {
        if ((uint8_t)(*at - '0') > 9) goto unusual;
        if (places) value = value * 10 + (*at - '0'), places--;
        else finer |= *at != '0';
    }
    while (places--) value *= 10;
    return value | finer;
unusual:
    return PLAIN(values___read_decimal)(data, start, end, decimals);
}

/* A time with milliseconds, in the minute that was read last. */
int64_t TWIN(values___TimestampReader___read)(PyObject *self, PyObject *data, int64_t start, int64_t end) {
    TimestampReader *reader = (TimestampReader *)self;
    if (!is_span(data, start, end) || end - start != 21 || reader->m__minute == MALFORMED) goto unusual;
    const uint8_t *at = BYTES(data) + start;
    if (memcmp(at, &reader->m__date, 8) || memcmp(at + 7, &reader->m__time, 8) || at[17] != '.') goto unusual;
    uint8_t tens = at[15] - '0', ones = at[16] - '0', first = at[18] - '0', second = at[19] - '0', third = at[20] - '0';
    if (tens > 5 || ones > 9 || first > 9 || second > 9 || third > 9) goto unusual;
    return ((reader->m__minute * 60 + tens * 10 + ones) * 1000 + first * 100 + second * 10 + third) * 1000000;
unusual:
    return PLAIN(values___TimestampReader___read)(self, data, start, end);
}

/* framing.py */

/* At least 16 bytes. The last 16 overlap those before them, so the lanes that were counted are masked. */
static INLINE uint8_t sum_of(const uint8_t *at, const uint8_t *stop) {
    typedef uint8_t Lanes __attribute__((vector_size(16)));
    static const uint8_t masks[32] = {[16 ... 31] = 255};
    Lanes lanes, next;
    memcpy(&lanes, stop - 16, 16), memcpy(&next, masks + ((stop - at) & 15), 16);
    for (lanes &= next; at <= stop - 16; at += 16) memcpy(&next, at, 16), lanes += next;
    uint64_t halves[2], even = 0x00FF00FF00FF00FF;
    memcpy(halves, &lanes, 16);
    uint64_t pairs = (halves[0] & even) + (halves[0] >> 8 & even) + (halves[1] & even) + (halves[1] >> 8 & even);
    return pairs * 0x0001000100010001 >> 48;
}

int64_t TWIN(framing___checksum)(PyObject *data, int64_t start, int64_t end) {
    if (!is_span(data, start, end) || end - start < 16) return PLAIN(framing___checksum)(data, start, end);
    return sum_of(BYTES(data) + start, BYTES(data) + end);
}

/* One bit for each of 16 bytes, set where the byte is SOH. */
static INLINE uint64_t soh_bits(const uint8_t *at) {
#ifdef __SSE2__
    return (uint16_t)_mm_movemask_epi8(_mm_cmpeq_epi8(_mm_loadu_si128((const void *)at), _mm_set1_epi8(SOH)));
#else
    uint64_t words[2], bits = 0, low = 0x7F7F7F7F7F7F7F7F;
    memcpy(words, at, 16);
    for (int half = 0; half < 2; half++) { /* Set the top bit of each byte that is SOH, and gather those. */
        uint64_t word = words[half] ^ 0x0101010101010101, tops = ~(((word & low) + low) | word | low);
        bits |= tops * 0x0002040810204081 >> 56 << 8 * half;
    }
    return bits;
#endif
}

/* The same for up to 64 bytes of a bytes object. To read a short end it reaches back, at most into the header. */
static INLINE uint64_t soh_bits_until(const uint8_t *at, const uint8_t *stop) {
    if (stop - at >= 64)
        return soh_bits(at) | soh_bits(at + 16) << 16 | soh_bits(at + 32) << 32 | soh_bits(at + 48) << 48;
    uint64_t bits = soh_bits(stop - 16) >> (16 - ((stop - at) & 15));
    for (int64_t offset = (stop - at) & -16; offset; offset -= 16) bits = bits << 16 | soh_bits(at + offset - 16);
    return bits;
}

INLINE int64_t TWIN(framing____field_end)(PyObject *data, int64_t at, int64_t end) {
    if (!is_span(data, at, end)) return PLAIN(framing____field_end)(data, at, end);
    uint64_t bits = end - at >= 16 ? soh_bits(BYTES(data) + at) : 0;
    if (bits) return at + __builtin_ctzll(bits);
    while (at < end && BYTES(data)[at] != SOH) at++;
    return at;
}

/* message.py */

INLINE char TWIN(message___holds)(PyObject *data, int64_t at, PyObject *wanted) {
    if (!is_span(data, at, at + SIZE(wanted))) return PLAIN(message___holds)(data, at, wanted);
    return same_bytes(BYTES(data) + at, BYTES(wanted), SIZE(wanted));
}

/* Data fields, negative and huge tags, and anything that is no field are the plain code's to judge. */
char TWIN(message___Message___parse)(PyObject *self, PyObject *data, int64_t start, int64_t end) {
    Message *message = (Message *)self;
    int32_t *tags = message->_tags.items, *first = message->m__first.items;
    int64_t *starts = message->_starts.items, *ends = message->_ends.items, count = message->_count;
    if (!is_span(data, start, end) || start == end || BYTES(data)[end - 1] != SOH) goto unusual;
    if ((end - start) / 3 > message->_tags.len) goto unusual;
    for (; count; count--)
        if ((uint32_t)tags[count - 1] < TAG_CEILING) first[tags[count - 1]] = 0;
    const uint8_t *base = BYTES(data), *is_length = BYTES(CPyStatic_message____IS_LENGTH);
    /* Fields' ends are found 64 bytes at a time, so that no field waits for the one before it. */
    for (int64_t block = start, at = start; block < end; block += 64) {
        for (uint64_t bits = soh_bits_until(base + block, base + end); bits; bits &= bits - 1) {
            uint64_t tag = base[at] - (uint64_t)'0', digit;
            if (unlikely(tag > 9)) goto unusual;
#pragma GCC unroll 3
            for (int more = 0; more < 3 && (digit = base[at + 1] - (uint64_t)'0') <= 9; more++, at++)
                tag = tag * 10 + digit;
            if (unlikely(base[at + 1] != '=' || tag == 0 || is_length[tag])) goto unusual;
            tags[count] = tag;
            starts[count] = at + 2;
            at = block + __builtin_ctzll(bits);
            ends[count++] = at++;
            if (!first[tag]) first[tag] = count;
        }
    }
    Py_SETREF(message->_data, Py_NewRef(data));
    message->_start = start, message->_end = end, message->_count = count;
    return 1;
unusual:
    message->_count = count;
    return PLAIN(message___Message___parse)(self, data, start, end);
}

#define IS_TAG(tag) likely((uint64_t)(tag) < TAG_CEILING)
#define INDEX(self, tag) ((int64_t)((Message *)(self))->m__first.items[tag] - 1)
#define START(self, index) (((Message *)(self))->_starts.items[index])
#define END(self, index) (((Message *)(self))->_ends.items[index])
#define VALUE(self, index) (BYTES(((Message *)(self))->_data) + START(self, index))

INLINE int64_t TWIN(message___Message___index)(PyObject *self, int64_t tag) {
    return IS_TAG(tag) ? INDEX(self, tag) : PLAIN(message___Message___index)(self, tag);
}

INLINE char TWIN(message___Message___has)(PyObject *self, int64_t tag) {
    return IS_TAG(tag) ? INDEX(self, tag) >= 0 : PLAIN(message___Message___has)(self, tag);
}

INLINE char TWIN(message___Message___has_any)(PyObject *self, VecI64 wanted) {
    for (Py_ssize_t at = 0; at < wanted.len; at++) {
        if (!IS_TAG(wanted.items[at])) return PLAIN(message___Message___has_any)(self, wanted);
        if (((Message *)self)->m__first.items[wanted.items[at]]) return 1;
    }
    return 0;
}

INLINE int64_t TWIN(message___Message___size)(PyObject *self, int64_t tag) {
    if (!IS_TAG(tag)) return PLAIN(message___Message___size)(self, tag);
    int64_t index = INDEX(self, tag);
    return index < 0 ? 0 : END(self, index) - START(self, index);
}

INLINE int64_t TWIN(message___Message___char)(PyObject *self, int64_t tag) {
    if (!IS_TAG(tag)) return PLAIN(message___Message___char)(self, tag);
    int64_t index = INDEX(self, tag);
    return index >= 0 && END(self, index) - START(self, index) == 1 ? *VALUE(self, index) : 0;
}

char TWIN(message___Message___equals)(PyObject *self, int64_t tag, PyObject *wanted) {
    if (!IS_TAG(tag)) return PLAIN(message___Message___equals)(self, tag, wanted);
    int64_t index = INDEX(self, tag);
    if (index < 0 || END(self, index) - START(self, index) != SIZE(wanted)) return 0;
    return same_bytes(VALUE(self, index), BYTES(wanted), SIZE(wanted));
}

PyObject *TWIN(message___Message___text)(PyObject *self, int64_t tag) {
    if (!IS_TAG(tag) || INDEX(self, tag) < 0) return PLAIN(message___Message___text)(self, tag);
    int64_t index = INDEX(self, tag), size = END(self, index) - START(self, index);
    if (size < 8 || size > 24) return PyUnicode_DecodeLatin1((const char *)VALUE(self, index), size, NULL);
    uint64_t words[3]; /* They overlap, and between them cover the value. */
    for (int word = 0; word < 3; word++) memcpy(&words[word], VALUE(self, index) + word * (size - 8) / 2, 8);
    if ((words[0] | words[1] | words[2]) & 0x8080808080808080) return PLAIN(message___Message___text)(self, tag);
    PyObject *text = PyUnicode_New(size, 127);
    if (text) put_bytes(PyUnicode_1BYTE_DATA(text), VALUE(self, index), size);
    return text;
}

char TWIN(message___Message___has_only)(PyObject *self, int64_t tag, PyObject *allowed) {
    if (!IS_TAG(tag) || INDEX(self, tag) < 0 || SIZE(allowed) < 256)
        return PLAIN(message___Message___has_only)(self, tag, allowed);
    const uint8_t *at = VALUE(self, INDEX(self, tag)), *stop = BYTES(((Message *)self)->_data) + END(self, INDEX(self, tag));
    while (at < stop && BYTES(allowed)[*at]) at++;
    return at == stop;
}

INLINE char TWIN(message___Message___copy_to)(PyObject *self, PyObject *out) {
    Message *message = (Message *)self;
    Py_ssize_t size = message->_end - message->_start;
    uint8_t *to = is_span(message->_data, message->_start, message->_end) ? room_for(out, size) : NULL;
    return to ? end_at(out, put_bytes(to, BYTES(message->_data) + message->_start, size))
              : PLAIN(message___Message___copy_to)(self, out);
}

/* validation.py. This only recognises a sound message without groups. The plain code says what is wrong. */

static INLINE int64_t skip_digits(const uint8_t *data, int64_t at) { /* The field's SOH stops it. */
    while ((uint8_t)(data[at] - '0') <= 9) at++;
    return at;
}

char TWIN(validation___Validator____check_fields)(PyObject *self, PyObject *parsed, PyObject *kind) {
    enum { FRAMED_FIELDS = 3, ANY_TEXT = 0, ONE_CHAR = 1, DIGITS = 3, DECIMAL = 4, TIMESTAMP = 5, SOUND = -1 };
    Message *message = (Message *)parsed;
    Dictionary *dictionary = (Dictionary *)((Validator *)self)->_dictionary;
    const uint8_t *places = BYTES(((Layout *)kind)->_places), *opens_group = BYTES(((Layout *)kind)->_opens_group);
    const uint8_t *formats = BYTES(dictionary->_plain_formats), *data = BYTES(message->_data);
    uint8_t part = 1;
    for (int64_t index = FRAMED_FIELDS; index < message->_count; index++) {
        int32_t tag = message->_tags.items[index];
        int64_t start = START(parsed, index), end = END(parsed, index);
        if (!IS_TAG(tag) || places[tag] < part || opens_group[tag] || INDEX(parsed, tag) != index || start == end)
            goto unusual;
        part = places[tag];
        uint8_t format = formats[tag];
        if (format == ANY_TEXT) continue;
        Field *field = (Field *)PyList_GET_ITEM(dictionary->_by_tag, tag);
        if (format == ONE_CHAR) {
            if (end - start != 1 || data[start] >= 128 || !BYTES(field->_chars)[data[start]]) goto unusual;
        } else if (format == DIGITS || format == DECIMAL) {
            int64_t at = skip_digits(data, start);
            if (at == start || (format == DECIMAL && data[at] == '.' ? skip_digits(data, at + 1) : at) != end) goto other;
        } else if (format == TIMESTAMP) {
            if (TWIN(values___TimestampReader___read)(message->m__timestamps, message->_data, start, end) == MALFORMED)
                goto unusual;
        } else {
        other:
            if (CPyDef_validation____value_problem((PyObject *)field, parsed, index) == SOUND) continue;
            PyErr_Clear();
            goto unusual;
        }
    }
    return DONE;
unusual:
    return PLAIN(validation___Validator____check_fields)(self, parsed, kind);
}

/* writer.py */

#define OUT(self) (((Writer *)(self))->m__out)

static INLINE uint8_t *put_four_digits(uint8_t *to, uint64_t value, int skipped) {
    uint32_t digits;
    memcpy(&digits, BYTES(CPyStatic_writer____FOUR_DIGITS) + 4 * value, 4);
    digits >>= 8 * skipped;
    memcpy(to, &digits, 4);
    return to + 4 - skipped;
}

/* It may write up to three bytes past its end. */
static uint8_t *put_digits(uint8_t *to, uint64_t value) {
    if (value < 10000) return put_four_digits(to, value, (value < 1000) + (value < 100) + (value < 10));
    return put_four_digits(put_digits(to, value / 10000), value % 10000, 0);
}

/* The tag is nearly always a constant, and then this compiles to a store or two. */
static INLINE uint8_t *put_tag(uint8_t *to, uint32_t tag) {
    if (tag >= 1000) *to++ = '0' + tag / 1000;
    if (tag >= 100) *to++ = '0' + tag / 100 % 10;
    if (tag >= 10) *to++ = '0' + tag / 10 % 10;
    to[0] = '0' + tag % 10, to[1] = '=';
    return to + 2;
}

static INLINE uint8_t *begin_field(PyObject *self, int64_t tag, Py_ssize_t size) {
    uint8_t *to = IS_TAG(tag) ? room_for(OUT(self), LONGEST_TAG + size + 1) : NULL;
    return to ? put_tag(to, tag) : NULL;
}

static INLINE char end_field(PyObject *self, uint8_t *to) {
    *to = SOH;
    return end_at(OUT(self), to + 1);
}

INLINE char TWIN(writer___Writer___begin)(PyObject *self, PyObject *opening, PyObject *msg_type) {
    BytesWriterObject *out = (BytesWriterObject *)OUT(self);
    if (SIZE(opening) + SIZE(msg_type) >= out->capacity)
        return PLAIN(writer___Writer___begin)(self, opening, msg_type);
    ((Writer *)self)->m__body = SIZE(opening) - strlen("35=");
    uint8_t *to = put_bytes((uint8_t *)out->buf, BYTES(opening), SIZE(opening));
    return end_field(self, put_bytes(to, BYTES(msg_type), SIZE(msg_type)));
}

INLINE char TWIN(writer___Writer___clear)(PyObject *self) {
    ((BytesWriterObject *)OUT(self))->len = 0;
    return DONE;
}

INLINE char TWIN(writer___Writer___copy_to)(PyObject *self, PyObject *out) {
    BytesWriterObject *own = (BytesWriterObject *)OUT(self);
    uint8_t *to = room_for(out, own->len);
    return to ? end_at(out, put_bytes(to, (uint8_t *)own->buf, own->len)) : PLAIN(writer___Writer___copy_to)(self, out);
}

INLINE char TWIN(writer___Writer___fields)(PyObject *self, PyObject *fields) {
    uint8_t *to = room_for(OUT(self), SIZE(fields));
    return to ? end_at(OUT(self), put_bytes(to, BYTES(fields), SIZE(fields)))
              : PLAIN(writer___Writer___fields)(self, fields);
}

INLINE char TWIN(writer___Writer___value)(PyObject *self, int64_t tag, PyObject *value) {
    uint8_t *to = begin_field(self, tag, SIZE(value));
    return to ? end_field(self, put_bytes(to, BYTES(value), SIZE(value)))
              : PLAIN(writer___Writer___value)(self, tag, value);
}

INLINE char TWIN(writer___Writer___text)(PyObject *self, int64_t tag, PyObject *value) {
    Py_ssize_t size = PyUnicode_GET_LENGTH(value);
    uint8_t *to = PyUnicode_IS_COMPACT_ASCII(value) ? begin_field(self, tag, size) : NULL;
    return to ? end_field(self, put_bytes(to, PyUnicode_1BYTE_DATA(value), size))
              : PLAIN(writer___Writer___text)(self, tag, value);
}

INLINE char TWIN(writer___Writer___echo)(PyObject *self, PyObject *message, int64_t tag) {
    if (!IS_TAG(tag)) return PLAIN(writer___Writer___echo)(self, message, tag);
    int64_t index = INDEX(message, tag);
    if (index < 0) return DONE;
    Py_ssize_t size = END(message, index) - START(message, index);
    uint8_t *to = begin_field(self, tag, size);
    return to ? end_field(self, put_bytes(to, VALUE(message, index), size))
              : PLAIN(writer___Writer___echo)(self, message, tag);
}

INLINE char TWIN(writer___Writer___number)(PyObject *self, int64_t tag, int64_t value) {
    uint8_t *to = value >= 0 ? begin_field(self, tag, LONGEST_DIGITS + 3) : NULL;
    return to ? end_field(self, put_digits(to, value)) : PLAIN(writer___Writer___number)(self, tag, value);
}

INLINE char TWIN(writer___Writer___money)(PyObject *self, int64_t tag, int64_t value, int64_t decimals) {
    static const uint64_t scales[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
    uint8_t *to = value >= 0 && 2 <= decimals && decimals <= 8 ? begin_field(self, tag, 2 * LONGEST_DIGITS) : NULL;
    if (!to) return PLAIN(writer___Writer___money)(self, tag, value, decimals);
    uint8_t *point = put_digits(to, value / scales[decimals]);
    to = put_digits(point, scales[decimals] + value % scales[decimals]);
    *point = '.';
    while (to > point + 3 && to[-1] == '0') to--;
    return end_field(self, to);
}

int64_t TWIN(writer___Writer___seal)(PyObject *self) {
    BytesWriterObject *out = (BytesWriterObject *)OUT(self);
    int64_t body = ((Writer *)self)->m__body, length = out->len - body;
    uint8_t *first = (uint8_t *)out->buf, *to = room_for(OUT(self), TRAILER_SIZE + 1);
    if (!to || body < 4 || length < 100 || length > 999) return PLAIN(writer___Writer___seal)(self);
    memcpy(first + body - 4, BYTES(CPyStatic_writer____FOUR_DIGITS) + 4 * length + 1, 3);
    uint8_t sum = sum_of(first, to);
    *put_four_digits(put_tag(to, 10), sum, 1) = SOH;
    return out->len += TRAILER_SIZE;
}
