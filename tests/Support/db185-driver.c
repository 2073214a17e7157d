/*
 * Opens a database, makes the calls that standard input lists, and writes their answers. Db185.cs is the other end.
 *
 * Numbers are 32 bits in host order; a string is its length and its bytes.
 *   input:   type, writable, has info, six info fields, path, bfname; then for each call: verb, flag, key, value
 *   output:  for each call: status, errno, key, value. A scan answers once for each step.
 */
#include <db.h>
#include <stdio.h>
#include <stdlib.h>

enum { GET, PUT, DEL, SEQ, SYNC, SCAN };

/* Not db->type, which db 1.85 gives as DB_BTREE for recno. */
static DBTYPE type;

static void fail(const char *what)
{
    perror(what);
    exit(1);
}

static uint32_t read_number(void)
{
    uint32_t number;
    if (fread(&number, sizeof number, 1, stdin) != 1) {
        fail("input");
    }
    return number;
}

static DBT read_string(void)
{
    DBT string;
    string.size = read_number();
    string.data = calloc(string.size + 1, 1);
    if (string.data == NULL || fread(string.data, 1, string.size, stdin) != string.size) {
        fail("input");
    }
    return string;
}

static char *read_name(void)
{
    DBT name = read_string();
    return name.size > 0 ? name.data : NULL;
}

static void write_number(uint32_t number)
{
    fwrite(&number, sizeof number, 1, stdout);
}

static void write_string(const DBT *string)
{
    write_number(string ? (uint32_t)string->size : 0);
    if (string) {
        fwrite(string->data, 1, string->size, stdout);
    }
}

static int answer(int status, const DBT *key, const DBT *value)
{
    int error = status < 0 ? errno : 0;
    write_number((uint32_t)status);
    write_number((uint32_t)error);
    write_string(status == 0 ? key : NULL);
    write_string(status == 0 ? value : NULL);
    return status;
}

static DB *open_database(void)
{
    type = (DBTYPE)read_number();
    int flags = read_number() ? O_RDWR | O_CREAT : O_RDONLY;
    int has_info = (int)read_number();
    uint32_t info_flags = read_number(), cache = read_number(), page_size = read_number(), order = read_number();
    uint32_t first = read_number(), second = read_number();
    char *path = read_name(), *tree_file = read_name();
    BTREEINFO btree = {info_flags, cache, 0, (int)first, page_size, NULL, NULL, (int)order};
    HASHINFO hash = {page_size, first, second, cache, NULL, (int)order};
    RECNOINFO recno = {info_flags, cache, page_size, (int)order, first, (unsigned char)second, tree_file};
    const void *infos[] = {&btree, &hash, &recno};
    return dbopen(path, flags, 0644, type, has_info ? infos[type] : NULL);
}

static void call(DB *db, uint32_t verb, uint32_t flag, DBT key, DBT value)
{
    switch (verb) {
    case GET:
        answer(db->get(db, &key, &value, flag), NULL, &value);
        break;
    case PUT:
        answer(db->put(db, &key, &value, flag), type == DB_RECNO ? &key : NULL, NULL);
        break;
    case DEL:
        answer(db->del(db, &key, flag), NULL, NULL);
        break;
    case SEQ:
        answer(db->seq(db, &key, &value, flag), &key, &value);
        break;
    case SYNC:
        answer(db->sync(db, flag), NULL, NULL);
        break;
    case SCAN:
        while (answer(db->seq(db, &key, &value, flag), &key, &value) == 0) {
            flag = flag == R_FIRST || flag == R_NEXT ? R_NEXT : R_PREV;
        }
        break;
    }
}

int main(void)
{
    uint32_t verb;
    DB *db = open_database();
    if (db == NULL) {
        fail("dbopen");
    }
    while (fread(&verb, sizeof verb, 1, stdin) == 1) {
        uint32_t flag = read_number();
        DBT key = read_string(), value = read_string();
        call(db, verb, flag, key, value);
        free(key.data);
        free(value.data);
    }
    if (db->close(db) != 0) {
        fail("close");
    }
    return 0;
}
