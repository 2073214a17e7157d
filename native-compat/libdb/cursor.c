/* DBC. */
#include "handles.h"
#include <stdlib.h>

static int run_on(DBC *dbc, struct call call)
{
    call.target = CURSOR(dbc)->engine;
    return run(dbc->dbp, call);
}

static pthread_mutex_t *lock_of(const DB *db)
{
    return &ENVIRONMENT(db->dbenv)->lock;
}

static int cursor_close(DBC *dbc)
{
    int status = run_on(dbc, (struct call){.verb = CURSOR_CLOSE});
    if (status != EALREADY) {
        pthread_mutex_lock(lock_of(dbc->dbp));
        LIST_REMOVE(CURSOR(dbc), link);
        pthread_mutex_unlock(lock_of(dbc->dbp));
        free(dbc);
    }
    return status;
}

static int cursor_get(DBC *dbc, DBT *key, DBT *value, uint32_t flags)
{
    return run_on(dbc, (struct call){CURSOR_GET, flags, .key = key, .value = value});
}

static int cursor_put(DBC *dbc, DBT *key, DBT *value, uint32_t flags)
{
    return run_on(dbc, (struct call){CURSOR_PUT, flags, .key = key, .value = value});
}

static int cursor_del(DBC *dbc, uint32_t flags)
{
    return flags != 0 ? refuse_flags(dbc->dbp->dbenv, "DBC->del", flags) : run_on(dbc, (struct call){.verb = CURSOR_DELETE});
}

static int cursor_count(DBC *dbc, db_recno_t *count, uint32_t flags)
{
    return flags != 0 ? refuse_flags(dbc->dbp->dbenv, "DBC->count", flags)
                      : run_on(dbc, (struct call){CURSOR_COUNT, .result = count});
}

static int cursor_dup(DBC *dbc, DBC **copy, uint32_t flags)
{
    if (flags != 0 && flags != DB_POSITION) {
        return refuse_flags(dbc->dbp->dbenv, "DBC->dup", flags);
    }
    int status = open_cursor(dbc->dbp, NULL, copy, 0);
    if (status == 0 && flags == DB_POSITION) {
        status = run_on(*copy, (struct call){CURSOR_COPY, .result = CURSOR(dbc)->engine});
        if (status != 0) {
            cursor_close(*copy);
        }
    }
    return status;
}

int open_cursor(DB *db, DB_TXN *txn, DBC **result, uint32_t flags)
{
    if (flags & ~DB_CURSOR_BULK) {
        return refuse_flags(db->dbenv, "DB->cursor", flags);
    }
    struct cursor *cursor = malloc(sizeof *cursor);
    if (cursor == NULL) {
        return ENOMEM;
    }
    cursor->public = (DBC){
        .dbp = db,
        .close = cursor_close, .count = cursor_count, .del = cursor_del, .dup = cursor_dup, .get = cursor_get, .put = cursor_put,
        .c_close = cursor_close, .c_count = cursor_count, .c_del = cursor_del, .c_dup = cursor_dup, .c_get = cursor_get,
        .c_put = cursor_put,
    };
    add_refused_methods_to_cursor(&cursor->public);
    int status = run_method(db, "DB->cursor", txn, (struct call){OPEN_CURSOR, .result = &cursor->engine});
    if (status != 0) {
        free(cursor);
        return status;
    }
    pthread_mutex_lock(lock_of(db));
    LIST_INSERT_HEAD(&DATABASE(db)->cursors, cursor, link);
    pthread_mutex_unlock(lock_of(db));
    *result = &cursor->public;
    return 0;
}
