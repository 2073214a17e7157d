/* dbopen(3), and the routines of a DB. */
#define _GNU_SOURCE
#include "engine.h"
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

__thread volatile sig_atomic_t is_in_engine;

static int db_fd(const DB *db);

/* False if the program has closed the second descriptor, which may be another file's by now. The engine marks its own. */
static int has_second_fd(const DB *db)
{
    int second = db != NULL ? ((const struct database *)db)->second_fd : -1, callers_errno = errno;
    struct stat ours, found;
    int is_ours = second >= 0 && fcntl(second, F_GETSIG) != 0 && fstat(second, &found) == 0 && fstat(db_fd(db), &ours) == 0
        && found.st_dev == ours.st_dev && found.st_ino == ours.st_ino;
    errno = callers_errno;
    return is_ours;
}

static int db_close(DB *db)
{
    int closes_second = has_second_fd(db);
    int status = ENGINE(engine_close(handle_of(db)));

    /* A failed close still frees the handle, unless it was refused because another call is running. */
    if (status == 0 || errno != EALREADY) {
        if (closes_second) {
            close(((struct database *)db)->second_fd);
        }
        free(db);
    }
    return status;
}

static int db_del(const DB *db, const DBT *key, unsigned flag)
{
    return ENGINE(engine_del(handle_of(db), key, flag));
}

static int db_get(const DB *db, const DBT *key, DBT *value, unsigned flag)
{
    return ENGINE(engine_get(handle_of(db), key, value, flag));
}

static int db_put(const DB *db, DBT *key, const DBT *value, unsigned flag)
{
    return ENGINE(engine_put(handle_of(db), key, value, flag));
}

static int db_seq(const DB *db, DBT *key, DBT *value, unsigned flag)
{
    return ENGINE(engine_seq(handle_of(db), key, value, flag));
}

static int db_sync(const DB *db, unsigned flag)
{
    return ENGINE(engine_sync(handle_of(db), flag));
}

static int db_fd(const DB *db)
{
    return ENGINE(engine_fd(handle_of(db)));
}

DB *new_database(DBTYPE type, int flags)
{
    struct database *database = prepare_runtime() == 0 ? malloc(sizeof *database) : NULL;
    if (database == NULL) {
        return NULL;
    }
    *database = (struct database){
        .db = {type, db_close, db_del, db_get, db_put, db_seq, db_sync, NULL, db_fd},
        .is_read_only = (flags & O_ACCMODE) == O_RDONLY,
        .second_fd = -1,
    };
    return &database->db;
}

DB *dbopen(const char *file, int flags, int mode, DBTYPE type, const void *info)
{
    DB *db = new_database(type, flags);
    if (db != NULL && ENGINE(engine_open(file, flags, mode, type, info, &db->internal)) != 0) {
        free(db);
        return NULL;
    }
    return db;
}
