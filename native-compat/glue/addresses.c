/*
 * Lets the garbage collector take addresses only for the memory that it uses.
 *
 * It needs one range for all that its heap may ever hold, and `ulimit -v` counts a reserved range as if it were memory. So the
 * range is not reserved. It lies terabytes away from where the system places mappings, and is mapped piece by piece. At the limit
 * a piece is refused, which the collector takes for a lack of memory, and the call gives ENOMEM.
 *
 * The linker sends the collector's calls here (see the project file).
 */
#define _GNU_SOURCE
#include "engine.h"
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>

#define MEGABYTE ((size_t)1 << 20)
#define GIGABYTE ((size_t)1 << 30)

#define LARGEST_HEAP (256 * GIGABYTE)
#define SMALLEST_HEAP (64 * MEGABYTE)
#define WINDOW_SIZE (LARGEST_HEAP + 2 * GIGABYTE) /* the heap, and the collector's tables about it */
#define LARGE_RANGE (16 * MEGABYTE)               /* Only those two are as large. */
#define ROOM_TO_START (24 * MEGABYTE)

/* Where the unreserved ranges lie. Null if the address space has no such place, and they are reserved after all. */
static char *window;
static size_t window_used;
static char heap_range[20];

static size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

/* Maps a range exactly there, and never over another mapping. */
static bool map_at(char *address, size_t size, int protection)
{
    void *mapped = mmap(address, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
    if (mapped != MAP_FAILED && mapped != address) {
        /* Before Linux 4.17 the address is only a hint. */
        munmap(mapped, size);
        errno = EEXIST;
    }
    return mapped == address;
}

/* Where the system would put a range now. Null if there is no room for it. */
static char *find_room(size_t size)
{
    void *range = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return range != MAP_FAILED && munmap(range, size) == 0 ? range : NULL;
}

static bool is_vacant(char *address, size_t size)
{
    if (map_at(address, size, PROT_NONE)) {
        return munmap(address, size) == 0;
    }
    /* The system looks for an overlap before it looks at the limit. One page shows that the addresses exist. */
    return errno == ENOMEM && size > page_size() && is_vacant(address, page_size());
}

/* The system works down from the top. The window is at least an eighth of the way down, at a random place. */
static void choose_window(void)
{
    size_t eighth = (uintptr_t)find_room(page_size()) / 8, random = 0;
    if (eighth >= 16 * WINDOW_SIZE && getrandom(&random, sizeof random, GRND_NONBLOCK) == sizeof random) {
        char *place = (char *)((6 * eighth + random % eighth) / GIGABYTE * GIGABYTE);
        window = is_vacant(place, WINDOW_SIZE) ? place : NULL;
    }
}

static bool is_in_window(const char *address)
{
    return window != NULL && (uintptr_t)address - (uintptr_t)window < WINDOW_SIZE;
}

static void choose_heap_range(void)
{
    choose_window();

    /* A heap that must be reserved leaves the host two thirds of the room. */
    size_t size = LARGEST_HEAP;
    while (window == NULL && size >= SMALLEST_HEAP && find_room(3 * size) == NULL) {
        size /= 2;
    }
    if (size >= SMALLEST_HEAP && find_room(ROOM_TO_START) != NULL && set_spare_pages_aside()) {
        snprintf(heap_range, sizeof heap_range, "%zx", size);
    }
}

char *plan_heap_range(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    int callers_errno = errno;
    pthread_once(&once, choose_heap_range);
    errno = callers_errno;
    return heap_range[0] != '\0' ? heap_range : NULL;
}

/* GCToOSInterface::VirtualReserve, VirtualCommit and VirtualDecommit. */
#define RESERVE(prefix) prefix##_ZN15GCToOSInterface14VirtualReserveEmmjt
#define COMMIT(prefix) prefix##_ZN15GCToOSInterface13VirtualCommitEPvmt
#define DECOMMIT(prefix) prefix##_ZN15GCToOSInterface15VirtualDecommitEPvm

char *RESERVE(__real_)(size_t size, size_t alignment, uint32_t flags, uint16_t node);
bool COMMIT(__real_)(char *address, size_t size, uint16_t node);
bool DECOMMIT(__real_)(char *address, size_t size);

bool COMMIT(__wrap_)(char *address, size_t size, uint16_t node)
{
    if (!is_in_window(address)) {
        return COMMIT(__real_)(address, size, node);
    }
    return size == 0 || map_at(address, size, PROT_READ | PROT_WRITE) || (errno == ENOMEM && move_spare_pages(address, size));
}

bool DECOMMIT(__wrap_)(char *address, size_t size)
{
    return is_in_window(address) ? size == 0 || munmap(address, size) == 0 : DECOMMIT(__real_)(address, size);
}

char *RESERVE(__wrap_)(size_t size, size_t alignment, uint32_t flags, uint16_t node)
{
    char *range;
    if (window != NULL && size >= LARGE_RANGE && size <= WINDOW_SIZE - window_used) {
        range = window + window_used;
        window_used += (size + GIGABYTE - 1) / GIGABYTE * GIGABYTE;
    } else {
        range = RESERVE(__real_)(size, alignment, flags, node);
    }

    /*
     * Without background collections, .NET 10 never commits the partial page at the end of its tables. It writes there once the
     * heap reaches the end of its range, and that would kill the host.
     */
    size_t tail = size % page_size();
    return range == NULL || tail == 0 || COMMIT(__wrap_)(range + size - tail, page_size(), node) ? range : NULL;
}
