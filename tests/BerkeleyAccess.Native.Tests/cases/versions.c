#include "versions.h"

const void *small_cache(DBTYPE type)
{
    static const BTREEINFO btree = {.cachesize = 65536};
    static const HASHINFO hash = {.cachesize = 65536};
    static const RECNOINFO recno = {.cachesize = 65536, .bval = '\n'};
    return type == DB_BTREE ? (const void *)&btree : type == DB_HASH ? (const void *)&hash : &recno;
}

void write_version(DB *db, int version)
{
    for (int i = 1; i <= RECORDS; i++) {
        OK(put(db, format("%d", i), format("%*d", 100 + version % 3 * 50, version), 0));
    }
}

int read_version(DB *db)
{
    int version = atoi(get(db, "1"));
    for (int i = 1; i <= RECORDS; i++) {
        SAME(get(db, format("%d", i)), format("%*d", 100 + version % 3 * 50, version));
    }
    return version;
}

int version_in_file(DBTYPE type)
{
    DB *db = must_open(file_for(type), O_RDONLY, type, NULL);
    int version = read_version(db);
    OK(db->close(db));
    return version;
}

DB *open_at_version(DBTYPE type, int version)
{
    DB *db = must_open(file_for(type), CREATE, type, small_cache(type));
    write_version(db, version);
    OK(db->sync(db, 0));
    return db;
}
