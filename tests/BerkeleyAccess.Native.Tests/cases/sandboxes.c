/* Kernels, sandboxes and file systems that refuse some calls. A seccomp filter stands in for each. */
#include "harness.h"
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

enum { ANY = -1 };

/* From now on a call fails, if one of its arguments has a certain value. */
static void refuse_if(int call, int argument, int value, int error)
{
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args) + argument * sizeof(__u64)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, value == ANY ? 0 : 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    OK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    OK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT(steps), steps}));
}

static void refuse(int call, int error)
{
    refuse_if(call, 0, ANY, error);
}

static void refuse_locks_of_open_files(int error)
{
    refuse_if(SYS_fcntl, 1, F_OFD_SETLK, error);
    refuse_if(SYS_fcntl, 1, F_OFD_GETLK, error);
}

/* Makes syncs fail through each of the process's descriptors for a file. */
static void refuse_syncs_of(const char *path, int error)
{
    struct stat wanted, found;
    int refused = 0;
    OK(stat(path, &wanted));
    for (int descriptor = 0; descriptor < 100; descriptor++) {
        if (fstat(descriptor, &found) == 0 && found.st_dev == wanted.st_dev && found.st_ino == wanted.st_ino) {
            refuse_if(SYS_fdatasync, 0, descriptor, error);
            refused++;
        }
    }
    CHECK(refused > 0);
}

static DB *open_data(int flags)
{
    static const BTREEINFO small_cache = {.cachesize = 65536};
    return must_open("data.db", flags, DB_BTREE, &small_cache);
}

static void store(DB *db, const char *value)
{
    OK(put(db, "key", value, 0));
    OK(db->sync(db, 0));
}

static void expect_only(const char *pair)
{
    DB *db = open_data(O_RDWR);
    SAME(scan(db), pair);
    OK(db->close(db));
    CHECK(access("data.db-journal", F_OK) != 0 && access("data.db-lock", F_OK) != 0);
}

/* Commits, and is killed with more in the file than that. Only a journal brings the commit back. */
static void commit_and_crash(void)
{
    pid_t child = must_fork();
    if (child == 0) {
        DB *db = open_data(CREATE | O_TRUNC);
        store(db, "kept");
        for (unsigned i = 0; size_of("data.db") < 1 << 20; i++) {
            OK(db->put(db, filler(8, i), filler(1000, i), 0));
        }
        raise(SIGKILL);
    }
    CHECK(status_of(child) == -SIGKILL);
    expect_only("key=kept");
}

TEST(Crash_safety_needs_neither_statx_nor_faccessat2)
{
    static const int errors[] = {ENOSYS, EPERM, EACCES};
    for (size_t i = 0; i < COUNT(errors); i++) {
        IN_CHILD(refuse(SYS_statx, errors[i]); refuse(SYS_faccessat2, errors[i]); commit_and_crash());
    }
}

TEST(An_open_file_is_still_recognized_once_statx_is_refused)
{
    DB *db = open_data(CREATE);
    store(db, "before");
    refuse(SYS_statx, EPERM);
    store(db, "after");
    OK(db->close(db));
    expect_only("key=after");
}

TEST(A_directory_that_has_no_sync_does_not_fail_a_commit)
{
    static const int errors[] = {EINVAL, ENOTSUP, EBADF, EACCES, EPERM, ENOSYS};

    /* Made beforehand, since the open that creates a database syncs the directory too soon for the filter. */
    IN_CHILD(DB *db = open_data(CREATE); OK(db->close(db)));
    for (size_t i = 0; i < COUNT(errors); i++) {
        IN_CHILD(DB *db = open_data(O_RDWR); refuse_syncs_of(".", errors[i]); store(db, format("%zu", i)); OK(db->close(db)));
        expect_only(format("key=%zu", i));
    }
}

static void expect_failed_sync(const char *path, int error)
{
    DB *db = open_data(CREATE);
    refuse_syncs_of(path, error);
    OK(put(db, "key", "lost", 0));
    FAILS(db->sync(db, 0), error);
    _exit(0);
}

TEST(A_directory_whose_sync_fails_and_a_file_whose_sync_is_refused_do_fail_it)
{
    IN_CHILD(DB *db = open_data(CREATE); store(db, "kept"); OK(db->close(db)));
    IN_CHILD(expect_failed_sync(".", EIO));
    expect_only("key=kept");
    IN_CHILD(expect_failed_sync("data.db", EACCES));
}

TEST(Crash_safety_needs_no_locks_of_open_files)
{
    static const int errors[] = {EINVAL, ENOSYS, ENOTSUP, EPERM};
    for (size_t i = 0; i < COUNT(errors); i++) {
        IN_CHILD(refuse_locks_of_open_files(errors[i]); commit_and_crash());
    }
}

static int is_write_locked(void)
{
    enum { WRITE_LOCK_BYTE = 68 };
    pid_t child = must_fork();
    if (child == 0) {
        struct flock range = {.l_type = F_WRLCK, .l_start = WRITE_LOCK_BYTE, .l_len = 1};
        OK(fcntl(open("data.db-lock", O_RDONLY), F_GETLK, &range));
        _exit(range.l_type != F_UNLCK ? 10 : 11);
    }
    int status = status_of(child);
    CHECK(status == 10 || status == 11);
    return status == 10;
}

TEST(Without_locks_of_open_files_a_close_neither_drops_another_handles_lock_nor_leaks)
{
    refuse_locks_of_open_files(EINVAL);
    DB *writer = open_data(CREATE);
    store(writer, "first");
    OK(put(writer, "key", "second", 0));

    int descriptors = 0;
    for (int round = 0; round < 20; round++) {
        DB *other = open_data(round % 2 ? O_RDONLY : O_RDWR);
        SAME(get(other, "key"), "first");
        OK(other->close(other));
        descriptors = round < 2 ? count_entries("/proc/self/fd") : descriptors;
    }
    CHECK(count_entries("/proc/self/fd") == descriptors);
    CHECK(is_write_locked());

    OK(writer->sync(writer, 0));
    CHECK(!is_write_locked());
    OK(writer->close(writer));
    expect_only("key=second");
}

static void put_own_keys(int writer)
{
    DB *db = open_data(O_RDWR);
    for (int i = 0; i < 50; i++) {
        OK(put(db, format("%d-%d", writer, i), "value", 0));
        OK(db->sync(db, 0));
    }
    OK(db->close(db));
}

TEST(Processes_with_and_without_locks_of_open_files_lose_no_write)
{
    IN_CHILD(DB *db = open_data(CREATE); OK(db->close(db)));
    pid_t writers[3];
    for (int i = 0; i < 3; i++) {
        if ((writers[i] = must_fork()) == 0) {
            if (i > 0) {
                refuse_locks_of_open_files(EINVAL);
            }
            put_own_keys(i);
            exit(0);
        }
    }
    for (int i = 0; i < 3; i++) {
        OK(status_of(writers[i]));
    }

    DB *db = open_data(O_RDONLY);
    CHECK(count_pairs(db) == 150);
    OK(db->close(db));
}

TEST(Without_shared_mappings_a_writer_is_refused_and_leaves_nothing_in_the_way_of_readers)
{
    DB *db = open_data(CREATE);
    store(db, "kept");
    OK(db->close(db));
    refuse_if(SYS_mmap, 3, MAP_SHARED, ENODEV);
    REFUSED(dbopen("data.db", O_RDWR, 0, DB_BTREE, NULL), ENODEV);
    CHECK(count_entries(".") == 1);
    SAME(scan(open_data(O_RDONLY)), "key=kept");
}
