/* Renames, links, changes of owner, and the side files that they leave. */
#include "versions.h"
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>

enum { ANN = 4711, BOB = 4712 };

enum habit { RENAMES, LINKS, LINKS_AND_UNLINKS, UNLINKS, HABITS };

TEST(A_file_that_is_renamed_linked_or_unlinked_before_its_close_leaves_nothing_behind)
{
    FOR_EACH_METHOD(type) {
        for (int step = 0; step < 2 * HABITS; step++) {
            enum habit habit = step / 2;
            DB *db = must_open("a.tmp", CREATE, type, small_cache(type));
            write_version(db, 1);
            OK(step % 2 ? db->sync(db, 0) : 0);
            OK(habit == RENAMES ? rename("a.tmp", file_for(type)) : habit == UNLINKS ? 0 : link("a.tmp", file_for(type)));
            OK(habit >= LINKS_AND_UNLINKS ? unlink("a.tmp") : 0);
            write_version(db, 2);
            OK(db->close(db));
            CHECK(count_entries(".") == (habit == LINKS ? 2 : habit == UNLINKS ? 0 : 1));
            CHECK(habit == UNLINKS || version_in_file(type) == 2);
            unlink("a.tmp");
            unlink(file_for(type));
        }
    }
}

TEST(The_folder_of_a_scratch_file_can_be_removed_from_its_next_write_on)
{
    FOR_EACH_METHOD(type) {
        OK(mkdir("scratch", 0700));
        DB *db = must_open("scratch/work", CREATE, type, small_cache(type));
        OK(unlink("scratch/work") | put(db, "1", "first", 0));
        OK(rmdir("scratch"));
        write_version(db, 1);
        CHECK(db->sync(db, 0) == 0 && read_version(db) == 1 && db->close(db) == 0);
    }
}

static const char *other_name(int step)
{
    return step & 2 ? "elsewhere/other" : "other";
}

static void give_other_name(DBTYPE type, int step)
{
    OK(mkdir("elsewhere", 0700) && errno != EEXIST);
    OK((step & 1 ? link : rename)(file_for(type), other_name(step)));
}

static int put_range(DB *db, int first)
{
    int failures = 0;
    for (int i = first; i < first + 300; i++) {
        failures += put(db, format("%d", i), format("%100d", first), 0) != 0;
    }
    return failures;
}

static void check_range(DBTYPE type, int step, int first)
{
    DB *db = must_open(other_name(step), O_RDONLY, type, NULL);
    for (int i = first; i < first + 300; i++) {
        SAME(get(db, format("%d", i)), format("%100d", first));
    }
    CHECK(count_pairs(db) == RECORDS && db->close(db) == 0);
}

TEST(Writers_that_come_by_two_names_lose_none_of_each_others_synced_records)
{
    OK(setenv("BERKELEYACCESS_BUSY_TIMEOUT_MS", "0", 1));
    FOR_EACH_METHOD(type) {
        for (int step = 0; step < 8; step++) {
            DB *handles[2] = {open_at_version(type, 1)};
            int is_kept[2] = {put_range(handles[0], 1) == 0};
            give_other_name(type, step);
            handles[1] = must_open(other_name(step), O_RDWR, type, NULL);
            is_kept[1] = put_range(handles[1], 601) == 0;

            /* Whoever is refused does its work again, until a sync has succeeded after puts that all did. */
            for (int turn = 0; turn < 6; turn++) {
                int i = (turn + step / 4) % 2;
                if (turn < 2 || !is_kept[i]) {
                    is_kept[i] = turn < 2 ? is_kept[i] : put_range(handles[i], 1 + 600 * i) == 0;
                    is_kept[i] &= handles[i]->sync(handles[i], 0) == 0;
                }
            }
            CHECK(is_kept[0] && is_kept[1] && handles[0]->close(handles[0]) == 0 && handles[1]->close(handles[1]) == 0);
            check_range(type, step, 1);
            check_range(type, step, 601);
            OK(unlink(other_name(step)));
            unlink(file_for(type));
        }
    }
}

static void put_one_by_one(DB *db, int first)
{
    for (int i = first; i < first + 300; i++) {
        /* A writer may learn of the other name only at its first sync, and is then told to try again. */
        for (int tries = 0; put(db, format("%d", i), format("%100d", first), 0) != 0 || db->sync(db, 0) != 0; tries++) {
            CHECK(i == first && tries == 0);
        }
    }
}

TEST(Processes_that_commit_at_once_by_two_names_take_turns)
{
    OK(setenv("BERKELEYACCESS_DURABILITY", "process-kill", 1) | setenv("BERKELEYACCESS_BUSY_TIMEOUT_MS", "300000", 1));
    FOR_EACH_METHOD(type) {
        for (int step = 0; step < 4; step++) {
            DB *db = open_at_version(type, 1);
            give_other_name(type, step);
            pid_t other = must_fork();
            if (other == 0) {
                put_one_by_one(must_open(other_name(step), O_RDWR, type, NULL), 601);
                exit(0);
            }
            put_one_by_one(db, 1);
            OK(status_of(other) | db->close(db));
            check_range(type, step, 1);
            check_range(type, step, 601);
            OK(unlink(other_name(step)));
            unlink(file_for(type));
        }
    }
}

