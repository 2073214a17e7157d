/* Opening, and the errors that all methods share. */
#include "harness.h"
#include <sys/file.h>
#include <sys/stat.h>

static uint32_t length_as_hash(const void *key __attribute__((unused)), size_t size)
{
    return (uint32_t)size;
}

TEST(The_structures_have_the_layout_of_db_185)
{
    CHECK(sizeof(DB) == 72 && sizeof(BTREEINFO) == 48 && sizeof(HASHINFO) == 32 && sizeof(RECNOINFO) == 48);
    CHECK(offsetof(DB, seq) == 40 && offsetof(DB, internal) == 56 && offsetof(DB, fd) == 64 && sizeof(recno_t) == 4);
}

TEST(Arguments_that_make_no_sense_create_no_file)
{
    FOR_EACH_METHOD(type) {
        REFUSED(dbopen("new", O_WRONLY | O_CREAT, 0644, type, NULL), EINVAL);
        REFUSED(dbopen("new", CREATE | DB_LOCK, 0644, type, NULL), EINVAL);
    }
    REFUSED(dbopen(NULL, O_RDONLY, 0, DB_BTREE, NULL), EINVAL);
    REFUSED(dbopen("new", CREATE, 0644, (DBTYPE)3, NULL), EINVAL);
    REFUSED(dbopen("new", CREATE, 0644, DB_BTREE, &(BTREEINFO){.flags = 2}), EINVAL);
    REFUSED(dbopen("new", CREATE, 0644, DB_RECNO, &(RECNOINFO){.flags = 8}), EINVAL);
    CHECK(count_entries(".") == 0);
}

TEST(Info_fields_out_of_range_give_EINVAL)
{
    REFUSED(dbopen(NULL, O_RDWR, 0, DB_BTREE, &(BTREEINFO){.psize = 100}), EINVAL);
    REFUSED(dbopen(NULL, O_RDWR, 0, DB_BTREE, &(BTREEINFO){.psize = UINT_MAX}), EINVAL);
    REFUSED(dbopen(NULL, O_RDWR, 0, DB_BTREE, &(BTREEINFO){.minkeypage = 1}), EINVAL);
    REFUSED(dbopen(NULL, O_RDWR, 0, DB_BTREE, &(BTREEINFO){.lorder = 3412}), EINVAL);
    REFUSED(dbopen(NULL, O_RDWR, 0, DB_HASH, &(HASHINFO){.bsize = 1 << 20}), EINVAL);
    REFUSED(dbopen(NULL, O_RDWR, 0, DB_HASH, &(HASHINFO){.lorder = 3412}), EINVAL);
    REFUSED(dbopen(NULL, O_RDWR, 0, DB_RECNO, &(RECNOINFO){.flags = R_FIXEDLEN}), EINVAL);
}

TEST(Open_flags_and_the_mode_are_honoured)
{
    umask(027);
    FOR_EACH_METHOD(type) {
        struct stat status;
        const char *file = file_for(type);
        REFUSED(dbopen(file, O_RDWR, 0, type, NULL), ENOENT);
        DB *db = dbopen(file, CREATE | O_EXCL | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY, 0666, type, NULL);
        CHECK(db != NULL && db->type == type);
        OK(put(db, "1", "one", 0));
        OK(fstat(db->fd(db), &status));
        CHECK((status.st_mode & 0777) == 0640);
        OK(db->close(db));

        REFUSED(dbopen(file, CREATE | O_EXCL, 0644, type, NULL), EEXIST);
        OK(symlink(file, "link"));
        REFUSED(dbopen("link", O_RDONLY | O_NOFOLLOW, 0, type, NULL), ELOOP);
        db = must_open("link", O_RDWR | O_TRUNC, type, NULL);
        SAME(scan(db), "");
        OK(db->close(db));
        OK(unlink("link"));
    }
    CHECK(count_entries(".") == 3);
}

TEST(O_EXLOCK_and_O_SHLOCK_hold_a_flock_until_close)
{
    DB *db = must_open("locked.db", CREATE | O_EXLOCK, DB_BTREE, NULL);
    REFUSED(dbopen("locked.db", O_RDONLY | O_SHLOCK | O_NONBLOCK, 0, DB_BTREE, NULL), EWOULDBLOCK);
    OK(db->close(db));

    db = must_open("locked.db", O_RDONLY | O_SHLOCK, DB_BTREE, NULL);
    int other = open("locked.db", O_RDONLY);
    FAILS(flock(other, LOCK_EX | LOCK_NB), EWOULDBLOCK);
    OK(db->close(db));
    OK(flock(other, LOCK_EX | LOCK_NB));
}

