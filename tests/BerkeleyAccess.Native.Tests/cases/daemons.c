/* What daemons do around an open database: fork, give up their rights, and close descriptors. */
#include "versions.h"
#include <ndbm.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>

enum { NOBODY = 65534, SPILLING = 9 << 20 };

static int pipe_ends[2];

/* Waits for every process that is forked from here on, orphans too. Each says so if it fails. */
static void watch_descendants(void)
{
    OK(pipe(pipe_ends));
}

static void await_descendants(void)
{
    char byte;
    CHECK(close(pipe_ends[1]) == 0 && read(pipe_ends[0], &byte, 1) == 0 && close(pipe_ends[0]) == 0);
}

static void await_end_of(pid_t parent)
{
    while (getppid() == parent) {
        usleep(1000);
    }
}

#define WITH_DESCENDANTS(statements) \
    do {                             \
        watch_descendants();         \
        IN_CHILD(statements);        \
        await_descendants();         \
    } while (0)

/* Leaves uncommitted bytes in the file, whatever the method. */
static void spill(DB *db)
{
    for (int i = 1; i <= RECORDS; i++) {
        OK(put(db, format("%d", i), format("%*d", SPILLING / RECORDS, 9), 0));
    }
}

static void confine(int how)
{
    if (how & 1) {
        OK(mkdir("jail", 0755) && errno != EEXIST);
        OK(chroot("jail") | chdir("/"));
    }
    if (how & 2) {
        become(NOBODY);
    }
}

/* Only root may enter the folder, or open the files in it. */
static void make_private(void)
{
    need_root();
    umask(077);
    OK(unsetenv("TMPDIR"));
    OK(chmod(".", 0700));
}

static DB *reopen(DBTYPE type)
{
    return must_open(file_for(type), O_RDWR, type, small_cache(type));
}

static void write_confined(DBTYPE type, int how, int version)
{
    DB *db = reopen(type);
    confine(how);
    spill(db); /* Enough to need a temporary file. */
    write_version(db, version);
    OK(db->close(db));
}

TEST(A_write_is_kept_after_chroot_and_after_setuid)
{
    make_private();
    FOR_EACH_METHOD(type) {
        IN_CHILD(open_at_version(type, 0));
        for (int how = 1; how <= 3; how++) {
            IN_CHILD(write_confined(type, how, how));
            CHECK(version_in_file(type) == how);
        }
    }
}

static void open_where_the_path_cannot_be_resolved(void)
{
    OK(mkdir("open", 0777) | chmod("open", 0777) | chdir("open"));
    become(NOBODY);
    open_at_version(DB_BTREE, 1);
    CHECK(count_entries(".") == 3);
}

TEST(A_file_gets_its_journal_below_a_folder_that_the_process_may_no_longer_search)
{
    make_private();
    IN_CHILD(open_where_the_path_cannot_be_resolved());
}

/* The size limit kills the process in the middle of writing the database. */
static void crash_confined(DBTYPE type, int forks)
{
    DB *db = reopen(type);
    if (forks && must_fork() != 0) {
        OK(db->close(db));
        return;
    }
    confine(3);
    write_version(db, 2);
    OK(db->sync(db, 0));
    OK(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) | setrlimit(RLIMIT_FSIZE, &(struct rlimit){600000, 600000}));
    signal(SIGXFSZ, _exit);
    for (int i = 1; i <= RECORDS; i++) {
        OK(put(db, format("%d", i), format("%500d", 3), 0));
    }
    db->sync(db, 0);
    CHECK(!"the sync to be cut short");
}

TEST(A_crash_after_chroot_and_setuid_is_recovered_in_a_forked_child_too)
{
    make_private();
    FOR_EACH_METHOD(type) {
        for (int forks = 0; forks <= 1; forks++) {
            IN_CHILD(unlink(file_for(type)); open_at_version(type, 1));
            watch_descendants();
            pid_t writer = must_fork();
            if (writer == 0) {
                crash_confined(type, forks);
                exit(0);
            }
            CHECK(status_of(writer) == (forks ? 0 : SIGXFSZ));
            await_descendants();
            CHECK(size_of(file_for(type)) == 600000 && version_in_file(type) == 2);
            IN_CHILD(CHECK(read_version(reopen(type)) == 2));
        }
    }
}

static void count_to(DB *db, int first)
{
    for (int i = first; i < first + 40; i++) {
        OK(put(db, format("%d", i), "counted", 0) | db->sync(db, 0));
    }
}

