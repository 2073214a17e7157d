/*
 * list FILE TYPE [rw]: prints each pair in hex, after looking it up by its key too. With rw it first adds a pair. A failure's
 * errno is the exit code.
 */
#include <db_185.h>
#include <stdio.h>
#include <stdlib.h>

static void print_hex(const DBT *item, char end)
{
    for (size_t i = 0; i < item->size; i++) {
        printf("%02x", ((unsigned char *)item->data)[i]);
    }
    putchar(end);
}

int main(int argc, char **argv)
{
    DBT key, value;
    int status;
    DB *db = dbopen(argv[1], argc > 3 ? O_RDWR : O_RDONLY, 0, (DBTYPE)atoi(argv[2]), NULL);
    if (db == NULL) {
        return errno;
    }
    if (argc > 3 && db->put(db, &(DBT){&(recno_t){3}, sizeof(recno_t)}, &(DBT){"added", 5}, 0) != 0) {
        return errno;
    }
    while ((status = db->seq(db, &key, &value, R_NEXT)) == 0) {
        print_hex(db->type == DB_RECNO ? &(DBT){NULL, 0} : &key, ' ');
        print_hex(&value, '\n');
        if ((status = db->get(db, &key, &value, 0)) != 0) {
            return status < 0 ? errno : ENOENT;
        }
    }
    return status < 0 ? errno : db->close(db);
}
