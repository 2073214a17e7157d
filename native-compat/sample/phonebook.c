/*
 * A phone book in a btree. Nothing here is particular to BerkeleyAccess: it builds against any dbopen(3).
 *
 *   cc phonebook.c $(pkg-config --cflags --libs berkeleyaccess) -o phonebook
 *   ./phonebook FILE NAME NUMBER    stores a number
 *   ./phonebook FILE PREFIX         lists the names that start so
 */
#include <db.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

static DBT text(char *string)
{
    DBT item;
    item.data = string;
    item.size = strlen(string);
    return item;
}

static int store(DB *db, DBT name, DBT number)
{
    return db->put(db, &name, &number, 0);
}

static int list(DB *db, DBT prefix)
{
    DBT name = prefix, number;
    int status = db->seq(db, &name, &number, R_CURSOR);
    while (status == RET_SUCCESS && name.size >= prefix.size && memcmp(name.data, prefix.data, prefix.size) == 0) {
        printf("%.*s: %.*s\n", (int)name.size, (char *)name.data, (int)number.size, (char *)number.data);
        status = db->seq(db, &name, &number, R_NEXT);
    }
    return status;
}

int main(int argc, char **argv)
{
    DB *db;
    if (argc != 3 && argc != 4) {
        fprintf(stderr, "usage: phonebook FILE NAME NUMBER | phonebook FILE PREFIX\n");
        return 2;
    }

    /* Changes reach the file, all or none, in close. So its result matters. */
    db = dbopen(argv[1], argc == 4 ? O_RDWR | O_CREAT : O_RDONLY, 0666, DB_BTREE, NULL);
    if (db == NULL
        || (argc == 4 ? store(db, text(argv[2]), text(argv[3])) : list(db, text(argv[2]))) == RET_ERROR
        || db->close(db) == RET_ERROR) {
        perror(argv[1]);
        return 1;
    }
    return 0;
}
