/* The C twins of book/prefetch.py, which says what they are for. They change no result. */

typedef tickgate___engine___book___depth___DepthObject Depth;
typedef tickgate___engine___book___reprice_index___RepriceIndexObject RepriceIndex;
typedef tickgate___engine___book___security___SecurityObject Security;
typedef tickgate___engine___book___side___BookSideObject BookSide;
typedef tickgate___engine___model___events___EventObject Event;
typedef tickgate___engine___model___ladder___QueueEntryObject QueueEntry;
typedef tickgate___engine___model___order___OrderObject Order;
typedef tickgate___engine___model___order_page___OrderPageObject OrderPage;
typedef tickgate___engine___model___packed_steps___EarlierStepsObject EarlierSteps;
typedef tickgate___engine___model___packed_steps___RunObject Run;
typedef tickgate___engine___model___side_view___SideViewObject SideView;
typedef tickgate___engine___model___terms___TermsObject Terms;

/* A prefetch reads nothing, so it may be given None, or run past an object's end. */

enum { CACHE_LINE = 64 };

static INLINE void prefetch(const void *start, size_t size) {
#pragma GCC unroll 8
    for (size_t at = 0; at < size; at += CACHE_LINE) __builtin_prefetch((const char *)start + at);
    __builtin_prefetch((const char *)start + size - 1);
}

#define PREFETCH(Class, object) (prefetch(object, sizeof(Class)), (Class *)(object))

/* Each stage reads only what the one before it asked for. */
static INLINE void prefetch_orders(Order **orders, Py_ssize_t count) {
#define FOR_EACH_ORDER for (Order **at = orders, *order; at < orders + count && (order = *at); at++)
    FOR_EACH_ORDER PREFETCH(Order, order);
    FOR_EACH_ORDER {
        PREFETCH(Terms, order->_terms), PREFETCH(QueueEntry, order->_entry), PREFETCH(OrderPage, order->_page);
        PREFETCH(Event, order->_last_event), PREFETCH(EarlierSteps, order->_earlier_steps);
    }
    FOR_EACH_ORDER {
        prefetch(((Terms *)order->_terms)->_memo, CACHE_LINE);
        if (count == 1 && order->_page != Py_None) PREFETCH(PyListObject, ((OrderPage *)order->_page)->_slots);
        if (order->_last_event != Py_None) PREFETCH(Event, ((Event *)order->_last_event)->_previous);
        if (order->_earlier_steps != Py_None) PREFETCH(Run, ((EarlierSteps *)order->_earlier_steps)->m__newest);
        if (order->_entry == Py_None) continue;
        QueueEntry *entry = (QueueEntry *)order->_entry;
        PREFETCH(Level, entry->_level), PREFETCH(QueueEntry, entry->_sibling);
        PREFETCH(QueueEntry, entry->_ahead), PREFETCH(QueueEntry, entry->_behind);
    }
    if (count == 1) return; /* A further wait would not be shared. */
    FOR_EACH_ORDER {
        if (order->_earlier_steps != Py_None)
            prefetch(((Run *)((EarlierSteps *)order->_earlier_steps)->m__newest)->_data, 3 * CACHE_LINE);
    }
}

char TWIN(prefetch___prefetch_order)(PyObject *order) {
    prefetch_orders((Order **)&order, 1);
    return DONE;
}

char TWIN(prefetch___prefetch_orders)(PyObject *orders, int64_t start) {
    enum { PREFETCHED_TOGETHER = 16 };
    if (0 <= start && start < PyList_GET_SIZE(orders))
        prefetch_orders((Order **)&PyList_GET_ITEM(orders, start), Py_MIN(PyList_GET_SIZE(orders) - start, PREFETCHED_TOGETHER));
    return DONE;
}

char TWIN(prefetch___prefetch_book)(PyObject *object) {
    Security *security = PREFETCH(Security, object);
    BookSide *sides[] = {PREFETCH(BookSide, security->_bids), PREFETCH(BookSide, security->_asks)};
    RepriceIndex *indexes[] = {
        PREFETCH(RepriceIndex, security->_bid_reprice_index), PREFETCH(RepriceIndex, security->_ask_reprice_index)};
    PREFETCH(PyListObject, security->_stale), PREFETCH(PyListObject, security->_quotes);
    for (int side = 0; side < 2; side++) {
        PREFETCH(SideView, sides[side]->_view), PREFETCH(Depth, sides[side]->_depth), PREFETCH(Ladder, sides[side]->_ranked);
        PREFETCH(SideView, indexes[side]->_seen);
    }
    for (int side = 0; side < 2; side++) {
        PREFETCH(Ladder, ((Depth *)sides[side]->_depth)->m__ladder);
        PREFETCH(Level, ((Ladder *)sides[side]->_ranked)->_best);
    }
    return DONE;
}

/* The two levels between which a key falls, in a ladder's top block. */
static INLINE void prefetch_levels(Block *block, int64_t key) {
    Py_ssize_t above = block->m__keys.len;
    while (above > 0 && block->m__keys.items[above - 1] >= key) above--;
    if (above < block->_levels.len) PREFETCH(Level, block->_levels.items[above]);
    if (above > 0) PREFETCH(Level, block->_levels.items[above - 1]);
}

char TWIN(prefetch___prefetch_price)(PyObject *book, int64_t price) {
    enum { USUAL_LEVELS = 24, TIER_BITS = 3 };
    BookSide *side = (BookSide *)book;
    Block *ranked = PREFETCH(Block, ((Ladder *)side->_ranked)->m__top);
    Block *depth = PREFETCH(Block, ((Ladder *)((Depth *)side->_depth)->m__ladder)->m__top);
    if ((PyObject *)ranked == Py_None || (PyObject *)depth == Py_None) return DONE;
    prefetch(ranked->m__keys.items, USUAL_LEVELS * 8), prefetch(ranked->_levels.items, USUAL_LEVELS * 8);
    prefetch(depth->m__keys.items, USUAL_LEVELS * 8), prefetch(depth->_levels.items, USUAL_LEVELS * 8);
    prefetch_levels(ranked, (uint64_t)price << TIER_BITS), prefetch_levels(depth, price);
    return DONE;
}
