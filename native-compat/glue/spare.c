/*
 * Keeps a little memory for the runtime, for when the host has used up its addresses.
 *
 * A large buffer that cannot be had gives ENOMEM, and no more. But the garbage collector crashes if it cannot allocate a small
 * table in the middle of a collection, and a class whose initializer has failed stays unusable for good.
 */
#define _GNU_SOURCE
#include "engine.h"
#include <stdatomic.h>
#include <stdint.h>
#include <sys/mman.h>

enum { SMALL = 128 << 10, SPARE_PAGES_SIZE = 8 << 20, SPARE_BLOCKS = 4 };

/* Pages, for the collector's heap. */

static char *spare_pages;
static atomic_size_t spare_pages_used;

bool set_spare_pages_aside(void)
{
    void *pages = mmap(NULL, SPARE_PAGES_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    spare_pages = pages != MAP_FAILED ? pages : NULL;
    return spare_pages != NULL;
}

bool move_spare_pages(char *address, size_t size)
{
    size_t offset = size <= SMALL ? atomic_fetch_add(&spare_pages_used, size) : SPARE_PAGES_SIZE;
    return offset + size <= SPARE_PAGES_SIZE
        && mremap(spare_pages + offset, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, address) == address;
}

/* Blocks, for its tables. The linker sends the runtime's new[], delete[] and delete here (see the project file). */

static _Alignas(max_align_t) char spare_blocks[SPARE_BLOCKS][SMALL];
static atomic_bool is_block_taken[SPARE_BLOCKS];

void *__real__ZnamRKSt9nothrow_t(size_t size, const void *nothrow);
void __real__ZdaPv(void *memory);
void __real__ZdlPv(void *memory);

void *__wrap__ZnamRKSt9nothrow_t(size_t size, const void *nothrow)
{
    void *memory = __real__ZnamRKSt9nothrow_t(size, nothrow);
    for (size_t i = 0; memory == NULL && size <= SMALL && i < SPARE_BLOCKS; i++) {
        memory = atomic_exchange(&is_block_taken[i], true) ? NULL : spare_blocks[i];
    }
    return memory;
}

static bool return_spare_block(void *memory)
{
    size_t index = ((uintptr_t)memory - (uintptr_t)spare_blocks) / SMALL;
    if (index < SPARE_BLOCKS) {
        is_block_taken[index] = false;
    }
    return index < SPARE_BLOCKS;
}

void __wrap__ZdaPv(void *memory)
{
    if (!return_spare_block(memory)) {
        __real__ZdaPv(memory);
    }
}

void __wrap__ZdlPv(void *memory)
{
    if (!return_spare_block(memory)) {
        __real__ZdlPv(memory);
    }
}
