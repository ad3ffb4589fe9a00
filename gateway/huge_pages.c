/* The C twin of huge_pages.py. It changes only where CPython's allocator gets its arenas. */

#ifdef __linux__
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20, ARENA = 1 << 20, MOST_SPARE_ARENAS = 2 };

/* Arenas come and go with each large re-pricing, and a new huge page takes a millisecond. The GIL guards these. */
static void *spare_arenas[MOST_SPARE_ARENAS];
static int spare_count;
static PyObjectArenaAllocator usual_arenas; /* It maps and unmaps, so it can free ours too. */

static char *map_huge_page(void *context) {
    char *mapped = usual_arenas.alloc(context, 2 * HUGE_PAGE);
    if (mapped == NULL) return NULL;
    size_t before = -(uintptr_t)mapped % HUGE_PAGE;
    if (before) munmap(mapped, before);
    munmap(mapped + before + HUGE_PAGE, HUGE_PAGE - before);
    madvise(mapped + before, HUGE_PAGE, MADV_HUGEPAGE); /* If it is refused, these are ordinary pages. */
    return mapped + before;
}

static void *take_arena(void *context, size_t size) {
    if (size != ARENA) return usual_arenas.alloc(context, size);
    if (spare_count > 0) return spare_arenas[--spare_count];
    char *page = map_huge_page(context);
    if (page != NULL) spare_arenas[spare_count++] = page + ARENA;
    return page;
}

static void give_back_arena(void *context, void *arena, size_t size) {
    if (size == ARENA && spare_count < MOST_SPARE_ARENAS)
        spare_arenas[spare_count++] = arena;
    else
        usual_arenas.free(context, arena, size);
}
#endif

char TWIN(huge_pages___use_huge_pages)(void) {
#ifdef __linux__
    if (usual_arenas.alloc == NULL) {
        PyObject_GetArenaAllocator(&usual_arenas);
        PyObject_SetArenaAllocator(&(PyObjectArenaAllocator){usual_arenas.ctx, take_arena, give_back_arena});
    }
#endif
    return DONE;
}
