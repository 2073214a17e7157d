/* Makes seeded random calls, within what db 1.85 gets right, and prints every answer. Any dbopen must print the same. */
#include <ndbm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Not db->type, which db 1.85 gives as DB_BTREE for recno. */
static DBTYPE type;

static unsigned below(unsigned limit)
{
    return (unsigned)lrand48() % limit;
}

static DBT word(char *room, unsigned choices, unsigned widest)
{
    unsigned choice = below(choices);
    return (DBT){room, (size_t)sprintf(room, "%0*u", (int)(choice % widest), choice)};
}

static void show(const char *call, int status, const DBT *key, const DBT *value)
{
    printf("%s %d", call, status);
    if (status < 0) {
        printf(" errno %d", errno);
    }
    if (status == 0 && key != NULL && type == DB_RECNO) {
        printf(" #%u", *(recno_t *)key->data);
    } else if (status == 0 && key != NULL) {
        printf(" %.*s", (int)key->size, (char *)key->data);
    }
    if (status == 0 && value != NULL) {
        printf(" = %.*s", (int)value->size, (char *)value->data);
    }
    putchar('\n');
}

static void random_call(DB *db, recno_t *records)
{
    char key_room[32], value_room[2048];
    recno_t record = 1 + below(*records + 1);
    int is_recno = type == DB_RECNO, exists = record <= *records, status;
    DBT key = is_recno ? (DBT){&record, sizeof record} : word(key_room, 700, 20);
    DBT value = word(value_room, 100000, type == DB_HASH || below(20) > 0 ? 40 : 2000);
    unsigned flag = is_recno && exists && below(2) ? R_IAFTER + below(2) : below(4) ? 0 : R_NOOVERWRITE;

    switch (below(6)) {
    case 0:
        show("get", db->get(db, &key, &value, 0), NULL, &value);
        break;
    case 1:
        show("del", status = db->del(db, &key, 0), NULL, NULL);
        *records -= is_recno && status == 0;
        break;
    case 2:
        for (unsigned step = R_CURSOR, left = type == DB_HASH ? 0 : 4; left > 0; step = R_NEXT + 2 * below(2)) {
            show("seq", status = db->seq(db, &key, &value, step), &key, &value);
            left = status == 0 ? left - 1 : 0;
        }
        break;
    default:
        /* After R_IAFTER, db 1.85 does not return the new record's number, though its manual says so. */
        show("put", db->put(db, &key, &value, flag), flag == R_IAFTER ? NULL : &key, NULL);
        *records += is_recno && (!exists || flag == R_IAFTER || flag == R_IBEFORE);
    }
}

static void scan(DB *db)
{
    DBT key, value;
    int status;
    for (unsigned flag = R_FIRST; (status = db->seq(db, &key, &value, flag)) == 0; flag = R_NEXT) {
        show("scan", status, &key, &value);
    }
    show("end", status, NULL, NULL);
}

static void run(const char *file, DBTYPE method, const void *info)
{
    recno_t records = 0;
    type = method;
    DB *db = dbopen(file, O_RDWR | O_CREAT, 0644, type, info);
    for (int i = 0; i < 3000; i++) {
        random_call(db, &records);
    }
    show("close", db->close(db), NULL, NULL);

    db = dbopen(file, O_RDONLY, 0, type, info);
    if (type != DB_HASH) {
        scan(db);
    }
    if (type != DB_RECNO) {
        show("read-only", db->put(db, &(DBT){"k", 1}, &(DBT){"v", 1}, 0), NULL, NULL);
    }
    show("close", db->close(db), NULL, NULL);
}

/* db 1.85 reads the padding after dsize too, so that is cleared. */
static datum as_datum(char *string)
{
    union { DBT whole; datum item; } both = {{string, strlen(string)}};
    return both.item;
}

static void run_ndbm(void)
{
    char *words[] = {"one", "two", "three", "four", "five", "six", "two", "seven"};
    DBM *dbm = dbm_open("words", O_RDWR | O_CREAT, 0644);
    for (int i = 0; i < 8; i++) {
        printf("store %d\n", dbm_store(dbm, as_datum(words[i]), as_datum(words[i]), DBM_INSERT));
    }
    printf("delete %d\n", dbm_delete(dbm, as_datum("none")));
    for (datum key = dbm_firstkey(dbm); key.dptr != NULL; key = dbm_nextkey(dbm)) {
        datum value = dbm_fetch(dbm, key);
        printf("%.*s = %.*s\n", key.dsize, (char *)key.dptr, value.dsize, (char *)value.dptr);
    }
    printf("error %d\n", dbm_error(dbm));
    dbm_close(dbm);
}

int main(int argc, char **argv)
{
    srand48(argc > 1 ? atol(argv[1]) : 1);
    run("btree.db", DB_BTREE, NULL);
    run("small-pages.db", DB_BTREE, &(BTREEINFO){.psize = 1024});
    run("hash.db", DB_HASH, NULL);
    run("recno.txt", DB_RECNO, NULL);
    run_ndbm();

    /* Only one of the two libraries has this symbol, so the test can tell which one ran. */
    DB *db = dbopen(NULL, O_RDWR, 0, DB_BTREE, NULL);
    fputs(db->put(db, &(DBT){"k", 1}, &(DBT){"v", 1}, R_SETCURSOR) == 0 ? "BerkeleyAccess" : "db 1.85", stderr);
    return 0;
}
