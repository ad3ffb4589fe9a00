/* C twins: hand-written bodies for a few compiled functions, where mypyc's code is several times too slow.
 *
 * setup.py gives the function that a file defines as TWIN(module___name) the place of mypyc's, and keeps
 * mypyc's as PLAIN(module___name). The Python is the definition. A twin does the usual case and hands every
 * other to the plain one, so it raises no exception of its own. tests/gateway/fix/test_twins.py fuzzes each
 * against its Python source.
 */
#define TWIN(name) CPyDef_##name
#define PLAIN(name) plain_##name
#define INLINE inline __attribute__((always_inline))
#define DONE 1 /* What a function that returns None returns. */

#define BYTES(object) ((const uint8_t *)PyBytes_AS_STRING(object))
#define SIZE(object) PyBytes_GET_SIZE(object)

/* Where the next bytes go in a BytesWriter, if it has room for so many; else NULL. */
static INLINE uint8_t *room_for(PyObject *out, Py_ssize_t size) {
    BytesWriterObject *writer = (BytesWriterObject *)out;
    if (unlikely(writer->capacity - writer->len < size)) return NULL;
    uint8_t *to = (uint8_t *)writer->buf + writer->len;
    if (to == NULL) __builtin_unreachable(); /* Or the caller would test it again. */
    return to;
}

static INLINE char end_at(PyObject *out, const uint8_t *end) {
    BytesWriterObject *writer = (BytesWriterObject *)out;
    writer->len = end - (uint8_t *)writer->buf;
    return DONE;
}

/* Most pieces are a few bytes, for which a call to memcpy costs more than two moves that overlap. */
static INLINE uint8_t *put_bytes(uint8_t *to, const uint8_t *from, Py_ssize_t size) {
    if (size > 32) {
        memcpy(to, from, size);
    } else if (size >= 16) {
        memcpy(to, from, 16), memcpy(to + size - 16, from + size - 16, 16);
    } else if (size >= 8) {
        memcpy(to, from, 8), memcpy(to + size - 8, from + size - 8, 8);
    } else if (size >= 4) {
        memcpy(to, from, 4), memcpy(to + size - 4, from + size - 4, 4);
    } else if (size > 0) {
        to[0] = from[0], to[size / 2] = from[size / 2], to[size - 1] = from[size - 1];
    }
    return to + size;
}

static INLINE int same_bytes(const uint8_t *one, const uint8_t *other, Py_ssize_t size) {
    if (size > 8) return memcmp(one, other, size) == 0;
    if (size >= 4) return !memcmp(one, other, 4) && !memcmp(one + size - 4, other + size - 4, 4);
    return size == 0 || (one[0] == other[0] && one[size / 2] == other[size / 2] && one[size - 1] == other[size - 1]);
}

/* CPython inlines this for itself, but not for extensions. */
static INLINE int append_to_list(PyObject *list, PyObject *item) {
    Py_ssize_t size = PyList_GET_SIZE(list);
    if (unlikely(size >= ((PyListObject *)list)->allocated)) return PyList_Append(list, item);
    PyList_SET_ITEM(list, size, Py_NewRef(item));
    Py_SET_SIZE(list, size + 1);
    return 0;
}
#define PyList_Append append_to_list

/* CPython's own gives the list's memory back, though a short list is mostly filled again at once. */
static INLINE char clear_list(PyObject *list) {
    if (unlikely(!PyList_CheckExact(list) || ((PyListObject *)list)->allocated > 64)) return CPyList_Clear(list);
    for (Py_ssize_t size; (size = PyList_GET_SIZE(list));) {
        Py_SET_SIZE(list, size - 1);
        Py_DECREF(((PyListObject *)list)->ob_item[size - 1]);
    }
    return DONE;
}
#define CPyList_Clear clear_list
