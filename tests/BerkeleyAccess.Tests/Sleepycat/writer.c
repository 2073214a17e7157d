/* Makes, with the real library, the files that db_load cannot: writer KIND PATH. */
#include <db.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RECORDS = 1500 };

static void must(int status)
{
    if (status != 0) {
        fprintf(stderr, "writer: %s\n", db_strerror(status));
        exit(1);
    }
}

static int backwards(DB *db, const DBT *left, const DBT *right)
{
    int order = memcmp(right->data, left->data, left->size < right->size ? left->size : right->size);
    return order != 0 ? order : (int)right->size - (int)left->size;
}

static u_int32_t sum(DB *db, const void *key, u_int32_t size)
{
    u_int32_t hash = 0;
    for (u_int32_t i = 0; i < size; i++)
        hash = hash * 31 + ((const unsigned char *)key)[i];
    return hash;
}

static void fill(DB *db, DBTYPE type, int keys)
{
    static char name[16], text[2000];
    for (db_recno_t number = 1; number <= RECORDS; number++) {
        DBT key = { name, sprintf(name, "key%05u", number % keys) };
        DBT record = { &number, sizeof number };
        DBT value = { text, sprintf(text, "value%05u", number) + (number % 50 == 0 ? 1500 : 0) };
        must(db->put(db, NULL, type == DB_RECNO ? &record : &key, &value, 0));
    }
}

/* Deletes runs long enough to free pages, and single records between them. */
static void thin(DB *db)
{
    DBC *cursor;
    DBT key = { 0 }, value = { 0 };
    must(db->cursor(db, NULL, &cursor, 0));
    for (int i = 0; cursor->get(cursor, &key, &value, DB_NEXT) == 0; i++)
        if (i % 3 == 0 || i / 200 % 2 == 1)
            must(cursor->del(cursor, 0));
    must(cursor->close(cursor));
}

/* A record stays in its page, marked as deleted, until the cursor on it moves. */
static void abandon(DB *db)
{
    DBC *cursor;
    DBT key = { 0 }, value = { 0 };
    must(db->cursor(db, NULL, &cursor, 0));
    must(cursor->get(cursor, &key, &value, DB_FIRST));
    must(cursor->del(cursor, 0));
    must(db->sync(db, 0));
    exit(0);
}

int main(int argc, char **argv)
{
    const char *kind = argv[1];
    DBTYPE type = strstr(kind, "hash") ? DB_HASH : strstr(kind, "recno") ? DB_RECNO : DB_BTREE;
    DB *db;
    must(db_create(&db, NULL, 0));
    must(db->set_pagesize(db, 512));
    if (strstr(kind, "duplicates"))
        must(db->set_flags(db, strstr(kind, "sorted") ? DB_DUPSORT : DB_DUP));
    if (strstr(kind, "backwards"))
        must(db->set_bt_compare(db, backwards));
    if (strstr(kind, "summed"))
        must(db->set_h_hash(db, sum));
    if (strstr(kind, "compressed"))
        must(db->set_bt_compress(db, NULL, NULL));
    if (strstr(kind, "partitioned"))
        must(db->set_partition(db, 2, &(DBT){ "key01", 5 }, NULL));
    must(db->open(db, NULL, argv[2], NULL, type, DB_CREATE, 0644));
    fill(db, type, strstr(kind, "duplicates") ? 7 : RECORDS);
    if (strstr(kind, "thinned"))
        thin(db);
    if (strstr(kind, "abandoned"))
        abandon(db);
    must(db->close(db, 0));
    return 0;
}
