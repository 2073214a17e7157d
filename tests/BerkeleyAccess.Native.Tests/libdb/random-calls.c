/*
 * Makes seeded random calls on every kind of database, and prints each result. Both libraries must print the same.
 *
 * `random-calls SEED` goes on with the files that it finds, so that each library can be given the other's. A hash table's order
 * is its library's own, so no call here depends on that.
 */
#include <db.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CALLS = 1500, KEYS = 60, LONGEST = 1400, CURSORS = 2 };

struct kind {
    const char *file, *name;
    DBTYPE type;
    uint32_t flags, record_length;
    int byte_order, has_callbacks;
};

static const struct kind kinds[] = {
    {"btree.db", .type = DB_BTREE},
    {"numbered.db", .type = DB_BTREE, DB_RECNUM | DB_CHKSUM},
    {"duplicates.db", .type = DB_BTREE, DB_DUP, .byte_order = 4321},
    {"sorted.db", .type = DB_BTREE, DB_DUPSORT},
    {"backwards.own", .type = DB_BTREE, DB_DUPSORT, .has_callbacks = 1},
    {"hash.db", .type = DB_HASH, DB_CHKSUM, .byte_order = 4321},
    {"hash-duplicates.db", .type = DB_HASH, DB_DUP},
    {"hash-sorted.own", .type = DB_HASH, DB_DUPSORT, .has_callbacks = 1},
    {"recno.db", .type = DB_RECNO},
    {"renumber.db", .type = DB_RECNO, DB_RENUMBER},
    {"fixed.db", .type = DB_RECNO, .record_length = 12},
    {"several.db", "tree", .type = DB_BTREE, DB_DUPSORT},
    {"several.db", "table", .type = DB_HASH},
    {NULL, .type = DB_BTREE},
};

static const struct kind *kind;
static uint64_t state;
static DB *db;

static uint32_t below(uint32_t limit)
{
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 33) % limit;
}

#define ONE_OF(...) ((const uint32_t[]){__VA_ARGS__}[below(sizeof((uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t))])

static uint32_t checksum(DB *unused, const void *bytes, uint32_t size)
{
    uint32_t sum = 2166136261u;
    for (uint32_t i = 0; i < size; i++) {
        sum = (sum ^ ((const unsigned char *)bytes)[i]) * 16777619;
    }
    return (void)unused, sum;
}

static int backwards(DB *unused, const DBT *a, const DBT *b)
{
    int order = memcmp(b->data, a->data, a->size < b->size ? a->size : b->size);
    return (void)unused, order != 0 ? order : (int)b->size - (int)a->size;
}

static DBT number_in(char *buffer)
{
    *(db_recno_t *)buffer = 1 + below(KEYS);
    return (DBT){.data = buffer, .size = sizeof(db_recno_t)};
}

static DBT key_in(char *buffer)
{
    uint32_t number = below(KEYS);
    /* The real library loses keys in a hash table that has both long and short ones. */
    int padding = number % 13 == 0 && kind->type == DB_BTREE ? 300 : 0;
    return kind->type == DB_RECNO ? number_in(buffer)
                                  : (DBT){.data = buffer, .size = sprintf(buffer, "%02u%*s", number, padding, "")};
}

static DBT value_in(char *buffer)
{
    uint32_t size = kind->record_length != 0 ? below(kind->record_length + 1) : ONE_OF(0, 1, 1, 5, 5, 40, LONGEST);
    return (DBT){.data = memset(buffer, 'a' + (int)below(4), size), .size = size};
}

static void show(const DBT *item)
{
    printf(" %u:%08x", item->size, checksum(NULL, item->data, item->size));
}

/* Chooses where a result goes. */
static void vary_memory(DBT *item)
{
    switch (below(8)) {
    case 0: item->flags = DB_DBT_MALLOC; break;
    case 1: item->flags = DB_DBT_USERMEM, item->ulen = ONE_OF(4, LONGEST + 100); break;
    case 2: item->flags = DB_DBT_PARTIAL, item->doff = below(8), item->dlen = below(8); break;
    }
}

