/* The set_ and get_ methods of a DB. */
#include "handles.h"
#include <stdlib.h>
#include <string.h>

enum { BTREE = 1 << DB_BTREE, TABLE = 1 << DB_HASH, RECNO = 1 << DB_RECNO, ANY = BTREE | TABLE | RECNO };

#define SETTINGS(db) (&DATABASE(db)->settings)

/* Each setting narrows the choice of access methods. Perl's DB_File passes stray flags for a recno, and needs them refused. */
int restrict_methods(DB *db, const char *method, unsigned methods)
{
    if (DATABASE(db)->engine != NULL) {
        return fail(db->dbenv, EINVAL, "%s: the database is open already", method);
    }
    if ((DATABASE(db)->methods & methods) == 0) {
        return fail(db->dbenv, EINVAL, "%s: the settings so far are for another access method", method);
    }
    DATABASE(db)->methods &= methods;
    return 0;
}

static int set_flags(DB *db, uint32_t flags)
{
    const uint32_t known = DB_DUP | DB_DUPSORT | DB_RECNUM | DB_REVSPLITOFF | DB_RENUMBER | DB_SNAPSHOT | DB_CHKSUM;
    uint32_t all = SETTINGS(db)->flags | flags | (flags & DB_DUPSORT ? DB_DUP : 0);
    if (flags & (DB_ENCRYPT | DB_TXN_NOT_DURABLE)) {
        return refuse(db->dbenv, "DB->set_flags", flags & DB_ENCRYPT ? "encryption" : "transactions");
    }
    if ((flags & ~known) || ((all & DB_DUP) && (all & DB_RECNUM))) {
        return refuse_flags(db->dbenv, "DB->set_flags", flags);
    }
    unsigned methods = (flags & (DB_DUP | DB_DUPSORT | DB_REVSPLITOFF) ? BTREE | TABLE : ANY) & (flags & DB_RECNUM ? BTREE : ANY)
        & (flags & (DB_RENUMBER | DB_SNAPSHOT) ? RECNO : ANY);
    int status = restrict_methods(db, "DB->set_flags", methods);
    if (status == 0) {
        SETTINGS(db)->flags = all;
    }
    return status;
}

