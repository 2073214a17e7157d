/* The ndbm calls, over a DB. */
#define DB_DBM_HSEARCH 1
#include "handles.h"
#include <fcntl.h>
#include <stdlib.h>

/* A scan's key is in the cursor's memory and a fetched value in the database's, so neither overwrites the other. */
struct __db_ndbm {
    DB *db;
    DBC *scan;
    bool has_failed;
};

#define AS_DBT(item) (&(DBT){.data = (item).dptr, .size = (uint32_t)(item).dsize})

uint32_t translate_open_flags(int flags)
{
    return ((flags & O_ACCMODE) == O_RDONLY ? DB_RDONLY : 0) | (flags & O_TRUNC ? DB_TRUNCATE : 0)
        | (flags & O_CREAT ? DB_CREATE | (flags & O_EXCL ? DB_EXCL : 0) : 0);
}

/* Gives 0, or -1 with errno set. A missing key is no error of the database's. */
static int outcome(DBM *dbm, int status)
{
    if (status != 0) {
        errno = status == DB_NOTFOUND ? ENOENT : status;
        dbm->has_failed |= status != DB_NOTFOUND;
    }
    return status == 0 ? 0 : -1;
}

static datum found(DBM *dbm, int status, const DBT *item)
{
    return outcome(dbm, status) == 0 ? (datum){item->data, (int)item->size} : (datum){NULL, 0};
}

static int open_table(DBM *dbm, const char *file, int flags, int mode)
{
    DB *db = dbm->db;
    return db->set_pagesize(db, 4096) ?: db->set_h_ffactor(db, 40)
        ?: db->open(db, NULL, file, NULL, DB_HASH, translate_open_flags(flags), mode) ?: db->cursor(db, NULL, &dbm->scan, 0);
}

DBM *dbm_open(const char *base, int flags, int mode)
{
    if (base == NULL) {
        errno = EINVAL;
        return NULL;
    }
    char *file;
    if (asprintf(&file, "%s" DBM_SUFFIX, base) < 0) {
        return NULL;
    }
    DBM *dbm = calloc(1, sizeof *dbm);
    int status = dbm == NULL ? ENOMEM : db_create(&dbm->db, NULL, 0) ?: open_table(dbm, file, flags, mode);
    free(file);
    if (status != 0) {
        dbm_close(dbm);
        errno = status;
        return NULL;
    }
    return dbm;
}

void dbm_close(DBM *dbm)
{
    if (dbm != NULL && (dbm->db == NULL || dbm->db->close(dbm->db, 0) != EALREADY)) {
        free(dbm);
    }
}

datum dbm_fetch(DBM *dbm, datum key)
{
    DBT value = {0};
    return found(dbm, dbm->db->get(dbm->db, NULL, AS_DBT(key), &value, 0), &value);
}

int dbm_store(DBM *dbm, datum key, datum value, int how)
{
    int status = dbm->db->put(dbm->db, NULL, AS_DBT(key), AS_DBT(value), how == DBM_INSERT ? DB_NOOVERWRITE : 0);
    return status == DB_KEYEXIST ? 1 : outcome(dbm, status);
}

int dbm_delete(DBM *dbm, datum key)
{
    return outcome(dbm, dbm->db->del(dbm->db, NULL, AS_DBT(key), 0));
}

static datum scan(DBM *dbm, uint32_t move)
{
    DBT key = {0}, no_value = {.flags = DB_DBT_PARTIAL};
    return found(dbm, dbm->scan->get(dbm->scan, &key, &no_value, move), &key);
}

datum dbm_firstkey(DBM *dbm) { return scan(dbm, DB_FIRST); }
datum dbm_nextkey(DBM *dbm) { return scan(dbm, DB_NEXT); }
int dbm_error(DBM *dbm) { return dbm->has_failed; }
int dbm_clearerr(DBM *dbm) { return dbm->has_failed = false; }
int dbm_rdonly(DBM *dbm) { return (DATABASE(dbm->db)->settings.open_flags & DB_RDONLY) != 0; }
int dbm_dirfno(DBM *dbm) { return dbm_pagfno(dbm); }

int dbm_pagfno(DBM *dbm)
{
    int fd;
    dbm->db->fd(dbm->db, &fd);
    return fd;
}