TEST(A_snapshot_of_a_flat_file_does_not_undo_what_was_synced_under_another_name)
{
    write_file("one", text("first\n"));
    DB *snapshot = must_open("one", O_RDWR, DB_RECNO, &(RECNOINFO){.flags = R_SNAPSHOT, .bval = '\n'});
    OK(link("one", "two"));
    DB *other = must_open("two", O_RDWR, DB_RECNO, NULL);
    OK(put(other, "2", "second", 0) | other->close(other));
    FAILS(put(snapshot, "1", "changed", 0) | snapshot->sync(snapshot, 0), EIO);
    SAME(TEXT_OF("two"), "first\nsecond\n");
}

enum change { WIDENED, GIVEN_AWAY, REPLACED, CHANGES };

static void leave_side_files(DBTYPE type, mode_t mask)
{
    umask(mask);
    become(ANN);
    DB *db = open_at_version(type, 1);
    write_version(db, 2);
    OK(db->sync(db, 0));
    _exit(0);
}

static void change_access(DBTYPE type, enum change change)
{
    if (change == REPLACED) {
        write_file("copy", read_file(file_for(type)));
        OK(rename("copy", file_for(type)));
    }
    OK(change == WIDENED ? chmod(file_for(type), 0666) : chown(file_for(type), BOB, BOB));
}

static void read_and_write_as(uid_t user, DBTYPE type)
{
    become(user);
    CHECK(version_in_file(type) == 2);
    DB *db = open_at_version(type, 3);
    OK(db->close(db));
}

TEST(Idle_side_files_of_another_user_block_nobody)
{
    need_root();
    FOR_EACH_METHOD(type) {
        for (int step = 0; step < 8 * CHANGES; step++) {
            uid_t user = step & 1 ? 0 : BOB;
            int is_sticky = step & 4;
            OK(chmod(".", is_sticky ? 01777 : 0777));
            IN_CHILD(leave_side_files(type, step & 2 ? 077 : 022));
            change_access(type, step / 8);
            IN_CHILD(read_and_write_as(user, type));
            CHECK(version_in_file(type) == 3 && (count_entries(".") == 1 || (is_sticky && user == BOB)));
            unlink(file_for(type));
            unlink(format("%s-journal", file_for(type)));
            unlink(format("%s-lock", file_for(type)));
        }
    }
}

static void crash_in_a_sync(DB *db)
{
    signal(SIGXFSZ, _exit);
    OK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){600000, 600000}));
    for (int i = 1; i <= RECORDS; i++) {
        OK(put(db, format("%d", i), format("%500d", 3), 0));
    }
    db->sync(db, 0);
}

TEST(A_crash_after_a_rename_is_recovered_under_the_new_name)
{
    FOR_EACH_METHOD(type) {
        IN_CHILD(open_at_version(type, 2); _exit(0)); /* The file that is replaced, with idle side files. */
        pid_t writer = must_fork();
        if (writer == 0) {
            DB *db = must_open("a.tmp", CREATE, type, small_cache(type));
            write_version(db, 1);
            OK(db->sync(db, 0) | rename("a.tmp", file_for(type)));
            crash_in_a_sync(db);
            _exit(0);
        }
        CHECK(status_of(writer) == SIGXFSZ && size_of(file_for(type)) == 600000);
        IN_CHILD(CHECK(read_version(must_open(file_for(type), O_RDWR, type, NULL)) == 1));
        CHECK(count_entries(".") == (int)type + 1);
    }
}

TEST(A_strangers_journal_that_is_in_use_is_neither_replayed_nor_removed)
{
    need_root();
    OK(chmod(".", 0777));
    FOR_EACH_METHOD(type) {
        for (int step = 0; step < 4; step++) {
            pid_t writer = must_fork();
            if (writer == 0) {
                umask(step & 2 ? 077 : 022);
                become(ANN);
                crash_in_a_sync(open_at_version(type, 1));
                _exit(0);
            }
            CHECK(status_of(writer) == SIGXFSZ && chown(file_for(type), BOB, BOB) == 0);
            IN_CHILD(become(step & 1 ? 0 : BOB); REFUSED(dbopen(file_for(type), O_RDWR, 0, type, NULL), EACCES));
            CHECK(size_of(file_for(type)) == 600000 && chown(file_for(type), ANN, ANN) == 0);
            IN_CHILD(CHECK(read_version(must_open(file_for(type), O_RDWR, type, NULL)) == 1));
            OK(unlink(file_for(type)));
        }
    }
}

TEST(Private_side_files_that_are_in_use_stay_and_follow_the_database_at_the_next_sync)
{
    need_root();
    umask(077);
    OK(chmod(".", 0777));
    FOR_EACH_METHOD(type) {
        DB *db = open_at_version(type, 1);
        OK(chmod(file_for(type), 0666));
        IN_CHILD(become(BOB); REFUSED(dbopen(file_for(type), O_RDWR, 0, type, NULL), EACCES));
        write_version(db, 2);
        OK(db->sync(db, 0));
        IN_CHILD(read_and_write_as(BOB, type));
        CHECK(read_version(db) == 3);
    }
}

static void truncate_in_little_room(DBTYPE type)
{
    signal(SIGXFSZ, SIG_IGN);
    OK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){50000, 50000}));
    DB *db = must_open(file_for(type), O_RDWR | O_TRUNC, type, NULL);
    OK(put(db, "1", "new", 0) | db->close(db));
}

TEST(A_truncating_open_needs_no_room_for_the_old_contents)
{
    FOR_EACH_METHOD(type) {
        DB *db = open_at_version(type, 1);
        IN_CHILD(truncate_in_little_room(type));
        SAME(scan(db), "1=new");
    }
}