TEST(Children_that_drop_their_rights_take_turns_with_each_other_and_their_parent)
{
    make_private();
    OK(setenv("BERKELEYACCESS_DURABILITY", "process-kill", 1) | setenv("BERKELEYACCESS_BUSY_TIMEOUT_MS", "300000", 1));
    FOR_EACH_METHOD(type) {
        DB *db = open_at_version(type, 1), *second = reopen(type);
        pid_t children[3];
        for (int i = 0; i < 3; i++) {
            if ((children[i] = must_fork()) == 0) {
                confine(3);
                count_to(db, 1 + 80 * i);
                OK(db->close(db));
                count_to(second, 41 + 80 * i);
                exit(0);
            }
        }
        count_to(db, 241);
        OK(status_of(children[0]) | status_of(children[1]) | status_of(children[2]));
        for (int i = 1; i <= 280; i++) {
            SAME(get(db, format("%d", i)), "counted");
        }
    }
}

static void use_two_confined_handles(DB *first, DB *second)
{
    confine(3);
    write_version(first, 2);
    FAILS(put(second, "1", "at the same time", 0), EBUSY);
    OK(first->sync(first, 0));
    CHECK(read_version(second) == 2);
}

TEST(Two_handles_of_a_child_that_has_dropped_its_rights_still_keep_each_other_out)
{
    make_private();
    OK(setenv("BERKELEYACCESS_BUSY_TIMEOUT_MS", "0", 1));
    FOR_EACH_METHOD(type) {
        DB *first = open_at_version(type, 1), *second = reopen(type);
        IN_CHILD(use_two_confined_handles(first, second));
    }
}

static void outlive_a_killed_parent(DBTYPE type)
{
    pid_t parent = getpid();
    DB *db = open_at_version(type, 1);
    if (must_fork() != 0) {
        spill(db);
        _exit(0);
    }
    confine(2);
    await_end_of(parent);
    CHECK(read_version(db) == 1);
    write_version(db, 2);
}

TEST(A_child_that_has_dropped_its_rights_goes_on_after_its_parent_has_died_with_the_lock)
{
    make_private();
    FOR_EACH_METHOD(type) {
        WITH_DESCENDANTS(outlive_a_killed_parent(type));
        CHECK(version_in_file(type) == 2);
    }
}

static void read_confined(DB *db, int go)
{
    char byte;
    confine(1);
    CHECK(read(go, &byte, 1) == 1 && read_version(db) == 1);
}

TEST(A_reader_in_a_chroot_sees_none_of_a_later_writers_uncommitted_bytes)
{
    need_root();
    FOR_EACH_METHOD(type) {
        int go[2];
        IN_CHILD(open_at_version(type, 1));
        DB *reader = must_open(file_for(type), O_RDONLY, type, small_cache(type));
        OK(pipe(go));
        pid_t child = must_fork();
        if (child == 0) {
            read_confined(reader, go[0]);
            exit(0);
        }
        spill(reopen(type));
        CHECK(write(go[1], "", 1) == 1 && status_of(child) == 0);
    }
}

enum departure { BY_DAEMON, BY_TWO_FORKS, BY_EXIT, BY_CLOSE, DEPARTURES };

static void leave(enum departure how, DB *db)
{
    if (how == BY_DAEMON) {
        OK(daemon(1, 1));
    } else if (must_fork() != 0) {
        OK(how == BY_CLOSE ? db->close(db) : 0);
        (how == BY_EXIT ? exit : _exit)(0);
    } else if (how == BY_TWO_FORKS) {
        pid_t leader = setsid();
        if (must_fork() != 0) {
            _exit(0);
        }
        await_end_of(leader); /* Or the side files would stay for it. */
    }
}

static void write_on_both_sides_of_a_fork(DBTYPE type, enum departure how, int spills, int writes_after)
{
    DB *db = must_open(file_for(type), CREATE | O_TRUNC, type, small_cache(type));
    if (spills) {
        spill(db);
    }
    OK(put(db, "1", "before", 0));
    leave(how, db);
    OK(writes_after ? put(db, "2", "after", 0) : 0);
    OK(db->close(db));
}

static void check_both_sides(DBTYPE type, int spills, int writes_after)
{
    DB *db = must_open(file_for(type), O_RDONLY, type, NULL);
    SAME(get(db, "1"), "before");
    CHECK(!writes_after || strcmp(get(db, "2"), "after") == 0);
    CHECK(count_pairs(db) == (spills ? RECORDS : 1u + writes_after) && count_entries(".") == (int)type + 1);
    OK(db->close(db));
}

