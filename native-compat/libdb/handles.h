/* What lies behind the stand-in's DB_ENV, DB and DBC. Each begins with its public structure. */
#ifndef HANDLES_H
#define HANDLES_H

#include "call.h"
#include <pthread.h>
#include <stdarg.h>
#include <sys/queue.h>
#include <sys/stat.h>

#pragma GCC visibility push(hidden)

struct environment {
    DB_ENV public;
    char blank[512]; /* for DB_ENV.env, in which some programs look for signs of transactions */
    db_error_fn *error_function;
    const char *error_prefix;
    bool is_error_file_chosen;
    db_message_fn *message_function;
    FILE *message_file;
    db_malloc_fn *allocate;
    db_realloc_fn *reallocate;
    uint64_t cache_size;
    uint32_t flags, open_flags; /* The latter is 0 until it is open. */
    char *home, *data_folder;
    pthread_mutex_t lock; /* guards its list of databases, and theirs of cursors */
    LIST_HEAD(, database) databases;
};

struct database {
    DB public;
    void *engine; /* null until it is open */
    struct settings settings;
    unsigned methods; /* a bit for each DBTYPE that the settings so far allow */
    db_compare_fn *compare_keys, *compare_values;
    db_prefix_fn *prefix;
    db_hash_fn *hash;
    char *file, *name, *source;
    bool owns_environment;
    int spare_fd; /* what `fd` gives for a database without a file, or -1 */
    struct stat spare_file;
    LIST_ENTRY(database) link;
    LIST_HEAD(, cursor) cursors;
};

struct cursor {
    DBC public;
    void *engine;
    LIST_ENTRY(cursor) link;
};

#define ENVIRONMENT(env) ((struct environment *)(env))
#define DATABASE(db) ((struct database *)(db))
#define CURSOR(dbc) ((struct cursor *)(dbc))

#define UNUSED __attribute__((unused))
#define PRINTF(format_at) __attribute__((format(printf, format_at, format_at + 1)))

/* messages.c. The functions that return an int report a failure, leave its number in errno, and return that. */
void report(const DB_ENV *, int error, const char *format, va_list);
int fail(const DB_ENV *, int error, const char *format, ...) PRINTF(3);
int refuse(const DB_ENV *, const char *method, const char *feature);
int refuse_flags(const DB_ENV *, const char *method, uint32_t flags);
void add_message_methods_to_environment(DB_ENV *);
void add_message_methods_to_database(DB *);

/* refused.c */
void add_refused_methods_to_environment(DB_ENV *);
void add_refused_methods_to_database(DB *);
void add_refused_methods_to_cursor(DBC *);

/* environment.c. A path is allocated, and null if there is no memory for it. */
char *resolve_path(const DB_ENV *, const char *file);

/* settings.c */
int restrict_methods(DB *, const char *method, unsigned methods);
void add_settings_to_database(DB *);

/* files.c */
int call_with_file(DB *, enum verb, const char *file, const char *name);
void add_file_methods_to_environment(DB_ENV *);
void add_file_methods_to_database(DB *);

/* database.c. Both make the call, and report its failure. The second first checks that the handle is open. */
int run(DB *, struct call);
int run_method(DB *, const char *method, const DB_TXN *, struct call);

/* cursor.c */
int open_cursor(DB *, DB_TXN *, DBC **, uint32_t flags);

/* statistics.c */
int read_statistics(DB *, DB_TXN *, void *result, uint32_t flags);

/* ndbm.c. From the flags of open(2) to those of DB->open. */
uint32_t translate_open_flags(int flags);

#pragma GCC visibility pop

#endif
