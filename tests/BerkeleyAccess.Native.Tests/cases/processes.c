/* Forks, exits, kills, and locks between processes. */
#include "versions.h"
#include <signal.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/time.h>

static void make_garbage(void)
{
    for (int i = 0; i < 3000; i++) {
        DB *db = must_open(NULL, O_RDWR, DB_BTREE, NULL);
        FAILS(db->fd(db), ENOENT);
        OK(db->close(db));
    }
}

TEST(A_child_reads_an_inherited_handle_and_its_exit_leaves_the_parents_changes_alone)
{
    FOR_EACH_METHOD(type) {
        DB *db = open_at_version(type, 1);
        write_version(db, 2);
        IN_CHILD(make_garbage(); CHECK(read_version(db) == 2 && count_pairs(db) == RECORDS));
        IN_CHILD(OK(db->close(db)));
        CHECK(read_version(db) == 2);
        OK(db->close(db));
        CHECK(version_in_file(type) == 2);
    }
}

TEST(A_childs_exit_does_not_sync_for_its_parent)
{
    FOR_EACH_METHOD(type) {
        DB *db = must_open(file_for(type), CREATE, type, NULL);
        OK(put(db, "1", "not synced", 0));
        DBT *before = read_file(file_for(type));
        IN_CHILD(SAME(get(db, "1"), "not synced"));
        CHECK(equal(before, read_file(file_for(type))));
    }
}

TEST(A_child_that_reads_on_in_a_source_does_not_move_its_parents_place)
{
    DB *db = must_open(file_for(DB_RECNO), CREATE, DB_RECNO, NULL);
    write_version(db, 1);
    OK(db->close(db));
    db = must_open(file_for(DB_RECNO), O_RDONLY, DB_RECNO, small_cache(DB_RECNO));
    CHECK(atoi(get(db, "1")) == 1);
    IN_CHILD(CHECK(read_version(db) == 1));
    CHECK(read_version(db) == 1 && count_pairs(db) == RECORDS);
}

TEST(A_child_writes_through_a_handle_of_its_own_and_the_parent_sees_it)
{
    FOR_EACH_METHOD(type) {
        DB *db = open_at_version(type, 1);
        IN_CHILD(open_at_version(type, 2));
        CHECK(read_version(db) == 2);
    }
}

TEST(A_child_can_write_through_an_inherited_handle)
{
    FOR_EACH_METHOD(type) {
        DB *db = open_at_version(type, 1);
        IN_CHILD(write_version(db, 2));
        CHECK(read_version(db) == 2);
        OK(db->close(db));
        CHECK(version_in_file(type) == 2);
    }
}

TEST(A_daemon_writes_through_the_handle_that_its_parent_opened_before_leaving)
{
    int parent_alive[2], daemon_alive[2];
    char byte;
    OK(pipe(daemon_alive));
    pid_t parent = must_fork();
    if (parent == 0) {
        DB *db = open_at_version(DB_BTREE, 1);
        OK(pipe(parent_alive));
        if (must_fork() == 0) {
            CHECK(close(parent_alive[1]) == 0 && read(parent_alive[0], &byte, 1) == 0);
            write_version(db, 2);
        }
        exit(0);
    }
    CHECK(status_of(parent) == 0 && close(daemon_alive[1]) == 0 && read(daemon_alive[0], &byte, 1) == 0);
    CHECK(count_entries(".") == 1 && version_in_file(DB_BTREE) == 2);
}

TEST(Handles_still_open_at_exit_are_synced_and_closed)
{
    FOR_EACH_METHOD(type) {
        IN_CHILD(write_version(open_at_version(type, 1), 2));
        CHECK(count_entries(".") == (int)type + 1 && version_in_file(type) == 2);
    }
}

static DB *exiting;

static void write_last_words(void)
{
    OK(put(exiting, "last", "words", 0));
}

TEST(An_atexit_handler_from_before_the_open_can_still_write)
{
    IN_CHILD(OK(atexit(write_last_words)); exiting = must_open("last.db", CREATE, DB_BTREE, NULL));
    SAME(scan(must_open("last.db", O_RDONLY, DB_BTREE, NULL)), "last=words");
}

static void exit_if_a_call_is_running(int signal_number __attribute__((unused)))
{
    if (exiting->fd(exiting) == -1) {
        FAILS(exiting->close(exiting), EALREADY);
        exit(0);
    }
}

static void rewrite_until_interrupted(void)
{
    exiting = open_at_version(DB_BTREE, 1);
    signal(SIGALRM, exit_if_a_call_is_running);
    OK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL));
    for (;;) {
        write_version(exiting, 2);
    }
}

TEST(Exit_from_a_signal_handler_in_the_middle_of_a_call_keeps_the_last_sync)
{
    IN_CHILD(rewrite_until_interrupted());
    CHECK(version_in_file(DB_BTREE) == 1);
}

