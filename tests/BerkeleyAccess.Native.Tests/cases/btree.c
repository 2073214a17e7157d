/* The btree's answers, and the inputs on which 1.85 breaks its tree. */
#include "harness.h"
#include <strings.h>

static DB *open_ace(void)
{
    DB *db = must_open("ace.db", CREATE, DB_BTREE, NULL);
    OK(put(db, "c", "2", 0) | put(db, "a", "1", 0) | put(db, "e", "3", 0));
    return db;
}

static DB *reopen(DB *db, const char *file, const BTREEINFO *info)
{
    OK(db->close(db));
    return must_open(file, O_RDWR, DB_BTREE, info);
}

TEST(A_new_duplicate_goes_first_and_del_removes_all)
{
    DB *db = must_open("duplicates.db", CREATE, DB_BTREE, &(BTREEINFO){.flags = R_DUP});
    OK(put(db, "Wall", "Larry", 0));
    OK(put(db, "Wall", "Brick", 0));
    OK(put(db, "Wall", "Brick", 0));
    CHECK(put(db, "Wall", "Stone", R_NOOVERWRITE) == 1);
    SAME(get(db, "Wall"), "Brick");
    SAME(scan(db), "Wall=Brick Wall=Brick Wall=Larry");
    OK(del(db, "Wall", 0));
    SAME(scan(db), "");
}

TEST(Seeking_gives_the_first_key_that_is_not_less)
{
    DB *db = open_ace();
    SAME(seek(db, "c"), "c=2");
    SAME(seek(db, "ca"), "e=3");
    SAME(seek(db, ""), "a=1");
    SAME(seek(db, "f"), "(1)");
}

TEST(A_btree_put_can_set_and_use_the_cursor)
{
    DB *db = open_ace();
    OK(put(db, "b", "new", R_SETCURSOR));
    SAME(seq(db, R_NEXT), "c=2");
    OK(put(db, "c", "replaced", R_CURSOR));
    SAME(scan(db), "a=1 b=new c=replaced e=3");
    SAME(seek(db, "a"), "a=1");
    OK(put(db, "d", "moved", R_CURSOR));
    SAME(scan(db), "b=new c=replaced d=moved e=3");
}

TEST(Deleting_at_the_cursor_ignores_the_key_and_leaves_it_between_the_neighbours)
{
    DB *db = open_ace();
    SAME(seek(db, "c"), "c=2");
    OK(del(db, "a", R_CURSOR));
    CHECK(db->del(db, NULL, R_CURSOR) == 1);
    SAME(seq(db, R_NEXT), "e=3");
    OK(db->del(db, NULL, R_CURSOR));
    SAME(seq(db, R_PREV), "a=1");
}

TEST(A_btree_scan_stays_at_either_end)
{
    DB *db = open_ace();
    SAME(seq(db, R_PREV), "e=3");
    SAME(seq(db, R_NEXT), "(1)");
    SAME(seq(db, R_NEXT), "(1)");
    SAME(seq(db, R_PREV), "c=2");
    SAME(seq(db, R_FIRST), "a=1");
    SAME(seq(db, R_PREV), "(1)");
    SAME(seq(db, R_PREV), "(1)");
    SAME(seq(db, R_NEXT), "c=2");
}

static int prefix_calls;

static int ignoring_case(const DBT *first, const DBT *second)
{
    int order = strncasecmp(first->data, second->data, first->size < second->size ? first->size : second->size);
    return order != 0 ? order : (int)first->size - (int)second->size;
}

static size_t whole_key(const DBT *first __attribute__((unused)), const DBT *second)
{
    prefix_calls++;
    return second->size;
}

TEST(The_callers_compare_and_prefix_functions_shape_the_tree)
{
    BTREEINFO info = {.psize = 512, .compare = ignoring_case, .prefix = whole_key};
    DB *db = must_open("own-order", CREATE, DB_BTREE, &info);
    for (int i = 0; i < 2000; i++) {
        OK(put(db, format("%s%04d", i % 2 ? "KEY" : "key", i * 7 % 2000), "", 0));
    }
    db = reopen(db, "own-order", &info);
    for (int i = 0; i < 2000; i++) {
        SAME(seq(db, R_NEXT), format("%s%04d=", i % 2 ? "KEY" : "key", i));
    }
    SAME(get(db, "Key1234"), "");
    CHECK(prefix_calls > 0);
}

static DB *ranks, *ranked;

static int by_rank(const DBT *first, const DBT *second)
{
    DBT rank;
    FAILS(ranked->get(ranked, first, &rank, 0), EALREADY);
    FAILS(ranked->close(ranked), EALREADY);
    OK(ranks->get(ranks, first, &rank, 0));
    int first_rank = *(char *)rank.data;
    OK(ranks->get(ranks, second, &rank, 0));
    return first_rank - *(char *)rank.data;
}

