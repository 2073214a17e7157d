/* db_create, and the life and the calls of a DB. */
#include "handles.h"
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int run(DB *db, struct call call)
{
    char message[MESSAGE_SIZE];
    message[0] = '\0';
    int callers_errno = errno, status = call_engine(db, DATABASE(db)->settings.callbacks != 0, &call, message);
    if (message[0] != '\0') {
        fail(db->dbenv, status, "%s", message);
    }
    errno = status > 0 ? status : callers_errno;
    return status;
}

int run_method(DB *db, const char *method, const DB_TXN *txn, struct call call)
{
    if (txn != NULL) {
        return refuse(db->dbenv, method, "transactions");
    }
    if ((call.target = DATABASE(db)->engine) == NULL) {
        return fail(db->dbenv, EINVAL, "%s: the database is not open", method);
    }
    return run(db, call);
}

static int check_open(DB *db, const DB_TXN *txn, const char *name, DBTYPE type, uint32_t flags)
{
    const uint32_t known = DB_CREATE | DB_EXCL | DB_NOMMAP | DB_THREAD | DB_RDONLY | DB_FCNTL_LOCKING | DB_TRUNCATE;
    bool creates = flags & (DB_CREATE | DB_TRUNCATE);
    if (txn != NULL || (flags & DB_AUTO_COMMIT)) {
        return refuse(db->dbenv, "DB->open", "transactions");
    }
    if (type == DB_QUEUE || type == DB_HEAP) {
        return refuse(db->dbenv, "DB->open", "queues and heaps");
    }
    if (flags & DB_RDWRMASTER) {
        return refuse(db->dbenv, "DB->open", "writing the list of sub-databases");
    }
    if ((flags & ~known) || ((flags & DB_EXCL) && !(flags & DB_CREATE)) || ((flags & DB_RDONLY) && creates)) {
        return refuse_flags(db->dbenv, "DB->open", flags);
    }
    if (type < DB_BTREE || type > DB_UNKNOWN || (type == DB_UNKNOWN && creates)) {
        return fail(db->dbenv, EINVAL, "DB->open: it needs the type DB_BTREE, DB_HASH or DB_RECNO");
    }
    if (name != NULL && (flags & DB_TRUNCATE)) {
        return fail(db->dbenv, EINVAL, "DB->open: DB_TRUNCATE cannot empty one sub-database");
    }
    return restrict_methods(db, "DB->open", type == DB_UNKNOWN ? ~0u : 1u << type);
}

static bool keep_copy(char **copy, const char *text)
{
    free(*copy);
    *copy = text != NULL ? strdup(text) : NULL;
    return text == NULL || *copy != NULL;
}

static int db_open(DB *db, DB_TXN *txn, const char *file, const char *name, DBTYPE type, uint32_t flags, int mode)
{
    struct database *database = DATABASE(db);
    int status = check_open(db, txn, name, type, flags);
    if (status != 0) {
        return status;
    }
    if (!keep_copy(&database->file, file) || !keep_copy(&database->name, name)) {
        return ENOMEM;
    }
    db->type = database->settings.type = type;
    database->settings.open_flags = flags | (ENVIRONMENT(db->dbenv)->open_flags & DB_THREAD);
    database->settings.mode = mode != 0 ? mode : 0660;
    status = call_with_file(db, OPEN, file, name);
    if (status == 0) {
        db->type = database->settings.type;
        db->pgsize = database->settings.page_size;
    }
    return status;
}

/* False if the program has closed it, for its number may be another file's by now. */
static bool has_spare_fd(const struct database *database)
{
    struct stat found;
    return database->spare_fd >= 0 && fstat(database->spare_fd, &found) == 0 && found.st_dev == database->spare_file.st_dev
        && found.st_ino == database->spare_file.st_ino;
}

static int db_fd(DB *db, int *fd)
{
    struct database *database = DATABASE(db);
    *fd = -1;
    if (!has_spare_fd(database)) {
        /* A copy, since callers close it. It shares their locks with the engine's. They lock it even if there is no file. */
        int own = -1;
        if (database->engine == NULL || database->file != NULL) {
            int status = run_method(db, "DB->fd", NULL, (struct call){DESCRIPTOR, .result = &own});
            if (status != 0) {
                return status;
            }
        }
        database->spare_fd = own >= 0 ? fcntl(own, F_DUPFD_CLOEXEC, 3) : memfd_create("libdb", MFD_CLOEXEC);
        if (database->spare_fd < 0 || fstat(database->spare_fd, &database->spare_file) != 0) {
            return errno;
        }
    }
    *fd = database->spare_fd;
    return 0;
}

