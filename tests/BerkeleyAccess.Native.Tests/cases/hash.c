/* The hash table's answers, the inputs on which 1.85 loses data, and the choice of format. */
#include "harness.h"
#include <ndbm.h>

static int is_classic(const char *file)
{
    unsigned char magic[4];
    int fd = open(file, O_RDONLY);
    CHECK(read(fd, magic, 4) == 4 && close(fd) == 0);
    return memcmp(magic, "\x00\x06\x15\x61", 4) == 0;
}

static unsigned seed_of(const DBT *key)
{
    const unsigned char *bytes = key->data;
    return (unsigned)bytes[2] << 8 | bytes[3];
}

TEST(A_hash_cursor_seeks_exactly_and_replaces_and_deletes)
{
    DB *db = must_open("hash.db", CREATE, DB_HASH, NULL);
    OK(put(db, "a", "1", 0) | put(db, "c", "2", 0));
    CHECK(put(db, "a", "other", R_NOOVERWRITE) == 1);
    SAME(seek(db, "b"), "(1)");
    SAME(seek(db, "c"), "c=2");
    OK(put(db, "c", "replaced", R_CURSOR));
    SAME(get(db, "c"), "replaced");
    OK(put(db, "d", "moved", R_CURSOR));
    SAME(seek(db, "a"), "a=1");
    OK(del(db, "d", R_CURSOR));
    CHECK(del(db, "d", R_CURSOR) == 1);
    SAME(scan(db), "d=moved");
}

TEST(A_hash_scan_takes_flag_0_as_next_and_never_wraps)
{
    DB *db = must_open(NULL, O_RDWR, DB_HASH, NULL);
    OK(put(db, "a", "1", 0) | put(db, "b", "2", 0));
    SAME(seq(db, 0), "b=2");
    SAME(seq(db, 0), "a=1");
    SAME(seq(db, 0), "(1)");
    SAME(seq(db, R_NEXT), "(1)");
}

TEST(A_scan_that_deletes_or_replaces_meets_each_pair_once)
{
    for (int round = 0; round < 4; round++) {
        int is_deleting = round & 1, format_flag = round & 2 ? DB_LARGE_HASH : 0;
        char visits[1000] = {0};
        DBT key, value;
        DB *db = must_open(format("%d.db", round), CREATE | format_flag, DB_HASH, NULL);
        for (unsigned i = 0; i < COUNT(visits); i++) {
            OK(db->put(db, filler(288, i), filler(10, i), 0));
        }
        while (db->seq(db, &key, &value, R_NEXT) == 0) {
            unsigned i = seed_of(&key);
            CHECK(i < COUNT(visits) && equal(&key, filler(288, i)) && visits[i]++ == 0);
            OK(is_deleting ? db->del(db, &key, 0) : db->put(db, &key, filler(i * 37 % 9000, i), 0));
        }
        CHECK(memchr(visits, 0, sizeof visits) == NULL && count_pairs(db) == (is_deleting ? 0 : COUNT(visits)));
        OK(db->close(db));
    }
}

static int hash_calls;

static uint32_t first_byte(const void *key, size_t size)
{
    hash_calls++;
    return size > 0 ? *(const unsigned char *)key : 0;
}

TEST(The_callers_hash_function_is_called_from_the_open_on)
{
    DB *db = must_open("own-hash", CREATE, DB_HASH, &(HASHINFO){.hash = first_byte});
    CHECK(hash_calls > 0);
    for (int i = 0; i < 2000; i++) {
        OK(put(db, format("%d", i), "value", 0));
    }
    OK(db->close(db));
    db = must_open("own-hash", O_RDONLY, DB_HASH, &(HASHINFO){.hash = first_byte});
    SAME(get(db, "1234"), "value");
    CHECK(hash_calls > 2000 && count_pairs(db) == 2000);
}

TEST(Replacing_a_big_value_with_a_small_one_keeps_the_key)
{
    DB *db = must_open("hash.db", CREATE, DB_HASH, NULL);
    OK(db->put(db, text("a"), filler(5000, 1), 0));
    OK(put(db, "a", "ten bytes.", 0));
    SAME(scan(db), "a=ten bytes.");
}