TEST(Puts_before_and_after_becoming_a_daemon_are_all_kept)
{
    OK(setenv("BERKELEYACCESS_DURABILITY", "process-kill", 1));
    FOR_EACH_METHOD(type) {
        for (int spills = 0; spills <= 1; spills++) {
            for (enum departure how = 0; how < DEPARTURES; how++) {
                WITH_DESCENDANTS(write_on_both_sides_of_a_fork(type, how, spills, 1));
                check_both_sides(type, spills, 1);
            }
            WITH_DESCENDANTS(write_on_both_sides_of_a_fork(type, BY_DAEMON, spills, 0));
            check_both_sides(type, spills, 0);
        }
    }
}

static void write_as_a_confined_daemon(DBTYPE type)
{
    DB *db = open_at_version(type, 1);
    write_version(db, 2);
    OK(daemon(1, 1));
    confine(3);
    OK(db->sync(db, 0));
    CHECK(read_version(db) == 2);
    write_version(db, 3);
}

TEST(A_daemon_that_drops_its_rights_keeps_its_parents_puts)
{
    make_private();
    FOR_EACH_METHOD(type) {
        WITH_DESCENDANTS(write_as_a_confined_daemon(type));
        CHECK(version_in_file(type) == 3);
    }
}

static void confine_and_leave(DBTYPE type)
{
    pid_t parent = getpid();
    DB *db = must_open(file_for(type), O_RDWR | O_EXLOCK, type, NULL);
    confine(2);
    if (must_fork() != 0) {
        exit(0);
    }
    await_end_of(parent);
    CHECK(access(format("%s-journal", file_for(type)), F_OK) == 0);
    REFUSED(dbopen(file_for(type), O_RDONLY | O_SHLOCK | O_NONBLOCK, 0, type, NULL), EAGAIN);
    write_version(db, 2);
}

TEST(A_parents_exit_leaves_the_side_files_and_the_flock_to_its_child)
{
    need_root();
    OK(chmod(".", 0777));
    FOR_EACH_METHOD(type) {
        IN_CHILD(umask(022); open_at_version(type, 1));
        WITH_DESCENDANTS(confine_and_leave(type));
        CHECK(version_in_file(type) == 2);
    }
}

static void become_a_daemon_beside_a_worker(DBTYPE type)
{
    int has_read[2], may_end[2];
    char byte;
    pid_t parent = getpid();
    DB *db = open_at_version(type, 1);
    OK(pipe(has_read) | pipe(may_end));
    if (must_fork() == 0) {
        confine(2);
        await_end_of(parent);
        CHECK(read_version(db) == 1 && write(has_read[1], "", 1) == 1 && close(may_end[1]) == 0);
        _exit((int)read(may_end[0], &byte, 1));
    }
    OK(put(db, "1", "the parent's", 0) | close(has_read[1]) | daemon(1, 1));
    CHECK(read(has_read[0], &byte, 1) == 1 && db->close(db) == 0);
}

TEST(A_worker_that_only_reads_leaves_the_parents_puts_to_the_daemon)
{
    make_private();
    FOR_EACH_METHOD(type) {
        WITH_DESCENDANTS(become_a_daemon_beside_a_worker(type));
        IN_CHILD(SAME(get(reopen(type), "1"), "the parent's"));
    }
}

TEST(The_close_of_a_daemon_whose_parent_stays_says_that_the_changes_are_not_kept)
{
    DB *db = open_at_version(DB_BTREE, 1);
    write_version(db, 2);
    IN_CHILD(CHECK(setsid() > 0); FAILS(db->close(db), EPERM));
    CHECK(db->close(db) == 0 && version_in_file(DB_BTREE) == 2);
}

TEST(A_child_gets_EPERM_from_its_put_while_its_parent_has_unsynced_changes)
{
    DB *databases[3];
    pid_t children[3];
    FOR_EACH_METHOD(type) {
        DB *db = databases[type] = open_at_version(type, 1);
        write_version(db, 2);
        if ((children[type] = must_fork()) == 0) {
            FAILS(put(db, "1", "from the child", 0), EPERM);
            FAILS(db->sync(db, 0), EPERM);
            CHECK(read_version(db) == 2);
            exit(0);
        }
    }
    FOR_EACH_METHOD(type) {
        OK(status_of(children[type]));
    }
    FOR_EACH_METHOD(type) {
        OK(databases[type]->close(databases[type]));
        CHECK(version_in_file(type) == 2);
    }
}

