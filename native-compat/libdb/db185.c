/* The dbopen of Berkeley DB's db_185.h: the calls of 1.85, over a DB and so in the later formats. */
#include "handles.h"
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum { OLD_BTREE, OLD_HASH, OLD_RECNO };
enum { R_CURSOR = 1, R_FIRST = 3, R_IAFTER, R_IBEFORE, R_LAST, R_NEXT, R_NOOVERWRITE, R_PREV, R_SETCURSOR };
enum { R_DUP = 1, R_FIXEDLEN = 1 };

typedef struct {
    void *data;
    size_t size;
} item;

/* That header's info structures have 32-bit flags, unlike those of 1.85 itself. */
struct btree_info {
    uint32_t flags, cache_size, max_keys, min_keys, page_size;
    int (*compare)(const item *, const item *);
    size_t (*prefix)(const item *, const item *);
    int byte_order;
};

struct hash_info {
    uint32_t page_size, fill_factor, expected_count, cache_size;
    uint32_t (*hash)(const void *, size_t);
    int byte_order;
};

struct recno_info {
    uint32_t flags, cache_size, page_size;
    int byte_order;
    size_t record_length;
    unsigned char delimiter;
    char *tree_file;
};

typedef struct old_db old_db;

struct old_db {
    int type;
    int (*close)(old_db *);
    int (*del)(const old_db *, const item *, unsigned);
    int (*get)(const old_db *, const item *, item *, unsigned);
    int (*put)(const old_db *, item *, const item *, unsigned);
    int (*seq)(const old_db *, item *, item *, unsigned);
    int (*sync)(const old_db *, unsigned);
    DB *db;
    int (*fd)(const old_db *);

    DBC *cursor;
    struct btree_info btree;
    struct hash_info table;
    db_recno_t *inserted; /* where a put returns its record's number */
    db_recno_t number;
};

/* A size that does not fit stays too large. */
#define AS_DBT(from) ((DBT){.data = (from)->data, .size = (from)->size > UINT32_MAX ? UINT32_MAX : (uint32_t)(from)->size})
#define AS_ITEM(from) ((item){(from)->data, (from)->size})
#define OLD(db) ((const old_db *)(db)->app_private)

static int compare(DB *db, const DBT *a, const DBT *b) { return OLD(db)->btree.compare(&AS_ITEM(a), &AS_ITEM(b)); }
static size_t prefix(DB *db, const DBT *a, const DBT *b) { return OLD(db)->btree.prefix(&AS_ITEM(a), &AS_ITEM(b)); }
static uint32_t hash(DB *db, const void *key, uint32_t size) { return OLD(db)->table.hash(key, size); }

static int outcome(int status)
{
    if (status > 0) {
        errno = status;
    }
    return status == 0 ? 0 : status > 0 ? -1 : 1;
}

static int old_close(old_db *old)
{
    int status = old->db->close(old->db, 0);
    if (status != EALREADY) {
        free(old);
    }
    return outcome(status);
}

static int old_del(const old_db *old, const item *key, unsigned flag)
{
    return outcome(flag == R_CURSOR ? old->cursor->del(old->cursor, 0)
                   : flag == 0      ? old->db->del(old->db, NULL, &AS_DBT(key), 0)
                                    : EINVAL);
}

static int old_get(const old_db *old, const item *key, item *value, unsigned flag)
{
    DBT found = {0};
    int status = flag == 0 ? old->db->get(old->db, NULL, &AS_DBT(key), &found, 0) : EINVAL;
    if (status == 0) {
        *value = AS_ITEM(&found);
    }
    return outcome(status);
}

/* It has a cursor of its own, because the handle's must not move. */
static int insert_record(const old_db *old, item *key, DBT *value, uint32_t side)
{
    DBC *cursor;
    DBT number = {.data = old->inserted, .ulen = sizeof *old->inserted, .flags = DB_DBT_USERMEM};
    int status = old->db->type == DB_RECNO ? old->db->cursor(old->db, NULL, &cursor, 0) : EINVAL;
    if (status == 0) {
        status = cursor->get(cursor, &AS_DBT(key), &(DBT){0}, DB_SET) ?: cursor->put(cursor, &number, value, side);
        cursor->close(cursor);
    }
    if (status == 0) {
        *key = AS_ITEM(&number);
    }
    return status < 0 ? EINVAL : status;
}

static int old_put(const old_db *old, item *key, const item *value, unsigned flag)
{
    DB *db = old->db;
    DBC *cursor = old->cursor;
    DBT *stored = &AS_DBT(value);
    switch (flag) {
    case 0: return outcome(db->put(db, NULL, &AS_DBT(key), stored, 0));
    case R_NOOVERWRITE: return outcome(db->put(db, NULL, &AS_DBT(key), stored, DB_NOOVERWRITE));
    case R_CURSOR: return outcome(cursor->put(cursor, &(DBT){0}, stored, DB_CURRENT));
    case R_IAFTER: return outcome(insert_record(old, key, stored, DB_AFTER));
    case R_IBEFORE: return outcome(insert_record(old, key, stored, DB_BEFORE));
    case R_SETCURSOR: return outcome(db->type != DB_HASH ? cursor->put(cursor, &AS_DBT(key), stored, DB_KEYLAST) : EINVAL);
    default: return outcome(EINVAL);
    }
}

