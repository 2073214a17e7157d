/* The ndbm calls. */
#include "harness.h"
#include <ndbm.h>
#include <sys/stat.h>

static datum as_datum(const DBT *item)
{
    return (datum){item->data, (int)item->size};
}

#define WORD(string) as_datum(text(string))

static const char *shown(datum item)
{
    return item.dptr != NULL ? format("%.*s", item.dsize, (char *)item.dptr) : "(null)";
}

TEST(A_base_is_one_hash_table_even_when_opened_write_only)
{
    struct stat by_name, by_descriptor;
    DBM *dbm = dbm_open("base", O_WRONLY | O_CREAT, 0644);
    OK(dbm_store(dbm, WORD("key"), WORD("value"), DBM_INSERT));
    SAME(shown(dbm_fetch(dbm, WORD("key"))), "value");
    OK(stat("base" DBM_SUFFIX, &by_name) | fstat(dbm_pagfno(dbm), &by_descriptor));
    CHECK(by_name.st_ino == by_descriptor.st_ino && !dbm_rdonly(dbm));
    OK(fstat(dbm_dirfno(dbm), &by_descriptor));
    CHECK(by_name.st_ino == by_descriptor.st_ino && dbm_dirfno(dbm) != dbm_pagfno(dbm) && dbm_dirfno(dbm) == dbm_dirfno(dbm));
    OK(dbm->sync(dbm, 0));
    SAME(scan(must_open("base.db", O_RDONLY, DB_HASH, NULL)), "key=value");
    dbm_close(dbm);
}

TEST(Present_and_absent_keys_are_answers_not_errors)
{
    DBM *dbm = dbm_open("base", CREATE, 0644);
    OK(dbm_store(dbm, WORD("key"), WORD("first"), DBM_INSERT));
    CHECK(dbm_store(dbm, WORD("key"), WORD("second"), DBM_INSERT) == 1);
    SAME(shown(dbm_fetch(dbm, WORD("key"))), "first");
    OK(dbm_store(dbm, WORD("key"), WORD(""), DBM_REPLACE));
    SAME(shown(dbm_fetch(dbm, WORD("key"))), "");
    SAME(shown(dbm_firstkey(dbm)), "key");
    SAME(shown(dbm_nextkey(dbm)), "(null)");
    SAME(shown(dbm_nextkey(dbm)), "(null)");
    OK(dbm_delete(dbm, WORD("key")));
    CHECK(dbm_delete(dbm, WORD("key")) == -1);
    SAME(shown(dbm_fetch(dbm, WORD("key"))), "(null)");
    CHECK(dbm_error(dbm) == 0);
}

TEST(A_failure_stays_in_dbm_error_until_it_is_cleared)
{
    dbm_close(dbm_open("base", CREATE, 0644));
    DBM *dbm = dbm_open("base", DBM_RDONLY, 0);
    CHECK(dbm_rdonly(dbm));
    FAILS(dbm_store(dbm, WORD("key"), WORD("value"), DBM_REPLACE), EPERM);
    SAME(shown(dbm_firstkey(dbm)), "(null)");
    CHECK(dbm_error(dbm) == EPERM && dbm_clearerr(dbm) == 0 && dbm_error(dbm) == 0);
    REFUSED(dbm_fetch(dbm, (datum){"key", -1}).dptr, EFBIG);
    CHECK(dbm_error(dbm) == EFBIG);
}

TEST(A_scanned_key_stays_valid_across_fetch_store_and_delete)
{
    int count = 0;
    DBM *dbm = dbm_open("base", CREATE, 0644);
    for (int i = 0; i < 500; i++) {
        OK(dbm_store(dbm, WORD(format("%*d", i * 20, i)), WORD(format("%d", i)), DBM_INSERT));
    }
    for (datum key = dbm_firstkey(dbm); key.dptr != NULL; key = dbm_nextkey(dbm), count++) {
        int i = atoi(shown(dbm_fetch(dbm, key)));
        OK(dbm_store(dbm, key, as_datum(filler(6000, 1)), DBM_REPLACE));
        OK(dbm_delete(dbm, key));
        SAME(shown(key), format("%*d", i * 20, i));
    }
    CHECK(count == 500);
}

/* The calls as a header with a size_t in its datum declares them. */
DBT wide_fetch(DBM *, DBT) __asm__("dbm_fetch");
DBT wide_firstkey(DBM *) __asm__("dbm_firstkey");

TEST(Only_32_bits_of_dsize_are_read_and_the_rest_come_back_zero)
{
    DBM *dbm = dbm_open("base", CREATE, 0644);
    OK(dbm_store(dbm, WORD("key"), WORD("value"), DBM_INSERT));
    CHECK(wide_fetch(dbm, (DBT){"key", 0xdeadbeef00000003}).size == 5 && wide_firstkey(dbm).size == 3);
}

TEST(A_null_base_or_handle_gives_EINVAL)
{
    REFUSED(dbm_open(NULL, CREATE, 0644), EINVAL);
    REFUSED(dbm_fetch(NULL, WORD("key")).dptr, EINVAL);
    REFUSED(dbm_firstkey(NULL).dptr, EINVAL);
    REFUSED(dbm_nextkey(NULL).dptr, EINVAL);
    FAILS(dbm_store(NULL, WORD("key"), WORD("value"), DBM_INSERT), EINVAL);
    FAILS(dbm_delete(NULL, WORD("key")), EINVAL);
    FAILS(dbm_error(NULL), EINVAL);
    FAILS(dbm_clearerr(NULL), EINVAL);
    FAILS(dbm_rdonly(NULL), EINVAL);
    FAILS(dbm_pagfno(NULL), EINVAL);
    FAILS((dbm_close(NULL), -1), EINVAL);
}

TEST(The_files_of_SDBM_are_read)
{
    unsigned short page[512] = {2, 1021, 1016};
    memcpy((char *)page + 1016, "valuekey", 8);
    write_file("users.pag", &(DBT){page, sizeof page});
    write_file("users.dir", &(DBT){"", 0});
    DBM *dbm = dbm_open("users", O_RDONLY, 0);
    CHECK(dbm != NULL);
    datum value = dbm_fetch(dbm, dbm_firstkey(dbm));
    CHECK(value.dsize == 5 && memcmp(value.dptr, "value", 5) == 0);
    CHECK(dbm_nextkey(dbm).dptr == NULL);
    dbm_close(dbm);
    OK(unlink("users.pag") | unlink("users.dir"));
}

TEST(No_table_is_started_beside_the_files_of_GDBM)
{
    write_file("caf\xe9.pag", &(DBT){"\xcf\x9a\x57\x13", 4});
    write_file("caf\xe9.dir", text("GDBM"));
    REFUSED(dbm_open("caf\xe9", CREATE, 0644), EFTYPE);
    OK(unlink("caf\xe9.pag") | unlink("caf\xe9.dir"));
    CHECK(count_entries(".") == 0);
}
