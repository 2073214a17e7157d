/*
 * The interface between the C glue and the C# engine (../src).
 *
 * The glue does only what managed code cannot: it decides whether the runtime may be entered at all.
 */
#ifndef ENGINE_H
#define ENGINE_H

#include "guest.h"
#include <mpool.h>
#include <ndbm.h>

#pragma GCC visibility push(hidden)

/* Each of these returns its result, or a negated errno. */
int engine_open(const char *file, int flags, int mode, int type, const void *info, void **handle);
int engine_close(void *handle);
int engine_close_all(void);
int engine_del(void *handle, const DBT *key, unsigned flag);
int engine_get(void *handle, const DBT *key, DBT *value, unsigned flag);
int engine_put(void *handle, DBT *key, const DBT *value, unsigned flag);
int engine_seq(void *handle, DBT *key, DBT *value, unsigned flag);
int engine_sync(void *handle, unsigned flag);
int engine_fd(void *handle);

int engine_dbm_open(const char *base, int flags, int mode, void **handle);
int engine_dbm_fetch(void *handle, const DBT *key, DBT *value);
int engine_dbm_store(void *handle, const DBT *key, const DBT *value, int mode);
int engine_dbm_delete(void *handle, const DBT *key);
int engine_dbm_key(void *handle, int is_first, DBT *key);

typedef void page_filter(void *cookie, pgno_t number, void *page);
int engine_mpool_open(int fd, pgno_t page_size, pgno_t cached_pages, MPOOL **pool);
int engine_mpool_filter(MPOOL *pool, page_filter *in, page_filter *out, void *cookie);
int engine_mpool_new(MPOOL *pool, pgno_t *number, void **page);
int engine_mpool_get(MPOOL *pool, pgno_t number, void **page);
int engine_mpool_put(MPOOL *pool, void *page, unsigned flags);
int engine_mpool_sync(MPOOL *pool);
int engine_mpool_close(MPOOL *pool);

/* The allocation behind a DB or a DBM pointer. */
struct database {
    DB db;
    int dbm_errno;
    int is_read_only;
    int second_fd; /* for dbm_dirfno, or -1 */
};

/* Gives a DB whose engine handle is not set yet, or null with errno set. */
DB *new_database(DBTYPE type, int flags);

#pragma GCC visibility pop

/* Calls the engine. A failure becomes -1 and errno; otherwise errno stays as the caller had it. */
#define ENGINE(call)                                        \
    __extension__({                                         \
        volatile sig_atomic_t *is_inside = &is_in_engine;   \
        int callers_errno = errno, result = -EALREADY;      \
        __asm__("" : "+r"(is_inside)); /* one TLS look-up */ \
        if (!*is_inside) {                                  \
            *is_inside = 1;                                 \
            result = (call);                                \
            *is_inside = 0;                                 \
        }                                                   \
        errno = result < 0 ? -result : callers_errno;       \
        result < 0 ? -1 : result;                           \
    })

static inline void *handle_of(const DB *db)
{
    return db != NULL ? db->internal : NULL;
}

#endif