static void outlive_a_parent_that_wrote_on(DBTYPE type)
{
    pid_t parent = getpid();
    DB *db = open_at_version(type, 1);
    write_version(db, 2);
    if (must_fork() != 0) {
        spill(db);
        _exit(0);
    }
    await_end_of(parent);

    /* A flat file's edits are still in a tree of the handle's own, so the child may have them whole. */
    int status = db->close(db);
    CHECK(version_in_file(type) == (status == 0 ? 2 : 1) && (status != 0 || type == DB_RECNO));
}

TEST(A_child_is_told_if_its_parents_changes_have_died_with_the_parent)
{
    FOR_EACH_METHOD(type) {
        WITH_DESCENDANTS(outlive_a_parent_that_wrote_on(type));
    }
}

TEST(A_child_sees_what_its_parent_has_synced_since_the_fork)
{
    FOR_EACH_METHOD(type) {
        int synced[2];
        char byte;
        DB *db = open_at_version(type, 1);
        write_version(db, 2);
        OK(pipe(synced));
        pid_t child = must_fork();
        if (child == 0) {
            CHECK(read(synced[0], &byte, 1) == 1 && read_version(db) == 3);
            write_version(db, 4);
            exit(db->close(db));
        }
        write_version(db, 3);
        CHECK(db->sync(db, 0) == 0 && write(synced[1], "", 1) == 1 && status_of(child) == 0 && read_version(db) == 4);
    }
}

enum { STREAMS = 12 };

/* Gives the numbers of the library's descriptors to streams that have output waiting in their buffers. */
static void replace_descriptors(int kept)
{
    for (int fd = 3; fd < 3 + STREAMS; fd++) {
        if (fd != kept) {
            close(fd);
        }
    }
    for (int i = 0; i < STREAMS; i++) {
        CHECK(fputs("the program's own", fopen(format("out%d", i), "w+")) >= 0);
    }
}

static void lose_descriptors(DBTYPE type, int habit)
{
    closefrom(3);
    DB *db = reopen(type);
    OK(habit & 1 ? put(db, "1", "unsynced", 0) : 0);
    replace_descriptors(habit & 2 ? db->fd(db) : -1);
    if (habit & 4) {
        FAILS(put(db, "2", "too late", 0) | db->close(db), EBADF);
    }
}

TEST(Descriptors_that_the_program_has_closed_and_reused_are_never_touched)
{
    FOR_EACH_METHOD(type) {
        IN_CHILD(open_at_version(type, 1));
        for (int habit = 0; habit < 8; habit++) {
            IN_CHILD(lose_descriptors(type, habit));
            for (int i = 0; i < STREAMS; i++) {
                SAME(TEXT_OF(format("out%d", i)), "the program's own");
            }
            CHECK(version_in_file(type) == 1);
        }
    }
}

static void open_again_after_closefrom(DBTYPE type)
{
    closefrom(3);
    DB *lost = reopen(type);
    closefrom(3);
    DB *db = reopen(type);
    write_version(db, 2);
    FAILS(put(lost, "1", "through the other handle's descriptor", 0), EBADF);
    lost->close(lost);
    OK(db->close(db));
}

TEST(A_handle_that_has_lost_its_descriptors_leaves_those_of_a_later_handle_alone)
{
    FOR_EACH_METHOD(type) {
        IN_CHILD(open_at_version(type, 1));
        IN_CHILD(open_again_after_closefrom(type));
        CHECK(version_in_file(type) == 2);
    }
}

static void lose_temporary_file_and_dirfno(void)
{
    closefrom(3);
    DBM *dbm = dbm_open("base", CREATE, 0644);
    DB *db = must_open(NULL, O_RDWR, DB_BTREE, small_cache(DB_BTREE));
    spill(db);
    CHECK(dbm_dirfno(dbm) >= 0);
    replace_descriptors(-1);
    FAILS(db->put(db, text("long"), filler(SPILLING, 1), 0), EBADF);
    db->close(db);
    dbm_close(dbm);
}

TEST(Nor_are_those_of_a_temporary_file_or_of_dbm_dirfno)
{
    IN_CHILD(lose_temporary_file_and_dirfno());
    for (int i = 0; i < STREAMS; i++) {
        SAME(TEXT_OF(format("out%d", i)), "the program's own");
    }
}
