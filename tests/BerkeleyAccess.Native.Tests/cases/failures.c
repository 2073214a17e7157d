/* A write that returned 0 is kept, or a later sync or close says that it was not. A sync that fails has committed nothing. */
#include "versions.h"
#include <signal.h>
#include <sys/resource.h>

static void limit_file_size(rlim_t bytes)
{
    signal(SIGXFSZ, SIG_IGN);
    OK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){bytes, RLIM_INFINITY}));
}

static DB *lose_a_version(DBTYPE type)
{
    DB *db = open_at_version(type, 1);
    write_version(db, 2);
    limit_file_size(10000);
    FAILS(db->put(db, number(1), filler(8 << 20, 1), 0), EFBIG);
    limit_file_size(RLIM_INFINITY);
    return db;
}

TEST(A_put_that_undoes_earlier_ones_fails_the_next_sync_once)
{
    FOR_EACH_METHOD(type) {
        DB *db = lose_a_version(type);
        write_version(db, 3);
        FAILS(db->sync(db, 0), EFBIG);
        CHECK(read_version(db) == 1);
        write_version(db, 4);
        OK(db->close(db));
        CHECK(version_in_file(type) == 4);
    }
}

TEST(A_put_that_undoes_earlier_ones_fails_the_close)
{
    FOR_EACH_METHOD(type) {
        DB *db = lose_a_version(type);
        FAILS(db->close(db), EFBIG);
        CHECK(version_in_file(type) == 1);
    }
}

TEST(A_tree_file_without_room_does_not_fail_a_sync_that_has_written_the_source)
{
    enum { LINES = 20000 };
    DBT *lines = filler(2 * LINES, 0);
    for (size_t i = 0; i < lines->size; i++) {
        ((char *)lines->data)[i] = "a\n"[i % 2];
    }
    write_file("source.txt", lines);
    DB *db = must_open("source.txt", CREATE, DB_RECNO, &(RECNOINFO){.bval = '\n', .bfname = "tree.db"});

    limit_file_size(5 * LINES);
    OK(db->put(db, number(LINES), text("b"), R_IAFTER));
    OK(db->sync(db, 0));
    FAILS(db->sync(db, R_RECNOSYNC), EFBIG);
    limit_file_size(RLIM_INFINITY);

    OK(db->sync(db, R_RECNOSYNC));
    CHECK(count_pairs(db) == LINES + 1 && size_of("source.txt") == 2 * (LINES + 1));
    OK(db->close(db));
}