static void show_result(int status, DBT *value, const char *buffer)
{
    printf(" = %d", status);
    if (status == 0) {
        show(value);
    } else if (status == DB_BUFFER_SMALL) {
        printf(" needs %u", value->size);
    }
    if (value->flags == DB_DBT_MALLOC && value->data != buffer) {
        free(value->data);
    }
}

static void call_database(DBT key, DBT value)
{
    char *buffer = value.data;
    uint32_t flag;
    switch (below(8)) {
    case 0:
        printf("del = %d", db->del(db, NULL, &key, 0));
        break;
    case 1:
        printf("exists = %d", db->exists(db, NULL, &key, 0));
        break;
    case 2:
        printf("get %u", flag = ONE_OF(0, 0, DB_GET_BOTH));
        if (flag == 0) {
            vary_memory(&value);
        }
        show_result(db->get(db, NULL, &key, &value, flag), &value, buffer);
        break;
    default:
        flag = ONE_OF(0, 0, 0, 0, DB_NOOVERWRITE, DB_NODUPDATA, DB_OVERWRITE_DUP, DB_APPEND);

        /* For a key that is absent, the real library may take the rest of the value from a deleted pair. */
        if (flag == 0 && value.size < 50 && below(8) == 0 && db->exists(db, NULL, &key, 0) == 0) {
            value.flags = DB_DBT_PARTIAL, value.doff = below(8), value.dlen = below(8);
        }
        printf("put %u %u+%u = %d", flag, value.doff, value.dlen, db->put(db, NULL, &key, &value, flag));
        show(&key);
    }
}

static void move_cursor(DBC *cursor, DBT key, DBT value)
{
    char *buffer = value.data;
    uint32_t flag = kind->type == DB_HASH || below(2)
        ? ONE_OF(DB_SET, DB_SET, DB_SET_RANGE, DB_CURRENT, DB_NEXT_DUP, DB_PREV_DUP, DB_GET_BOTH, DB_GET_BOTH_RANGE)
        : ONE_OF(DB_FIRST, DB_LAST, DB_NEXT, DB_NEXT, DB_PREV, DB_PREV, DB_NEXT_NODUP, DB_PREV_NODUP, DB_SET_RECNO, DB_GET_RECNO);
    if (flag == DB_SET_RECNO) {
        key = number_in(key.data);
    }
    if (flag != DB_GET_BOTH && flag != DB_GET_BOTH_RANGE && flag != DB_GET_RECNO) {
        vary_memory(&value);
    }
    printf("c_get %u", flag);
    int status = cursor->c_get(cursor, &key, &value, flag);
    show_result(status, &value, buffer);
    if (status == 0) {
        show(&key);
    }
}

static void renew(DBC **cursor)
{
    (*cursor)->close(*cursor);
    db->cursor(db, NULL, cursor, 0);
}

static void call_cursor(DBC **cursor, DBT key, DBT value)
{
    DBC *copy;
    db_recno_t count = 0;
    uint32_t flag;
    int status;
    switch (below(12)) {
    case 0:
        printf("c_del = %d", (*cursor)->del(*cursor, 0));
        if (kind->type != DB_HASH) {
            move_cursor(*cursor, key, value);
        }
        break;
    case 1:
        status = (*cursor)->count(*cursor, &count, 0);
        printf("c_count = %d %u", status, count);
        break;
    case 2:
        /* Among duplicates, the real library's copy without a position panics at its first step. */
        flag = kind->flags & (DB_DUP | DB_DUPSORT) || below(3) ? DB_POSITION : 0;
        printf("c_dup = %d", (*cursor)->dup(*cursor, &copy, flag));
        (*cursor)->close(*cursor);
        *cursor = copy;
        break;
    case 3:
    case 4:
        flag = ONE_OF(DB_CURRENT, DB_AFTER, DB_BEFORE, DB_KEYFIRST, DB_KEYLAST, DB_NODUPDATA);
        if (flag == DB_CURRENT && kind->type == DB_HASH && (kind->flags & DB_DUPSORT)) {
            flag = DB_KEYLAST; /* The real library checks the order only where a key has several values. */
        }
        printf("c_put %u = %d", flag, status = (*cursor)->put(*cursor, &key, &value, flag));
        if (status == 0) {
            show(&key);
        }
        if (flag == DB_AFTER && kind->type == DB_HASH) {
            renew(cursor); /* The real library's does not always move to the new pair. */
        }
        break;
    default:
        move_cursor(*cursor, key, value);
    }
}