static int db_close(DB *db, uint32_t flags)
{
    struct database *database = DATABASE(db);
    int status = 0;
    while (status != EALREADY && !LIST_EMPTY(&database->cursors)) {
        DBC *dbc = &LIST_FIRST(&database->cursors)->public;
        status = dbc->close(dbc);
    }
    if (status != EALREADY && database->engine != NULL) {
        status = run(db, (struct call){CLOSE, flags, .target = database->engine});
    }

    /* A failed close still frees the handle, unless it was refused because another call is running. */
    if (status == EALREADY) {
        return status;
    }
    int callers_errno = errno;
    if (has_spare_fd(database)) {
        close(database->spare_fd);
    }
    pthread_mutex_lock(&ENVIRONMENT(db->dbenv)->lock);
    LIST_REMOVE(database, link);
    pthread_mutex_unlock(&ENVIRONMENT(db->dbenv)->lock);
    if (database->owns_environment) {
        db->dbenv->close(db->dbenv, 0);
    }
    free(database->file);
    free(database->name);
    free(database->source);
    free(database);
    errno = callers_errno;
    return status;
}

static int db_get(DB *db, DB_TXN *txn, DBT *key, DBT *value, uint32_t flags)
{
    return run_method(db, "DB->get", txn, (struct call){GET, flags, .key = key, .value = value});
}

static int db_exists(DB *db, DB_TXN *txn, DBT *key, uint32_t flags)
{
    return run_method(db, "DB->exists", txn, (struct call){EXISTS, flags, .key = key});
}

static int db_put(DB *db, DB_TXN *txn, DBT *key, DBT *value, uint32_t flags)
{
    return run_method(db, "DB->put", txn, (struct call){PUT, flags, .key = key, .value = value});
}

static int db_del(DB *db, DB_TXN *txn, DBT *key, uint32_t flags)
{
    return run_method(db, "DB->del", txn, (struct call){DELETE, flags, .key = key});
}

static int db_sync(DB *db, uint32_t flags)
{
    return flags != 0 ? refuse_flags(db->dbenv, "DB->sync", flags)
                      : run_method(db, "DB->sync", NULL, (struct call){.verb = SYNC});
}

static int db_truncate(DB *db, DB_TXN *txn, uint32_t *count, uint32_t flags)
{
    uint32_t ignored;
    if (!LIST_EMPTY(&DATABASE(db)->cursors)) {
        return fail(db->dbenv, EINVAL, "DB->truncate: close the cursors first");
    }
    return flags != 0 ? refuse_flags(db->dbenv, "DB->truncate", flags)
                      : run_method(db, "DB->truncate", txn, (struct call){TRUNCATE, .result = count != NULL ? count : &ignored});
}

/* Compacting is a best effort. This one frees no page, and its counts say so. */
static int db_compact(DB *db, DB_TXN *txn, DBT *start UNUSED, DBT *stop UNUSED, DB_COMPACT *counts, uint32_t flags UNUSED,
                      DBT *end)
{
    if (counts != NULL) {
        *counts = (DB_COMPACT){counts->compact_fillpercent, counts->compact_timeout, .compact_pages = counts->compact_pages};
    }
    if (end != NULL) {
        end->size = 0;
    }
    return txn != NULL ? refuse(db->dbenv, "DB->compact", "transactions") : 0;
}

int db_create(DB **result, DB_ENV *env, uint32_t flags)
{
    if (result == NULL) {
        return errno = EINVAL;
    }
    if (flags != 0) {
        return refuse(env, "db_create", "any flag");
    }
    bool owns_environment = env == NULL;
    struct database *database = malloc(sizeof *database);
    if (database == NULL || (owns_environment && db_env_create(&env, 0) != 0)) {
        free(database);
        return ENOMEM;
    }
    *database = (struct database){
        .public = {
            .dbenv = env, .type = DB_UNKNOWN,
            .open = db_open, .close = db_close, .fd = db_fd, .get = db_get, .exists = db_exists, .put = db_put, .del = db_del,
            .sync = db_sync, .truncate = db_truncate, .compact = db_compact, .cursor = open_cursor, .stat = read_statistics,
        },
        .owns_environment = owns_environment,
        .spare_fd = -1,
    };
    *result = &database->public;
    add_settings_to_database(*result);
    add_file_methods_to_database(*result);
    add_message_methods_to_database(*result);
    add_refused_methods_to_database(*result);
    pthread_mutex_lock(&ENVIRONMENT(env)->lock);
    LIST_INSERT_HEAD(&ENVIRONMENT(env)->databases, database, link);
    pthread_mutex_unlock(&ENVIRONMENT(env)->lock);
    return 0;
}