TEST(A_default_table_takes_more_small_records_than_185_could)
{
    DB *db = must_open("hash.db", CREATE, DB_HASH, NULL);
    char digits[17];
    DBT key = {digits, 16}, *value = filler(100, 1);
    for (int i = 0; i < 2 * 350000; i++) {
        snprintf(digits, sizeof digits, "%016d", i % 350000);
        CHECK(i < 350000 ? db->put(db, &key, value, 0) == 0 : holds(db, &key, value));
    }
}

TEST(A_default_table_converts_itself_when_big_values_fill_it)
{
    DB *db = must_open("hash.db", CREATE, DB_HASH, NULL);
    int fd = db->fd(db);
    CHECK(is_classic("hash.db"));
    for (unsigned i = 0; i < 600; i++) {
        OK(db->put(db, filler(8, i), filler(100000, i), 0));
    }
    for (unsigned i = 0; i < 600; i++) {
        CHECK(holds(db, filler(8, i), filler(100000, i)));
    }
    OK(db->sync(db, 0));
    CHECK(!is_classic("hash.db") && db->fd(db) == fd);
}

TEST(Replacing_one_big_value_again_and_again_does_not_grow_the_file)
{
    DB *db = must_open("hash.db", CREATE, DB_HASH, NULL);
    for (unsigned i = 0; i < 100000; i++) {
        OK(db->put(db, text("key"), filler(9000, i), 0));
    }
    OK(db->close(db));
    CHECK(size_of("hash.db") < 100000);
}

TEST(A_key_deleted_from_64K_buckets_is_gone)
{
    DB *db = must_open("hash.db", CREATE, DB_HASH, &(HASHINFO){.bsize = 65536});
    OK(put(db, "a", "1", 0) | put(db, "b", "2", 0) | put(db, "c", "3", 0));
    OK(del(db, "a", 0));
    SAME(get(db, "a"), "(1)");
    CHECK(count_pairs(db) == 2);
}

/* Small buckets run out of addresses after a few megabytes. */
static unsigned fill_small_buckets(const char *file, int flags, unsigned most)
{
    unsigned stored = 0;
    DB *db = must_open(file, CREATE | flags, DB_HASH, &(HASHINFO){.bsize = 64});
    while (stored < most && db->put(db, filler(8, stored), filler(10000, stored), 0) == 0) {
        stored++;
    }
    CHECK(stored == most || errno == EFBIG);
    for (unsigned i = 0; i < stored; i++) {
        CHECK(holds(db, filler(8, i), filler(10000, i)));
    }
    OK(db->close(db));
    return stored;
}

TEST(A_classic_table_gives_EFBIG_when_full_and_loses_nothing)
{
    CHECK(fill_small_buckets("automatic.db", 0, 500) == 500 && !is_classic("automatic.db"));
    CHECK(fill_small_buckets("by-flag.db", DB_CLASSIC_HASH, 500) < 500 && is_classic("by-flag.db"));
    OK(setenv("BERKELEYACCESS_HASH_FORMAT", "classic", 1));
    CHECK(fill_small_buckets("by-setting.db", 0, 500) < 500 && is_classic("by-setting.db"));
}

TEST(A_table_can_be_large_from_the_start)
{
    dbm_close(dbm_open("by-flag", CREATE | DB_LARGE_HASH, 0644));
    OK(setenv("BERKELEYACCESS_HASH_FORMAT", "large", 1));
    dbm_close(dbm_open("by-setting", CREATE, 0644));
    dbm_close(dbm_open("flag-wins", CREATE | DB_CLASSIC_HASH, 0644));
    CHECK(!is_classic("by-flag.db") && !is_classic("by-setting.db") && is_classic("flag-wins.db"));
    REFUSED(dbm_open("both", CREATE | DB_CLASSIC_HASH | DB_LARGE_HASH, 0644), EINVAL);
}