TEST(A_callback_may_use_other_databases_but_not_its_own)
{
    ranks = must_open(NULL, O_RDWR, DB_HASH, NULL);
    OK(put(ranks, "gold", "1", 0) | put(ranks, "silver", "2", 0) | put(ranks, "bronze", "3", 0));
    ranked = must_open(NULL, O_RDWR, DB_BTREE, &(BTREEINFO){.compare = by_rank});
    OK(put(ranked, "bronze", "", 0) | put(ranked, "gold", "", 0) | put(ranked, "silver", "", 0));
    SAME(scan(ranked), "gold= silver= bronze=");
    OK(ranked->close(ranked));
}

TEST(Descending_puts_of_every_size_near_half_a_page_split_soundly)
{
    for (unsigned page = 512; page <= 65536; page *= 2) {
        DB *db = must_open(format("%u.db", page), CREATE, DB_BTREE, &(BTREEINFO){.psize = page});
        for (unsigned size = page / 2 - 48; size <= page / 2; size++) {
            for (unsigned i = 8; i-- > 0;) {
                OK(db->put(db, filler(8, (page - size) * 8 + i), filler(size - 8, i), 0));
            }
            for (unsigned i = 0; i < 8; i++) {
                CHECK(holds(db, filler(8, (page - size) * 8 + i), filler(size - 8, i)));
            }
        }
        OK(db->close(db));
    }
}

TEST(Either_byte_order_survives_a_sync_and_overflow_data)
{
    for (int order = 1234; order <= 4321; order += 4321 - 1234) {
        const char *file = order == 1234 ? "little.db" : "big.db";
        DB *db = must_open(file, CREATE, DB_BTREE, &(BTREEINFO){.lorder = order});
        OK(db->put(db, text("k"), filler(20000, 1), 0));
        OK(db->sync(db, 0));
        CHECK(holds(db, text("k"), filler(20000, 1)));
        db = reopen(db, file, NULL);
        CHECK(holds(db, text("k"), filler(20000, 1)));
        CHECK(TEXT_OF(file)[order == 1234 ? 0 : 3] == 0x62);
    }
}

TEST(Freed_pages_are_reused_soundly_across_opens)
{
    DB *db = must_open("reuse.db", CREATE, DB_BTREE, &(BTREEINFO){.psize = 512});
    for (unsigned i = 0; i < 4000; i++) {
        OK(db->put(db, filler(8, i), filler(60, i), 0));
    }
    for (unsigned i = 0; i < 2000; i++) {
        OK(db->del(db, filler(8, i), 0));
    }
    for (unsigned i = 4000; i < 6000; i++) {
        db = i % 1000 == 0 ? reopen(db, "reuse.db", NULL) : db;
        OK(db->put(db, filler(8, i), filler(60, i), 0));
    }
    for (unsigned i = 2000; i < 6000; i++) {
        CHECK(holds(db, filler(8, i), filler(60, i)));
    }
}

TEST(Duplicates_of_long_keys_with_one_prefix_can_all_be_deleted)
{
    DB *db = must_open("long.db", CREATE, DB_BTREE, &(BTREEINFO){.flags = R_DUP, .psize = 512});
    for (int i = 0; i < 1200; i++) {
        OK(put(db, format("%*d", 200 + i % 3 * 400, i % 30), "value", 0));
    }
    for (size_t left = 1200; left > 0; left--) {
        CHECK(left % 100 != 0 || count_pairs(db) == left);
        CHECK(*seq(db, left % 2 ? R_FIRST : R_LAST) != '(');
        OK(db->del(db, NULL, R_CURSOR));
    }
    SAME(scan(db), "");
}

TEST(Pages_beyond_4_GiB_are_written_and_read)
{
    /* New pages come from the file's end, which a hole moves without filling the disk. */
    DB *db = must_open("sparse", CREATE, DB_BTREE, NULL);
    for (unsigned gib = 2; gib <= 4; gib += 2) {
        OK(db->close(db));
        OK(truncate("sparse", ((off_t)gib << 30) - 65536));
        db = must_open("sparse", O_RDWR, DB_BTREE, NULL);
        OK(db->put(db, filler(4, gib), filler(200000, gib), 0));
    }
    db = reopen(db, "sparse", NULL);
    CHECK(size_of("sparse") > (off_t)4 << 30);
    CHECK(holds(db, filler(4, 2), filler(200000, 2)) && holds(db, filler(4, 4), filler(200000, 4)));
}

TEST(Deleted_and_replaced_values_do_not_stay_in_the_file)
{
    FOR_BTREE_AND_HASH(type) {
        DB *db = must_open(file_for(type), CREATE, type, NULL);
        for (int i = 0; i < 300; i++) {
            OK(put(db, format("%s%d", i % 2 ? "gone" : "kept", i), format("%*s", i * 40, "SECRET"), 0));
        }
        OK(db->sync(db, 0));
        for (int i = 0; i < 300; i++) {
            OK(i % 2 ? del(db, format("gone%d", i), 0) : put(db, format("kept%d", i), "", 0));
        }
        OK(db->close(db));
        DBT *file = read_file(file_for(type));
        CHECK(memmem(file->data, file->size, "SECRET", 6) == NULL && memmem(file->data, file->size, "kept", 4) != NULL);
    }
}
