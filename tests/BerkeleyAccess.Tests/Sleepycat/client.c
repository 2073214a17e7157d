/*
 * Uses a file through the real library: client PATH [SUB-DATABASE]. Each line of the input is a verb, a key and a value, the
 * last two in hex behind an x. "get" finds the key, and then the pair; "put" and "del" change it. Any failure ends the run.
 * With LOGGED set to a folder, the work is done in an environment with transactions.
 */
#include <db.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static long line;

static void must(int status)
{
    if (status != 0) {
        fprintf(stderr, "client: line %ld: %s\n", line, db_strerror(status));
        exit(1);
    }
}

static DBT decode(char *text)
{
    DBT item = { text, strlen(text) / 2 };
    for (u_int32_t i = 0; i < item.size; i++)
        text[i] = strtol((char[]){ text[2 * i + 1], text[2 * i + 2], 0 }, NULL, 16);
    return item;
}

static void get(DB *db, DBT key, DBT value)
{
    DBT first = { 0 };
    must(db->get(db, NULL, &key, &first, 0));
    must(db->get(db, NULL, &key, &value, DB_GET_BOTH));
}

int main(int argc, char **argv)
{
    const char *home = getenv("LOGGED");
    DB_ENV *environment = NULL;
    DB *db;
    if (home) {
        must(db_env_create(&environment, 0));
        must(environment->open(environment, home, DB_CREATE | DB_PRIVATE | DB_INIT_MPOOL | DB_INIT_LOG | DB_INIT_TXN, 0644));
        must(environment->set_flags(environment, DB_AUTO_COMMIT | DB_TXN_NOSYNC, 1));
    }
    must(db_create(&db, environment, 0));
    must(db->open(db, NULL, argv[1], argc > 2 ? argv[2] : NULL, DB_UNKNOWN, 0, 0));
    for (char *verb, *keyText, *valueText; scanf("%ms %ms %ms", &verb, &keyText, &valueText) == 3;) {
        DBT key = decode(keyText), value = decode(valueText);
        line++;
        if (strcmp(verb, "get") == 0)
            get(db, key, value);
        else
            must(strcmp(verb, "put") == 0 ? db->put(db, NULL, &key, &value, 0) : db->del(db, NULL, &key, 0));
    }
    must(db->close(db, 0));
    if (environment)
        must(environment->close(environment, 0));
    return 0;
}
