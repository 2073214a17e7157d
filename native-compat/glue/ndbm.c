/* The ndbm calls. */
#include "engine.h"
#include <stdlib.h>

#define DATABASE(dbm) ((struct database *)(dbm))

/*
 * Some headers declare dsize as an int, and some as a size_t. To serve both, read only its low 32 bits, and return it with the
 * high bits zero. That is why the calls that return a datum are defined as returning a DBT.
 */
DBT wide_fetch(DBM *, datum) __asm__("dbm_fetch");
DBT wide_firstkey(DBM *) __asm__("dbm_firstkey");
DBT wide_nextkey(DBM *) __asm__("dbm_nextkey");

/* A negative size becomes one that is too large. */
#define AS_DBT(item) (&(DBT){(item).dptr, (unsigned)(item).dsize})

static int record_error(DBM *dbm, int status)
{
    if (status < 0 && dbm != NULL) {
        DATABASE(dbm)->dbm_errno = errno;
    }
    return status;
}

static int fail_with_einval(void)
{
    errno = EINVAL;
    return -1;
}

static DBT next_key(DBM *dbm, int is_first)
{
    DBT key = {NULL, 0};
    record_error(dbm, ENGINE(engine_dbm_key(handle_of(dbm), is_first, &key)));
    return key;
}

DBM *dbm_open(const char *base, int flags, mode_t mode)
{
    DBM *dbm = new_database(DB_HASH, flags);
    if (dbm != NULL && ENGINE(engine_dbm_open(base, flags, (int)mode, &dbm->internal)) != 0) {
        free(dbm);
        return NULL;
    }
    return dbm;
}

void dbm_close(DBM *dbm)
{
    (void)(dbm != NULL ? dbm->close(dbm) : fail_with_einval());
}

DBT wide_fetch(DBM *dbm, datum key)
{
    DBT value = {NULL, 0};
    record_error(dbm, ENGINE(engine_dbm_fetch(handle_of(dbm), AS_DBT(key), &value)));
    return value;
}

int dbm_store(DBM *dbm, datum key, datum value, int mode)
{
    return record_error(dbm, ENGINE(engine_dbm_store(handle_of(dbm), AS_DBT(key), AS_DBT(value), mode)));
}

int dbm_delete(DBM *dbm, datum key)
{
    /* A missing key gives -1 too, but is no error. */
    return record_error(dbm, ENGINE(engine_dbm_delete(handle_of(dbm), AS_DBT(key)))) == 0 ? 0 : -1;
}

DBT wide_firstkey(DBM *dbm)
{
    return next_key(dbm, 1);
}

DBT wide_nextkey(DBM *dbm)
{
    return next_key(dbm, 0);
}

int dbm_error(DBM *dbm)
{
    return dbm != NULL ? DATABASE(dbm)->dbm_errno : fail_with_einval();
}

int dbm_clearerr(DBM *dbm)
{
    return dbm != NULL ? DATABASE(dbm)->dbm_errno = 0 : fail_with_einval();
}

int dbm_rdonly(DBM *dbm)
{
    return dbm != NULL ? DATABASE(dbm)->is_read_only : fail_with_einval();
}

int dbm_pagfno(DBM *dbm)
{
    return dbm != NULL ? dbm->fd(dbm) : fail_with_einval();
}

/* Mail servers take equal descriptors for a sign of GDBM, and refuse the library. So this is another one of the same file. */
int dbm_dirfno(DBM *dbm)
{
    int first = dbm_pagfno(dbm);
    if (first >= 0 && DATABASE(dbm)->second_fd < 0) {
        DATABASE(dbm)->second_fd = fcntl(first, F_DUPFD_CLOEXEC, 3);
    }
    return first < 0 ? -1 : DATABASE(dbm)->second_fd;
}
