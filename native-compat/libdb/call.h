/* The interface between the stand-in's handles and the engine. ../src/Libdb/Call.cs declares the same. */
#ifndef CALL_H
#define CALL_H

#include "../glue/guest.h"
#include <db.h>
#include <errno.h>

#pragma GCC visibility push(hidden)

enum callback { COMPARE_KEYS, COMPARE_VALUES, PREFIX, HASH };

/* The engine's request for the result of one of the program's functions. */
struct question {
    DB *db;
    enum callback callback;
    DBT first, second;
    int64_t answer;
};

/* What the set_ methods and the arguments of an open ask for. The open then fills in the file's own. */
struct settings {
    const char *path, *name, *source;
    uint64_t cache_size;
    db_malloc_fn *allocate;
    db_realloc_fn *reallocate;
    DB *db;
    bool (*ask)(struct question *); /* false if the call must end without an answer */
    uint32_t callbacks;             /* a bit for each that is set */
    DBTYPE type;
    uint32_t open_flags, flags;
    int mode, byte_order, delimiter, pad;
    uint32_t page_size, min_keys, fill_factor, expected_count, record_length;
    int is_list_of_names;
};

struct statistics {
    uint32_t version, keys, pairs, pages, free_pages, levels, buckets;
};

enum verb {
    /* With settings as the target. */
    OPEN,
    VERIFY,
    RECOVER, /* Checks that the file is a database, and leaves it in no need of its journal. */
    REMOVE_NAME,

    /* With a database. */
    CLOSE,
    GET,
    EXISTS,
    PUT,
    DELETE,
    SYNC,
    TRUNCATE,
    DESCRIPTOR,
    MEASURE,
    OPEN_CURSOR,

    /* With a cursor. */
    CURSOR_CLOSE,
    CURSOR_GET,
    CURSOR_PUT,
    CURSOR_DELETE,
    CURSOR_COUNT,
    CURSOR_COPY,
};

struct call {
    enum verb verb;
    uint32_t flags;
    void *target;
    DBT *key, *value;
    void *result;
};

enum { MESSAGE_SIZE = 1024 };

/* Returns what the method does. If a failure needs explaining, the message is written. */
int engine_libdb(const struct call *, char message[MESSAGE_SIZE]);

/* Makes a call for a handle. `may_ask` says that the handle has callbacks. See calls.c. */
int call_engine(DB *, bool may_ask, const struct call *, char message[MESSAGE_SIZE]);
bool ask_host(struct question *);

/* Runs the program's function. */
int64_t answer(const struct question *);

#pragma GCC visibility pop

#endif
