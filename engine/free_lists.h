/* An order makes and frees about eight objects of `acyclic` classes. setup.py has those kept here by size
 * and used again, for a fifth of the cost of CPython's allocator. The GIL guards the lists.
 */
enum { LARGEST_KEPT = 512, MOST_KEPT = 1024 };
static struct { void *first; int count; } free_lists[LARGEST_KEPT / 8 + 1];

static inline __attribute__((always_inline)) PyObject *reuse_object(PyTypeObject *type, size_t size) {
    PyObject *object = size <= LARGEST_KEPT ? free_lists[size / 8].first : NULL;
    if (object == NULL) return type->tp_alloc(type, 0);
    free_lists[size / 8].first = *(void **)object;
    free_lists[size / 8].count--;
    /* Word by word, so that the compiler can leave out those that the constructor sets. */
#pragma GCC unroll 64
    for (size_t at = 0; at < size; at += 8) memset((char *)object + at, 0, 8);
    Py_SET_TYPE(object, type);
    object->ob_refcnt = 1;
    return object;
}

static inline __attribute__((always_inline)) void keep_object(PyObject *object, size_t size) {
    if (size > LARGEST_KEPT || free_lists[size / 8].count == MOST_KEPT) {
        Py_TYPE(object)->tp_free(object);
        return;
    }
    *(void **)object = free_lists[size / 8].first;
    free_lists[size / 8].first = object;
    free_lists[size / 8].count++;
}
