/* mpool(3). */
#include "engine.h"
#include <unistd.h>

/* The key was meant for sharing buffers between processes. db 1.85 ignores it too. */
MPOOL *mpool_open(void *key __attribute__((unused)), int fd, pgno_t page_size, pgno_t cached_pages)
{
    MPOOL *pool = NULL;
    if (lseek(fd, 0, SEEK_CUR) >= 0 && prepare_runtime() == 0) {
        (void)ENGINE(engine_mpool_open(fd, page_size, cached_pages, &pool));
    }
    return pool;
}

void mpool_filter(MPOOL *pool, page_filter *in, page_filter *out, void *cookie)
{
    (void)ENGINE(engine_mpool_filter(pool, in, out, cookie));
}

void *mpool_new(MPOOL *pool, pgno_t *number)
{
    void *page = NULL;
    (void)ENGINE(engine_mpool_new(pool, number, &page));
    return page;
}

void *mpool_get(MPOOL *pool, pgno_t number, unsigned flags __attribute__((unused)))
{
    void *page = NULL;
    (void)ENGINE(engine_mpool_get(pool, number, &page));
    return page;
}

int mpool_put(MPOOL *pool, void *page, unsigned flags)
{
    return ENGINE(engine_mpool_put(pool, page, flags));
}

int mpool_sync(MPOOL *pool)
{
    return ENGINE(engine_mpool_sync(pool));
}

int mpool_close(MPOOL *pool)
{
    return ENGINE(engine_mpool_close(pool));
}