TEST(A_file_of_another_kind_gives_EFTYPE_and_is_untouched)
{
    FOR_BTREE_AND_HASH(type) {
        write_file("other", text("This is a letter, and no kind of database.\n"));
        REFUSED(dbopen("other", CREATE, 0644, type, NULL), EFTYPE);
        SAME(TEXT_OF("other"), "This is a letter, and no kind of database.\n");

        DB *db = must_open(file_for(type), CREATE, type, NULL);
        OK(db->close(db));
        DBT *before = read_file(file_for(type));
        REFUSED(dbopen(file_for(type), O_RDWR, 0, type == DB_HASH ? DB_BTREE : DB_HASH, NULL), EFTYPE);
        CHECK(equal(before, read_file(file_for(type))));
    }
    REFUSED(dbopen(file_for(DB_HASH), O_RDWR, 0, DB_HASH, &(HASHINFO){.hash = length_as_hash}), EFTYPE);
}

TEST(A_zero_length_file_is_an_empty_tree_or_room_for_a_new_table)
{
    write_file("empty.db", text(""));
    DB *db = must_open("empty.db", O_RDONLY, DB_BTREE, NULL);
    SAME(scan(db), "");
    OK(db->close(db));
    REFUSED(dbopen("empty.db", O_RDONLY, 0, DB_HASH, NULL), EINVAL);

    db = must_open("empty.db", O_RDWR, DB_HASH, NULL);
    CHECK(memcmp(TEXT_OF("empty.db"), "\x00\x06\x15\x61", 4) == 0);
    OK(db->close(db));
}

TEST(Changing_a_read_only_btree_or_hash_gives_EPERM)
{
    FOR_BTREE_AND_HASH(type) {
        DB *db = must_open(file_for(type), CREATE, type, NULL);
        OK(put(db, "key", "value", 0));
        OK(db->close(db));
        db = must_open(file_for(type), O_RDONLY, type, NULL);
        FAILS(put(db, "key", "other", 0), EPERM);
        FAILS(del(db, "key", 0), EPERM);
        SAME(scan(db), "key=value");
        OK(db->close(db));
    }
}

TEST(A_flag_that_a_call_lacks_gives_EINVAL)
{
    FOR_EACH_METHOD(type) {
        DBT key, value;
        DB *db = must_open(NULL, O_RDWR, type, NULL);
        OK(put(db, "1", "one", 0));
        FAILS(put(db, "1", "no cursor yet", R_CURSOR), EINVAL);
        FAILS(del(db, "1", R_CURSOR), EINVAL);
        FAILS(db->get(db, number(1), &value, R_CURSOR), EINVAL);
        FAILS(put(db, "1", "one", R_NEXT), EINVAL);
        FAILS(del(db, "1", R_FIRST), EINVAL);
        FAILS(db->seq(db, &key, &value, R_NOOVERWRITE), EINVAL);
        FAILS(db->seq(db, &key, &value, UINT_MAX), EINVAL);
        FAILS(db->sync(db, R_LAST), EINVAL);
        if (type != DB_RECNO) {
            FAILS(put(db, "1", "one", R_IAFTER), EINVAL);
            FAILS(db->sync(db, R_RECNOSYNC), EINVAL);
        }
        if (type == DB_HASH) {
            FAILS(db->seq(db, &key, &value, R_LAST), EINVAL);
            FAILS(db->seq(db, &key, &value, R_PREV), EINVAL);
            FAILS(put(db, "1", "one", R_SETCURSOR), EINVAL);
        }
        SAME(scan(db), "1=one");
        OK(db->close(db));
    }
}

TEST(A_null_argument_gives_EINVAL)
{
    FOR_EACH_METHOD(type) {
        DBT item, wild = {NULL, 4};
        DB *db = must_open(NULL, O_RDWR, type, NULL);
        FAILS(db->get(db, NULL, &item, 0), EINVAL);
        FAILS(db->get(db, number(1), NULL, 0), EINVAL);
        FAILS(db->get(db, &wild, &item, 0), EINVAL);
        FAILS(db->put(db, NULL, text("value"), 0), EINVAL);
        FAILS(db->put(db, number(1), NULL, 0), EINVAL);
        FAILS(db->put(db, number(1), &wild, 0), EINVAL);
        FAILS(db->del(db, NULL, 0), EINVAL);
        FAILS(db->seq(db, NULL, &item, R_FIRST), EINVAL);
        FAILS(db->seq(db, &item, NULL, R_FIRST), EINVAL);
        FAILS(db->get(NULL, number(1), &item, 0), EINVAL);
        FAILS(db->sync(NULL, 0), EINVAL);
        FAILS(db->fd(NULL), EINVAL);
        FAILS(db->close(NULL), EINVAL);
        OK(db->close(db));
    }
}

