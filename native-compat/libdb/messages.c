/* Error messages, and where they go. */
#include "handles.h"
#include <string.h>

char *db_version(int *major, int *minor, int *patch)
{
    return db_full_version(NULL, NULL, major, minor, patch);
}

char *db_full_version(int *family, int *release, int *major, int *minor, int *patch)
{
    int *results[] = {family, release, major, minor, patch};
    const int numbers[] = {11, 2, DB_VERSION_MAJOR, DB_VERSION_MINOR, DB_VERSION_PATCH};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        if (results[i] != NULL) {
            *results[i] = numbers[i];
        }
    }
    return DB_VERSION_STRING;
}

char *db_strerror(int error)
{
    switch (error) {
    case DB_BUFFER_SMALL: return "DB_BUFFER_SMALL: the result is longer than the buffer";
    case DB_KEYEMPTY: return "DB_KEYEMPTY: the record was deleted, or never stored";
    case DB_KEYEXIST: return "DB_KEYEXIST: the key or the pair is there already";
    case DB_NOTFOUND: return "DB_NOTFOUND: there is no such key or pair";
    case DB_VERIFY_BAD: return "DB_VERIFY_BAD: the database is damaged";
    case DB_LOCK_DEADLOCK: return "DB_LOCK_DEADLOCK: a deadlock was broken";
    case DB_LOCK_NOTGRANTED: return "DB_LOCK_NOTGRANTED: a lock is taken";
    case DB_OLD_VERSION: return "DB_OLD_VERSION: the file must be converted";
    case DB_PAGE_NOTFOUND: return "DB_PAGE_NOTFOUND: a page is missing";
    case DB_RUNRECOVERY: return "DB_RUNRECOVERY: the environment must be recovered";
    case DB_VERSION_MISMATCH: return "DB_VERSION_MISMATCH: the environment belongs to another release";
    default: return strerror(error);
    }
}

/* An error of 0 adds nothing to the text. */
void report(const DB_ENV *env, int error, const char *format, va_list arguments)
{
    char text[2 * MESSAGE_SIZE] = "";
    if (format != NULL) {
        vsnprintf(text, sizeof text, format, arguments);
    }
    if (error != 0) {
        size_t length = strlen(text);
        snprintf(text + length, sizeof text - length, "%s%s", format != NULL ? ": " : "", db_strerror(error));
    }

    static const struct environment none;
    const struct environment *to = env != NULL ? ENVIRONMENT(env) : &none;
    const char *prefix = to->error_prefix;
    FILE *file = to->is_error_file_chosen ? to->public.db_errfile : stderr;
    if (file != NULL) {
        fprintf(file, "%s%s%s\n", prefix != NULL ? prefix : "", prefix != NULL ? ": " : "", text);
        fflush(file);
    }
    if (to->error_function != NULL) {
        to->error_function(env, prefix, text);
    }
}

#define REPORT(env, error, format)              \
    do {                                        \
        va_list arguments;                      \
        va_start(arguments, format);            \
        report(env, error, format, arguments);  \
        va_end(arguments);                      \
    } while (0)

int fail(const DB_ENV *env, int error, const char *format, ...)
{
    REPORT(env, 0, format);
    if (error > 0) {
        errno = error;
    }
    return error;
}

int refuse(const DB_ENV *env, const char *method, const char *feature)
{
    return fail(env, EOPNOTSUPP, "%s: BerkeleyAccess, which stands in for libdb here, does not support %s", method, feature);
}

int refuse_flags(const DB_ENV *env, const char *method, uint32_t flags)
{
    return fail(env, EINVAL, "%s: the flags 0x%x are unknown, or do not go together", method, flags);
}

static void env_err(const DB_ENV *env, int error, const char *format, ...) { REPORT(env, error, format); }
static void env_errx(const DB_ENV *env, const char *format, ...) { REPORT(env, 0, format); }
static void db_err(DB *db, int error, const char *format, ...) { REPORT(db->dbenv, error, format); }
static void db_errx(DB *db, const char *format, ...) { REPORT(db->dbenv, 0, format); }

/* A setting of the environment, which its databases' methods reach too. */
#define SETTING(name, type, member, also)                                                                  \
    static void env_get_##name(DB_ENV *env, type *value) { *value = ENVIRONMENT(env)->member; }            \
    static void env_set_##name(DB_ENV *env, type value) { ENVIRONMENT(env)->member = value, (void)(also); } \
    static void db_get_##name(DB *db, type *value) { env_get_##name(db->dbenv, value); }                   \
    static void db_set_##name(DB *db, type value) { env_set_##name(db->dbenv, value); }

/* Choosing null for either of the first two turns the messages on standard error off. */
SETTING(errcall, db_error_fn *, error_function, ENVIRONMENT(env)->is_error_file_chosen = true)
SETTING(errfile, FILE *, public.db_errfile, ENVIRONMENT(env)->is_error_file_chosen = true)
SETTING(errpfx, const char *, error_prefix, 0)
SETTING(msgcall, db_message_fn *, message_function, 0)
SETTING(msgfile, FILE *, message_file, 0)

#define ADD(handle, name) (handle->get_##name = handle##_get_##name, handle->set_##name = handle##_set_##name)
#define ADD_ALL(handle)                                                                                            \
    (handle->err = handle##_err, handle->errx = handle##_errx, ADD(handle, errcall), ADD(handle, errfile), \
     ADD(handle, errpfx), ADD(handle, msgcall), ADD(handle, msgfile))

void add_message_methods_to_environment(DB_ENV *env)
{
    ADD_ALL(env);
}

void add_message_methods_to_database(DB *db)
{
    ADD_ALL(db);
}
