/* Recno's answers, and what vi relies on. */
#include "harness.h"
#include <sys/stat.h>

static DB *open_text(const char *contents, int flags, const RECNOINFO *info)
{
    write_file("source", text(contents));
    return must_open("source", flags, DB_RECNO, info);
}

/* Gives the number that comes back in the key. */
static recno_t insert(DB *db, recno_t record, const char *value, unsigned flag)
{
    recno_t asked = record;
    DBT key = {&asked, sizeof asked};
    OK(db->put(db, &key, text(value), flag));
    CHECK(asked == record && key.size == sizeof(recno_t) && (uintptr_t)key.data % sizeof(recno_t) == 0);
    return *(recno_t *)key.data;
}

TEST(Record_0_is_refused_except_to_insert_after_it)
{
    DB *db = open_text("a\n", O_RDWR, NULL);
    DBT value;
    FAILS(db->get(db, number(0), &value, 0), EINVAL);
    FAILS(db->seq(db, number(0), &value, R_CURSOR), EINVAL);
    FAILS(put(db, "0", "x", 0), EINVAL);
    FAILS(put(db, "0", "x", R_IBEFORE), EINVAL);
    FAILS(del(db, "0", 0), EINVAL);
    FAILS(db->put(db, text("ab"), text("a short key"), R_IAFTER), EINVAL);
    CHECK(insert(db, 0, "first", R_IAFTER) == 1);
    SAME(scan(db), "1=first 2=a");
}

TEST(A_put_past_the_end_fills_the_gap_and_returns_its_number)
{
    DB *db = open_text("", O_RDWR, NULL);
    CHECK(insert(db, 2, "put", 0) == 2);
    CHECK(insert(db, 3, "after", R_IAFTER) == 4);
    CHECK(insert(db, 6, "before", R_IBEFORE) == 6);
    CHECK(put(db, "2", "other", R_NOOVERWRITE) == 1);
    OK(db->close(db));
    SAME(TEXT_OF("source"), "\nput\n\nafter\n\nbefore\n");
}

TEST(The_cursor_stays_on_its_record_as_others_come_and_go)
{
    DB *db = open_text("a\nb\nc\n", O_RDWR, NULL);
    SAME(seek(db, "2"), "2=b");
    insert(db, 1, "x", R_IBEFORE);
    insert(db, 1, "y", R_IBEFORE);
    OK(del(db, "3", 0));
    CHECK(insert(db, 99, "B", R_CURSOR) == 3);
    SAME(seq(db, R_NEXT), "4=c");
    OK(put(db, "1", "Y", R_SETCURSOR));
    OK(db->del(db, NULL, R_CURSOR));
    SAME(scan(db), "1=x 2=B 3=c");
}

TEST(The_key_of_a_seq_outlives_a_get_and_is_the_callers_to_change)
{
    DBT key, value;
    DB *db = open_text("a\nb\nc\n", O_RDWR, NULL);
    OK(db->seq(db, &key, &value, R_LAST));
    SAME(get(db, "1"), "a");
    --*(recno_t *)key.data;
    OK(db->put(db, &key, text("after b"), R_IAFTER));
    OK(db->put(db, &key, text("after that"), R_IAFTER));
    SAME(scan(db), "1=a 2=b 3=after b 4=after that 5=c");
}

TEST(A_last_line_needs_no_delimiter_and_gets_one_only_if_the_file_changes)
{
    DB *db = open_text("a\nb", O_RDWR, NULL);
    SAME(scan(db), "1=a 2=b");
    OK(db->close(db));
    SAME(TEXT_OF("source"), "a\nb");
    db = must_open("source", O_RDWR, DB_RECNO, NULL);
    OK(put(db, "1", "A", 0));
    OK(db->close(db));
    SAME(TEXT_OF("source"), "A\nb\n");
}

TEST(Returns_marks_and_stored_delimiters_are_bytes_like_any_others)
{
    DB *db = open_text("\xef\xbb\xbfone\r\n", O_RDWR, NULL);
    OK(put(db, "2", "two\nlines", 0));
    SAME(scan(db), "1=\xef\xbb\xbfone\r 2=two\nlines");
    OK(db->close(db));
    SAME(TEXT_OF("source"), "\xef\xbb\xbfone\r\ntwo\nlines\n");
}