TEST(A_kill_at_any_moment_leaves_a_synced_version)
{
    FOR_EACH_METHOD(type) {
        for (int round = 0; round < 8; round++) {
            int reports[2], synced;
            OK(pipe(reports));
            pid_t writer = must_fork();
            if (writer == 0) {
                DB *db = open_at_version(type, 1);
                for (int version = 1; write(reports[1], &version, sizeof version) > 0; OK(db->sync(db, 0))) {
                    write_version(db, ++version);
                }
                _exit(1);
            }
            CHECK(close(reports[1]) == 0 && read(reports[0], &synced, sizeof synced) > 0);
            usleep(round * 1300); /* Only to vary the moment. */
            CHECK(kill(writer, SIGKILL) == 0 && status_of(writer) == -SIGKILL);
            while (read(reports[0], &synced, sizeof synced) > 0) {
            }
            int found = version_in_file(type);
            CHECK(close(reports[0]) == 0 && (found == synced || found == synced + 1));
        }
    }
}

TEST(Autocommit_makes_each_put_survive_a_kill)
{
    OK(setenv("BERKELEYACCESS_AUTOCOMMIT", "1", 1));
    IN_CHILD(OK(put(must_open("each.db", CREATE, DB_HASH, NULL), "key", "value", 0)); _exit(0));
    SAME(scan(must_open("each.db", O_RDONLY, DB_HASH, NULL)), "key=value");
}

static void write_past_the_size_limit(DBTYPE type)
{
    DB *db = must_open(file_for(type), O_RDWR, type, NULL);
    signal(SIGXFSZ, SIG_IGN);
    OK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){2 << 20, 2 << 20}));
    FAILS(put(db, "1", format("%3000000d", 2), 0) | db->sync(db, 0), EFBIG);
}

TEST(A_write_that_fails_reports_its_errno_and_keeps_the_last_sync)
{
    FOR_EACH_METHOD(type) {
        IN_CHILD(open_at_version(type, 1));
        IN_CHILD(write_past_the_size_limit(type));
        CHECK(version_in_file(type) == 1);
    }
}

TEST(A_second_writer_gets_EBUSY_until_the_first_has_synced)
{
    OK(setenv("BERKELEYACCESS_BUSY_TIMEOUT_MS", "20", 1));
    DB *first = must_open("shared.db", CREATE, DB_BTREE, NULL), *second = must_open("shared.db", O_RDWR, DB_BTREE, NULL);
    OK(put(first, "a", "first", 0));
    FAILS(put(second, "b", "second", 0), EBUSY);
    OK(first->sync(first, 0));
    OK(put(second, "b", "second", 0));
    SAME(scan(second), "a=first b=second");
}

TEST(Logged_syncs_outlast_a_process_that_never_closes)
{
    OK(setenv("BERKELEYACCESS_DURABILITY", "logged", 1));
    FOR_EACH_METHOD(type) {
        pid_t writer = must_fork();
        if (writer == 0) {
            DB *db = must_open(file_for(type), CREATE, type, NULL);
            OK(put(db, "1", "first", 0) | db->sync(db, 0));
            OK(put(db, "1", "second", 0) | db->sync(db, 0));
            OK(put(db, "1", "unsynced", 0));
            _exit(0);
        }
        OK(status_of(writer));
        DB *db = must_open(file_for(type), O_RDWR, type, NULL);
        SAME(scan(db), "1=second");
        OK(db->close(db));
    }
}

static int lock(DB *db, int with_flock, int is_taking)
{
    struct flock range = {.l_type = is_taking ? F_WRLCK : F_UNLCK};
    return with_flock ? flock(db->fd(db), is_taking ? LOCK_EX : LOCK_UN) : fcntl(db->fd(db), F_SETLKW, &range);
}

static void count_under_lock(DBTYPE type, int with_flock)
{
    DB *db = must_open(file_for(type), O_RDWR, type, NULL);
    for (int i = 0; i < 25; i++) {
        OK(lock(db, with_flock, 1));
        OK(put(db, "1", format("%d", atoi(get(db, "1")) + 1), 0));
        OK(db->sync(db, 0));
        OK(lock(db, with_flock, 0));
    }
}

TEST(Four_processes_count_exactly_under_their_own_flock_or_fcntl_locks)
{
    OK(setenv("BERKELEYACCESS_DURABILITY", "process-kill", 1) | setenv("BERKELEYACCESS_BUSY_TIMEOUT_MS", "300000", 1));
    FOR_EACH_METHOD(type) {
        DB *db = must_open(file_for(type), CREATE, type, NULL);
        OK(put(db, "1", "0", 0));
        OK(db->sync(db, 0));
        for (int with_flock = 0; with_flock <= 1; with_flock++) {
            pid_t counters[4];
            for (size_t i = 0; i < COUNT(counters); i++) {
                if ((counters[i] = must_fork()) == 0) {
                    count_under_lock(type, with_flock);
                    exit(0);
                }
            }
            for (size_t i = 0; i < COUNT(counters); i++) {
                OK(status_of(counters[i]));
            }
            SAME(get(db, "1"), with_flock ? "200" : "100");
        }
    }
}

TEST(The_callers_fcntl_lock_outlasts_a_sync)
{
    FOR_EACH_METHOD(type) {
        DB *db = open_at_version(type, 1);
        OK(lock(db, 0, 1));
        write_version(db, 2);
        OK(db->sync(db, 0));
        IN_CHILD(FAILS(fcntl(db->fd(db), F_SETLK, &(struct flock){.l_type = F_RDLCK}), EAGAIN));
    }
}