static int old_seq(const old_db *old, item *key, item *value, unsigned flag)
{
    bool is_ordered = old->db->type != DB_HASH;
    uint32_t move = flag == R_CURSOR ? DB_SET_RANGE : flag == R_FIRST ? DB_FIRST : flag == R_NEXT ? DB_NEXT
        : flag == R_LAST && is_ordered ? DB_LAST : flag == R_PREV && is_ordered ? DB_PREV : 0;
    DBT found_key = flag == R_CURSOR ? AS_DBT(key) : (DBT){0}, found_value = {0};
    int status = move != 0 ? old->cursor->get(old->cursor, &found_key, &found_value, move) : EINVAL;
    if (status == 0) {
        *key = AS_ITEM(&found_key);
        *value = AS_ITEM(&found_value);
    }
    return outcome(status);
}

static int old_sync(const old_db *old, unsigned flag)
{
    return outcome(flag == 0 ? old->db->sync(old->db, 0) : EINVAL);
}

static int old_fd(const old_db *old)
{
    int fd;
    return outcome(old->db->fd(old->db, &fd)) ?: fd;
}

/* In an info, 0 asks for the default. A setting that is refused is left out too, as 1.85 took more of them. */
#define SET(method, value) ((value) != 0 ? (void)db->method(db, value) : (void)0)

static void set_common(DB *db, uint32_t cache_size, uint32_t page_size, int byte_order)
{
    db->set_cachesize(db, 0, cache_size, 0);
    SET(set_pagesize, page_size);
    SET(set_lorder, byte_order);
}

static DBTYPE set_btree(old_db *old, const struct btree_info *info)
{
    DB *db = old->db;
    old->btree = *info;
    set_common(db, info->cache_size, info->page_size, info->byte_order);
    SET(set_flags, info->flags & R_DUP ? DB_DUP : 0);
    SET(set_bt_minkey, info->min_keys);
    db->set_bt_compare(db, info->compare != NULL ? compare : NULL);
    db->set_bt_prefix(db, info->prefix != NULL ? prefix : NULL);
    return DB_BTREE;
}

static DBTYPE set_hash(old_db *old, const struct hash_info *info)
{
    DB *db = old->db;
    old->table = *info;
    set_common(db, info->cache_size, info->page_size, info->byte_order);
    SET(set_h_ffactor, info->fill_factor);
    SET(set_h_nelem, info->expected_count);
    db->set_h_hash(db, info->hash != NULL ? hash : NULL);
    return DB_HASH;
}

/* The file is the text, and the tree is in memory. */
static int open_recno(DB *db, const char *file, int flags, int mode, const struct recno_info *info)
{
    if (info->tree_file != NULL) {
        return fail(db->dbenv, EINVAL, "dbopen: bfname is not supported");
    }
    if (file != NULL && (flags & (O_CREAT | O_TRUNC))) {
        int fd = open(file, flags | O_CLOEXEC, mode);
        if (fd < 0 || close(fd) != 0) {
            return errno;
        }
    }
    set_common(db, info->cache_size, info->page_size, info->byte_order);
    SET(set_re_source, file);
    db->set_flags(db, DB_RENUMBER);
    if (info->flags & R_FIXEDLEN) {
        SET(set_re_len, info->record_length > UINT32_MAX ? UINT32_MAX : (uint32_t)info->record_length);
        SET(set_re_pad, info->delimiter);
    } else {
        SET(set_re_delim, info->delimiter);
    }
    return db->open(db, NULL, NULL, NULL, DB_RECNO, translate_open_flags(flags) & DB_RDONLY ?: DB_CREATE, mode);
}

static int open_as(old_db *old, const char *file, int flags, int mode, int type, const void *info)
{
    static const union { struct btree_info btree; struct hash_info table; struct recno_info recno; } defaults;
    DB *db = old->db;
    db->app_private = old;
    info = info != NULL ? info : &defaults;
    switch (type) {
    case OLD_BTREE: return db->open(db, NULL, file, NULL, set_btree(old, info), translate_open_flags(flags), mode);
    case OLD_HASH: return db->open(db, NULL, file, NULL, set_hash(old, info), translate_open_flags(flags), mode);
    case OLD_RECNO: return open_recno(db, file, flags, mode, info);
    default: return EINVAL;
    }
}

old_db *__db185_open(const char *file, int flags, int mode, int type, const void *info)
{
    old_db *old = malloc(sizeof *old);
    if (old == NULL) {
        return NULL;
    }
    *old = (old_db){0, old_close, old_del, old_get, old_put, old_seq, old_sync, .fd = old_fd, .inserted = &old->number};
    int status = db_create(&old->db, NULL, 0) ?: open_as(old, file, flags, mode, type, info)
        ?: old->db->cursor(old->db, NULL, &old->cursor, 0);
    if (status == 0) {
        return old;
    }
    if (old->db != NULL) {
        old->db->close(old->db, 0);
    }
    free(old);
    errno = status;
    return NULL;
}
