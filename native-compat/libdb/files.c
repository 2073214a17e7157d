/* The methods that take a file's name. */
#include "handles.h"
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int call_with_file(DB *db, enum verb verb, const char *file, const char *name)
{
    struct database *database = DATABASE(db);
    const struct environment *environment = ENVIRONMENT(db->dbenv);
    if (database->engine != NULL) {
        return fail(db->dbenv, EINVAL, "%s: the handle is open already", file != NULL ? file : "A database in memory");
    }
    if (!database->owns_environment && environment->open_flags == 0) {
        return fail(db->dbenv, EINVAL, "The database's environment is not open");
    }
    if (file == NULL && name != NULL) {
        return refuse(db->dbenv, name, "named databases in memory");
    }
    if (file == NULL && verb != OPEN) {
        return fail(db->dbenv, EINVAL, "The call needs a file's name");
    }

    char *path = file != NULL ? resolve_path(db->dbenv, file) : NULL;
    char *source = database->source != NULL ? resolve_path(db->dbenv, database->source) : NULL;
    int status = ENOMEM;
    if ((path != NULL) == (file != NULL) && (source != NULL) == (database->source != NULL) && prepare_runtime() == 0) {
        struct settings settings = database->settings;
        settings.path = path;
        settings.name = name;
        settings.source = source;
        settings.cache_size = environment->cache_size;
        settings.allocate = environment->allocate;
        settings.reallocate = environment->reallocate;
        status = run(db, (struct call){verb, .target = &settings, .result = &database->engine});
        if (status == 0) {
            database->settings = settings;
        }
    }
    free(path);
    free(source);
    return status;
}

/* Most of these methods end their handle, whatever happens. */
static int close_after(DB *db, int status)
{
    db->close(db, DB_NOSYNC);
    return status > 0 ? errno = status : status;
}

static int unlink_file(DB *db, const char *file)
{
    char *path = resolve_path(db->dbenv, file);
    int status = path == NULL || unlink(path) != 0 ? errno : 0;
    free(path);
    return status;
}

static int rename_file(DB *db, const char *file, const char *new_file)
{
    char *from = resolve_path(db->dbenv, file), *to = resolve_path(db->dbenv, new_file);
    int status = from == NULL || to == NULL ? ENOMEM : access(to, F_OK) == 0 ? EEXIST : rename(from, to) != 0 ? errno : 0;
    free(from);
    free(to);
    return status;
}

static int db_remove(DB *db, const char *file, const char *name, uint32_t flags)
{
    return close_after(db, flags != 0     ? refuse_flags(db->dbenv, "DB->remove", flags)
                           : name != NULL ? call_with_file(db, REMOVE_NAME, file, name)
                                          : call_with_file(db, RECOVER, file, NULL) ?: unlink_file(db, file));
}

static int db_rename(DB *db, const char *file, const char *name, const char *new_name, uint32_t flags)
{
    return close_after(db, flags != 0         ? refuse_flags(db->dbenv, "DB->rename", flags)
                           : name != NULL     ? refuse(db->dbenv, "DB->rename", "renaming a sub-database")
                           : new_name == NULL ? fail(db->dbenv, EINVAL, "DB->rename: it needs a new name")
                                              : call_with_file(db, RECOVER, file, NULL) ?: rename_file(db, file, new_name));
}

static int db_verify(DB *db, const char *file, const char *name, FILE *output UNUSED, uint32_t flags)
{
    return close_after(db, flags != 0 ? refuse(db->dbenv, "DB->verify", "any flag; to rescue a file, use 'bdb salvage'")
                                      : call_with_file(db, VERIFY, file, name));
}

/* A file that opens for writing needs no upgrade. For any other, the error says how to convert it. */
static int db_upgrade(DB *db, const char *file, uint32_t flags UNUSED)
{
    return call_with_file(db, RECOVER, file, NULL);
}

static int create_for(DB_ENV *env, const char *method, const DB_TXN *txn, uint32_t flags, DB **db)
{
    return txn != NULL || (flags & DB_AUTO_COMMIT) ? refuse(env, method, "transactions") : db_create(db, env, 0);
}

static int env_dbremove(DB_ENV *env, DB_TXN *txn, const char *file, const char *name, uint32_t flags)
{
    DB *db;
    return create_for(env, "DB_ENV->dbremove", txn, flags, &db) ?: db_remove(db, file, name, flags);
}

static int env_dbrename(DB_ENV *env, DB_TXN *txn, const char *file, const char *name, const char *new_name, uint32_t flags)
{
    DB *db;
    return create_for(env, "DB_ENV->dbrename", txn, flags, &db) ?: db_rename(db, file, name, new_name, flags);
}

void add_file_methods_to_database(DB *db)
{
    db->remove = db_remove;
    db->rename = db_rename;
    db->verify = db_verify;
    db->upgrade = db_upgrade;
}

void add_file_methods_to_environment(DB_ENV *env)
{
    env->dbremove = env_dbremove;
    env->dbrename = env_dbrename;
}
