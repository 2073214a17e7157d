/* The part of rules.c that is written to Berkeley DB's own db_185.h. */
#include <db_185.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#define SHOW(call) (status = (call), printf("%s = %d, %d\n", #call, status, status < 0 ? errno : 0))
#define TEXT(string) (&(DBT){string, sizeof string - 1})
#define NUMBER(number) (&(DBT){&(recno_t){number}, sizeof(recno_t)})

static int status;
static DBT key, value;

static int backwards(const DBT *a, const DBT *b)
{
    return *(char *)b->data - *(char *)a->data;
}

static void show_values(DB *db)
{
    for (unsigned flag = R_FIRST; db->seq(db, &key, &value, flag) == 0; flag = R_NEXT) {
        printf(" %.*s", (int)value.size, (char *)value.data);
    }
    putchar('\n');
}

void db_185(void)
{
    SHOW(dbopen("old.own", O_RDWR, 0644, DB_BTREE, NULL) == NULL ? -1 : 0);
    BTREEINFO info = {.flags = R_DUP, .psize = 512, .compare = backwards};
    DB *db = dbopen("old.own", O_RDWR | O_CREAT, 0644, DB_BTREE, &info);
    SHOW(db->put(db, TEXT("a"), TEXT("1"), 0));
    SHOW(db->put(db, TEXT("a"), TEXT("2"), 0));
    SHOW(db->put(db, TEXT("a"), TEXT("3"), R_NOOVERWRITE));
    SHOW(db->put(db, TEXT("c"), TEXT("4"), R_SETCURSOR));
    SHOW(db->put(db, TEXT("c"), TEXT("5"), R_CURSOR));
    SHOW(db->put(db, TEXT("c"), TEXT("6"), R_IAFTER));
    SHOW(db->get(db, TEXT("b"), &value, 0));
    SHOW(db->del(db, TEXT("b"), 0));
    show_values(db);
    SHOW(db->seq(db, TEXT("b"), &value, R_CURSOR));
    SHOW(db->del(db, TEXT("a"), R_CURSOR));
    show_values(db);
    SHOW(db->sync(db, 0));
    SHOW(db->fd(db) > 2);
    SHOW(db->close(db));

    db = dbopen("old.db", O_RDWR | O_CREAT, 0644, DB_HASH, NULL);
    SHOW(db->type);
    SHOW(db->put(db, TEXT("a"), TEXT("1"), 0));
    SHOW(db->seq(db, &key, &value, R_LAST));
    show_values(db);
    SHOW(db->close(db));

    SHOW(dbopen("lines", O_RDWR | O_CREAT, 0644, DB_RECNO, &(RECNOINFO){.bfname = "tree"}) == NULL ? -1 : 0);
    db = dbopen("lines", O_RDWR | O_CREAT, 0644, DB_RECNO, NULL);
    SHOW(db->put(db, NUMBER(1), TEXT("one"), 0));
    SHOW(db->put(db, NUMBER(1), TEXT("after"), R_IAFTER));
    SHOW(db->put(db, NUMBER(1), TEXT("before"), R_IBEFORE));
    SHOW(db->del(db, NUMBER(2), 0));
    SHOW(db->sync(db, R_RECNOSYNC));
    show_values(db);
    SHOW(db->close(db));
}