TEST(An_item_past_the_limit_gives_EFBIG_without_being_read)
{
    DB *db = must_open(NULL, O_RDWR, DB_BTREE, NULL);
    FAILS(db->put(db, text("key"), &(DBT){"short", ((size_t)1 << 32) + 5}, 0), EFBIG);
    FAILS(db->put(db, &(DBT){"short", 2000000001}, text("value"), 0), EFBIG);
    OK(db->close(db));
}

TEST(A_database_in_memory_has_no_descriptor_and_syncs)
{
    FOR_EACH_METHOD(type) {
        DB *db = must_open(NULL, O_RDWR, type, NULL);
        FAILS(db->fd(db), ENOENT);
        OK(put(db, "1", "one", 0));
        OK(db->sync(db, 0));
        OK(db->close(db));
    }
}

TEST(Empty_items_are_stored_and_never_null)
{
    FOR_BTREE_AND_HASH(type) {
        DBT nothing = {NULL, 0}, key = nothing, value = nothing;
        DB *db = must_open(file_for(type), CREATE, type, NULL);
        OK(db->put(db, &nothing, &nothing, 0));
        OK(db->get(db, &nothing, &value, 0));
        CHECK(value.data != NULL && value.size == 0);
        OK(db->seq(db, &key, &value, R_FIRST));
        CHECK(key.data != NULL && key.size == 0);
        OK(db->close(db));
    }
}

TEST(Results_can_be_the_arguments_of_the_next_call)
{
    FOR_BTREE_AND_HASH(type) {
        for (size_t size = 10; size <= 100000; size *= 10) {
            DBT key, value;
            DB *db = must_open(NULL, O_RDWR, type, NULL);
            OK(db->put(db, filler(size, 1), filler(size, 1), 0));
            OK(db->put(db, filler(size, 2), filler(size + 1, 2), 0));
            OK(db->seq(db, (key = *filler(size, 1), &key), &value, R_CURSOR));
            OK(db->get(db, filler(size, 2), &value, 0));
            OK(db->put(db, &key, &value, 0));
            CHECK(holds(db, filler(size, 1), filler(size + 1, 2)) && count_pairs(db) == 2);
            OK(db->close(db));
        }
    }
}

TEST(A_call_that_does_not_fail_leaves_errno_alone)
{
    errno = EDOM;
    DB *db = dbopen("quiet.db", CREATE, 0644, DB_HASH, NULL);
    DBT key = {"key", 3}, value = {"value", 5};
    CHECK(db->get(db, &key, &value, 0) == 1 && db->put(db, &key, &value, 0) == 0 && db->close(db) == 0 && errno == EDOM);
}

TEST(A_file_name_may_be_any_bytes)
{
    const char *names[] = {"caf\xe9", "\xff\xfe\xc3", "caf\xc3\xa9 \xf0\x9f\x93\x96", "\xed\xb2\x80", "back\\slash\n"};
    for (size_t i = 0; i < COUNT(names); i++) {
        DB *db = must_open(names[i], CREATE, DB_BTREE, NULL);
        OK(put(db, "key", "value", 0));
        OK(db->close(db));
        OK(unlink(names[i]));
    }
    CHECK(count_entries(".") == 0);
}

TEST(Changing_directory_does_not_change_the_file)
{
    OK(mkdir("elsewhere", 0755));
    FOR_EACH_METHOD(type) {
        DB *db = must_open(file_for(type), CREATE, type, NULL);
        OK(chdir("elsewhere"));
        OK(put(db, "1", "one", 0));
        OK(db->close(db));
        CHECK(count_entries(".") == 0);
        OK(chdir(".."));
        db = must_open(file_for(type), O_RDONLY, type, NULL);
        SAME(scan(db), "1=one");
        OK(db->close(db));
    }
}

TEST(An_unknown_setting_in_the_environment_gives_EINVAL)
{
    const char *settings[] = {"HASH_FORMAT", "DURABILITY", "AUTOCOMMIT", "BUSY_TIMEOUT_MS"};
    for (size_t i = 0; i < COUNT(settings); i++) {
        OK(setenv(format("BERKELEYACCESS_%s", settings[i]), "-1", 1));
        REFUSED(dbopen(NULL, O_RDWR, 0, DB_HASH, NULL), EINVAL);
        OK(unsetenv(format("BERKELEYACCESS_%s", settings[i])));
    }
}