/* A sum of the pairs, each with its place among its key's values. In a tree, the order of the keys counts too. */
static void show_contents(void)
{
    DBC *cursor;
    DBT key = {0}, value = {0};
    uint32_t sum = 0, pairs = 0, place = 0, last_key = 0;
    db->cursor(db, NULL, &cursor, 0);
    for (; cursor->get(cursor, &key, &value, DB_NEXT) == 0; pairs++) {
        uint32_t this_key = checksum(NULL, key.data, key.size);
        place = this_key == last_key || kind->type != DB_HASH ? place + 2 : 1;
        sum += (this_key ^ checksum(NULL, value.data, value.size)) * (place | 1);
        last_key = this_key;
    }
    cursor->close(cursor);
    printf("%u pairs, %08x\n", pairs, sum);
}

static void open_database(void)
{
    db_create(&db, NULL, 0);
    db->set_errfile(db, NULL);
    db->set_pagesize(db, 512);
    db->set_lorder(db, kind->byte_order);
    db->set_flags(db, kind->flags);
    if (kind->record_length != 0) {
        db->set_re_len(db, kind->record_length);
        db->set_re_pad(db, '.');
    }
    if (kind->has_callbacks) {
        db->set_dup_compare(db, backwards);
        (void)(kind->type == DB_HASH ? db->set_h_hash(db, checksum) : db->set_bt_compare(db, backwards));
    }
    int status = db->open(db, NULL, kind->file, kind->name, kind->type, DB_CREATE, 0644);
    printf("\n%s %s: open = %d\n", kind->file != NULL ? kind->file : "memory", kind->name != NULL ? kind->name : "", status);
    if (status != 0) {
        exit(1);
    }
}

/*
 * In a hash table, among duplicates and among the gaps of a renumbering recno, the real library loses the place of a cursor that
 * others change things around, or that stays on a deleted pair. It may even panic. So there one cursor works alone.
 */
static bool has_fragile_cursors(void)
{
    return kind->type == DB_HASH || (kind->flags & (DB_DUP | DB_DUPSORT | DB_RENUMBER));
}

static void exercise(void)
{
    DBC *cursors[CURSORS];
    open_database();
    show_contents();
    for (int i = 0; i < CURSORS; i++) {
        db->cursor(db, NULL, &cursors[i], 0);
    }
    for (int i = 0; i < CALLS; i++) {
        _Alignas(db_recno_t) char key_buffer[400], value_buffer[LONGEST + 100];
        DBT key = key_in(key_buffer), value = value_in(value_buffer);
        uint32_t which = below(CURSORS + 1);
        if (has_fragile_cursors()) {
            which = which == CURSORS && below(2) ? CURSORS : 0;
            if (which == CURSORS || cursors[0]->get(cursors[0], &(DBT){0}, &(DBT){0}, DB_CURRENT) == DB_KEYEMPTY) {
                renew(&cursors[0]);
            }
        }
        printf("%u [%u %u%c] ", which, kind->type == DB_RECNO ? *(db_recno_t *)key_buffer : (uint32_t)atoi(key_buffer),
               value.size, value.size > 0 ? value_buffer[0] : '-');
        which < CURSORS ? call_cursor(&cursors[which], key, value) : call_database(key, value);
        putchar('\n');
    }
    show_contents();
    printf("close = %d\n", db->close(db, 0));
}

int main(int count, char **arguments)
{
    for (size_t i = 0; count == 2 && i < sizeof kinds / sizeof *kinds; i++) {
        kind = &kinds[i];
        state = strtoull(arguments[1], NULL, 10) * 1000 + i;
        exercise();
    }
    fputs(db_version(NULL, NULL, NULL), stderr);
    return count != 2;
}