TEST(Bval_is_taken_as_given_even_when_it_is_0)
{
    write_file("source", &(DBT){"a\nb\0c\0", 6});
    DB *db = must_open("source", O_RDONLY, DB_RECNO, &(RECNOINFO){0});
    SAME(scan(db), "1=a\nb 2=c");
    db = must_open(NULL, O_RDWR, DB_RECNO, &(RECNOINFO){.flags = R_FIXEDLEN, .reclen = 3});
    OK(put(db, "1", "a", 0));
    CHECK(holds(db, number(1), &(DBT){"a\0\0", 3}));
}

TEST(Fixed_length_records_are_padded_and_never_cut)
{
    DB *db = open_text("abcde", O_RDWR, &(RECNOINFO){.flags = R_FIXEDLEN, .reclen = 3, .bval = '.'});
    SAME(scan(db), "1=abc 2=de.");
    FAILS(put(db, "1", "long", 0), EINVAL);
    OK(put(db, "4", "x", 0));
    OK(db->close(db));
    SAME(TEXT_OF("source"), "abcde....x..");
}

TEST(A_read_only_handle_edits_its_own_copy)
{
    DB *db = open_text("a\nb\n", O_RDONLY, NULL);
    OK(del(db, "1", 0));
    OK(put(db, "2", "c", 0));
    OK(db->sync(db, 0));
    write_file("source", text("saved by the editor\n"));
    SAME(scan(db), "1=b 2=c");
    OK(db->close(db));
    SAME(TEXT_OF("source"), "saved by the editor\n");
}

TEST(A_copy_of_the_synced_tree_file_recovers_every_record)
{
    write_file("tree", text(""));
    RECNOINFO info = {.psize = 1024, .bval = '\n', .bfname = "tree"};
    DB *db = open_text("a\nb\nc\n", O_RDONLY | O_NONBLOCK, &info);
    OK(put(db, "1", "edited", 0));
    OK(db->sync(db, R_RECNOSYNC));
    write_file("recovery.db", read_file("tree"));
    OK(db->close(db));
    SAME(TEXT_OF("source"), "a\nb\nc\n");

    info.bfname = "recovery.db";
    db = must_open(NULL, O_RDONLY | O_NONBLOCK, DB_RECNO, &info);
    SAME(scan(db), "1=edited 2=b 3=c");
    insert(db, 3, "and editing goes on", R_IAFTER);
    OK(db->sync(db, R_RECNOSYNC));
}

TEST(A_snapshot_does_not_follow_its_source)
{
    DB *db = open_text("a\nb\n", O_RDONLY, &(RECNOINFO){.flags = R_SNAPSHOT, .bval = '\n'});
    OK(truncate("source", 0));
    SAME(scan(db), "1=a 2=b");
}

TEST(R_NOKEY_still_gives_the_records)
{
    DBT key = {NULL, 0}, value;
    DB *db = open_text("a\nb\n", O_RDONLY, &(RECNOINFO){.flags = R_NOKEY, .bval = '\n'});
    OK(db->seq(db, &key, &value, R_LAST));
    CHECK(equal(&value, text("b")));
}

TEST(The_descriptor_is_the_sources)
{
    struct stat by_name, by_descriptor;
    write_file("tree", text(""));
    DB *db = open_text("a\n", O_RDONLY, &(RECNOINFO){.bval = '\n', .bfname = "tree"});
    OK(stat("source", &by_name) | fstat(db->fd(db), &by_descriptor));
    CHECK(by_name.st_ino == by_descriptor.st_ino);
}

TEST(A_pipe_gives_2_until_a_whole_record_has_come)
{
    OK(mkfifo("pipe", 0600));
    int writer = open("pipe", O_RDWR);
    DB *db = must_open("pipe", O_RDONLY | O_NONBLOCK, DB_RECNO, NULL);
    CHECK(write(writer, "one\ntw", 6) == 6);
    SAME(seq(db, R_NEXT), "1=one");
    SAME(seq(db, R_NEXT), "(2)");
    CHECK(write(writer, "o\n", 2) == 2 && close(writer) == 0);
    SAME(seq(db, R_NEXT), "2=two");
    SAME(seq(db, R_NEXT), "(1)");
    OK(db->close(db));
}

TEST(Long_lines_are_whole_and_unread_ones_can_be_deleted)
{
    const char *line = format("%70000s", "long");
    DB *db = open_text(format("%s\nb\nc\n", line), O_RDWR, NULL);
    OK(del(db, "3", 0));
    CHECK(del(db, "3", 0) == 1 && holds(db, number(1), text(line)) && count_pairs(db) == 2);
}
