/* The mpool calls. */
#include "harness.h"
#include <mpool.h>

enum { PAGE = 512 };

static void add_pages(MPOOL *pool, pgno_t count)
{
    for (pgno_t expected = 0, page_number; expected < count; expected++) {
        void *page = mpool_new(pool, &page_number);
        CHECK(page != NULL && page_number == expected);
        memcpy(page, filler(PAGE, expected)->data, PAGE);
        OK(mpool_put(pool, page, MPOOL_DIRTY));
    }
}

static void check_pages(MPOOL *pool, pgno_t count)
{
    for (pgno_t i = 0; i < count; i++) {
        void *page = mpool_get(pool, i, 0);
        CHECK(page != NULL && equal(&(DBT){page, PAGE}, filler(PAGE, i)));
        OK(mpool_put(pool, page, 0));
    }
}

TEST(More_pages_than_the_cache_holds_come_back_while_one_stays_pinned)
{
    int fd = open("pages", CREATE, 0644);
    MPOOL *pool = mpool_open(NULL, fd, PAGE, 4);
    add_pages(pool, 5000);
    void *pinned = mpool_get(pool, 7, 0);
    check_pages(pool, 5000);
    CHECK(equal(&(DBT){pinned, PAGE}, filler(PAGE, 7)));
    OK(mpool_put(pool, pinned, 0));
    OK(mpool_sync(pool));
    OK(mpool_close(pool));
    CHECK(lseek(fd, 0, SEEK_END) == 5000 * PAGE && count_entries(".") == 1);
}

TEST(Closing_a_pool_does_not_write_its_pages)
{
    MPOOL *pool = mpool_open(NULL, open("pages", CREATE, 0644), PAGE, 100);
    add_pages(pool, 3);
    OK(mpool_close(pool));
    CHECK(size_of("pages") == 0);
}

static void scramble(void *cookie, pgno_t page_number, void *page)
{
    *(unsigned char *)page ^= (unsigned char)(*(int *)cookie + page_number);
}

TEST(Filters_change_pages_on_disk_only)
{
    int secret = 0x40, fd = open("pages", CREATE, 0644);
    for (int round = 0; round < 2; round++) {
        MPOOL *pool = mpool_open(NULL, fd, PAGE, 100);
        mpool_filter(pool, scramble, scramble, &secret);
        add_pages(pool, round == 0 ? 3 : 0);
        OK(mpool_sync(pool));
        check_pages(pool, 3);
        OK(mpool_close(pool));
    }
    CHECK(TEXT_OF("pages")[2 * PAGE] == 0x42);
}

TEST(A_pool_refuses_what_it_cannot_do)
{
    pgno_t page_number;
    int ends[2], fd = open("pages", CREATE, 0644);
    OK(pipe(ends));
    REFUSED(mpool_open(NULL, ends[0], PAGE, 4), ESPIPE);
    REFUSED(mpool_open(NULL, -1, PAGE, 4), EBADF);
    REFUSED(mpool_open(NULL, fd, 0, 4), EINVAL);

    MPOOL *pool = mpool_open(NULL, fd, PAGE, 4);
    REFUSED(mpool_get(pool, 0, 0), EINVAL);
    REFUSED(mpool_new(pool, NULL), EINVAL);
    REFUSED(mpool_new(NULL, &page_number), EINVAL);
    FAILS(mpool_put(pool, &page_number, 0), EINVAL);
    FAILS(mpool_sync(NULL), EINVAL);
    FAILS(mpool_close(NULL), EINVAL);
    OK(mpool_close(pool));
}