/* Defines set_NAME and get_NAME for a number. */
#define NUMBER(name, type, member, methods, is_valid, rule)                                                              \
    static int get_##name(DB *db, type *value) { return *value = SETTINGS(db)->member, 0; }                              \
    static int set_##name(DB *db, type value)                                                                            \
    {                                                                                                                    \
        int status = (is_valid) ? restrict_methods(db, "DB->set_" #name, methods)                                        \
                                : fail(db->dbenv, EINVAL, "DB->set_" #name ": it must be %s", rule);                     \
        return status != 0 ? status : (SETTINGS(db)->member = value, 0);                                                 \
    }

NUMBER(pagesize, uint32_t, page_size, ANY, value >= 512 && value <= 65536 && (value & (value - 1)) == 0,
       "a power of two from 512 to 65536")
NUMBER(lorder, int, byte_order, ANY, value == 0 || value == 1234 || value == 4321, "0, 1234 or 4321")
NUMBER(bt_minkey, uint32_t, min_keys, BTREE, value >= 2, "2 or more")
NUMBER(h_ffactor, uint32_t, fill_factor, TABLE, true, "")
NUMBER(h_nelem, uint32_t, expected_count, TABLE, true, "")
NUMBER(re_delim, int, delimiter, RECNO, true, "")
NUMBER(re_len, uint32_t, record_length, RECNO, true, "")
NUMBER(re_pad, int, pad, RECNO, true, "")

/* Defines set_NAME for one of the program's functions. */
#define CALLBACK(name, type, member, callback, check)                                                                  \
    static int set_##name(DB *db, type *function)                                                                      \
    {                                                                                                                  \
        int status = (check);                                                                                          \
        if (status == 0) {                                                                                             \
            DATABASE(db)->member = function;                                                                           \
            SETTINGS(db)->callbacks = (SETTINGS(db)->callbacks & ~(1u << callback)) | (function != NULL) << callback;  \
        }                                                                                                              \
        return status;                                                                                                 \
    }

CALLBACK(bt_compare, db_compare_fn, compare_keys, COMPARE_KEYS, restrict_methods(db, "DB->set_bt_compare", BTREE))
CALLBACK(bt_prefix, db_prefix_fn, prefix, PREFIX, restrict_methods(db, "DB->set_bt_prefix", BTREE))
CALLBACK(h_hash, db_hash_fn, hash, HASH, restrict_methods(db, "DB->set_h_hash", TABLE))
CALLBACK(dup_compare, db_compare_fn, compare_values, COMPARE_VALUES, set_flags(db, DB_DUPSORT))

int64_t answer(const struct question *question)
{
    DB *db = question->db;
    const DBT *first = &question->first, *second = &question->second;
    switch (question->callback) {
    case COMPARE_KEYS: return DATABASE(db)->compare_keys(db, first, second);
    case COMPARE_VALUES: return DATABASE(db)->compare_values(db, first, second);
    case PREFIX: return (int64_t)DATABASE(db)->prefix(db, first, second);
    default: return DATABASE(db)->hash(db, first->data, first->size);
    }
}

static int set_re_source(DB *db, const char *source)
{
    int status = source != NULL ? restrict_methods(db, "DB->set_re_source", RECNO) : EINVAL;
    if (status != 0) {
        return status;
    }
    free(DATABASE(db)->source);
    return (DATABASE(db)->source = strdup(source)) != NULL ? 0 : ENOMEM;
}

/* The cache and the allocator are settings of the environment, so only a database with one of its own may choose them. */
static int check_owns_environment(DB *db, const char *method)
{
    return DATABASE(db)->owns_environment ? restrict_methods(db, method, ANY)
                                          : fail(db->dbenv, EINVAL, "%s: in an environment, set it there", method);
}

static int set_cachesize(DB *db, uint32_t gigabytes, uint32_t bytes, int caches)
{
    return check_owns_environment(db, "DB->set_cachesize") ?: db->dbenv->set_cachesize(db->dbenv, gigabytes, bytes, caches);
}

static int set_alloc(DB *db, db_malloc_fn *allocate, db_realloc_fn *reallocate, db_free_fn *release)
{
    return check_owns_environment(db, "DB->set_alloc") ?: db->dbenv->set_alloc(db->dbenv, allocate, reallocate, release);
}

static int get_cachesize(DB *db, uint32_t *gigabytes, uint32_t *bytes, int *caches)
{
    return db->dbenv->get_cachesize(db->dbenv, gigabytes, bytes, caches);
}

static int get_byteswapped(DB *db, int *is_swapped)
{
    return *is_swapped = SETTINGS(db)->byte_order != 0 && SETTINGS(db)->byte_order != __BYTE_ORDER__, 0;
}

static int get_dbname(DB *db, const char **file, const char **name)
{
    if (file != NULL) {
        *file = DATABASE(db)->file;
    }
    if (name != NULL) {
        *name = DATABASE(db)->name;
    }
    return 0;
}

static int get_flags(DB *db, uint32_t *flags) { return *flags = SETTINGS(db)->flags, 0; }
static int get_open_flags(DB *db, uint32_t *flags) { return *flags = SETTINGS(db)->open_flags, 0; }
static int get_re_source(DB *db, const char **source) { return *source = DATABASE(db)->source, 0; }
static int get_type(DB *db, DBTYPE *type) { return *type = db->type, 0; }
static DB_ENV *get_env(DB *db) { return db->dbenv; }
static int get_multiple(DB *db) { return SETTINGS(db)->is_list_of_names; }
static int get_transactional(DB *db UNUSED) { return false; }

#define ADD(name) db->name = name
#define ADD_BOTH(name) ADD(get_##name), ADD(set_##name)

void add_settings_to_database(DB *db)
{
    DATABASE(db)->methods = ANY;
    *SETTINGS(db) = (struct settings){
        .db = db, .ask = ask_host, .byte_order = __BYTE_ORDER__, .delimiter = '\n', .pad = ' ', .min_keys = 2,
    };
    ADD_BOTH(flags), ADD_BOTH(pagesize), ADD_BOTH(lorder), ADD_BOTH(cachesize), ADD_BOTH(bt_minkey);
    ADD_BOTH(h_ffactor), ADD_BOTH(h_nelem), ADD_BOTH(re_delim), ADD_BOTH(re_len), ADD_BOTH(re_pad), ADD_BOTH(re_source);
    ADD(set_bt_compare), ADD(set_bt_prefix), ADD(set_h_hash), ADD(set_dup_compare), ADD(set_alloc);
    ADD(get_byteswapped), ADD(get_dbname), ADD(get_open_flags), ADD(get_type), ADD(get_env), ADD(get_multiple);
    ADD(get_transactional);
}
