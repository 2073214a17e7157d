/* The library leaves its host's signals, threads, descriptors and memory alone. */
#include "harness.h"
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>

/* Enough opens, failures and garbage to make the runtime collect several times. */
static void *exercise(void *unused)
{
    DB *kept = must_open(NULL, O_RDWR, DB_BTREE, NULL);
    for (unsigned i = 0; i < 1500; i++) {
        DB *db = must_open(NULL, O_RDWR, (DBTYPE)(i % 3), NULL);
        OK(db->put(db, number(1), filler(9000, i), 0));
        OK(kept->put(kept, number(i), filler(100, i), 0));
        FAILS(db->fd(db), ENOENT);
        CHECK(holds(db, number(1), filler(9000, i)) && holds(kept, number(i / 2), filler(100, i / 2)));
        OK(db->close(db));
    }
    OK(kept->close(kept));
    return unused;
}

static void on_threads(void *(*work)(void *), size_t count)
{
    pthread_t threads[count];
    for (size_t i = 0; i < count; i++) {
        OK(pthread_create(&threads[i], NULL, work, NULL));
    }
    for (size_t i = 0; i < count; i++) {
        OK(pthread_join(threads[i], NULL));
    }
}

/* Lines such as SigCgt and VmRSS of /proc/self/status. */
static const char *process_status(const char *field)
{
    char line[256];
    FILE *status = fopen("/proc/self/status", "r");
    do {
        CHECK(fgets(line, sizeof line, status) != NULL);
    } while (strncmp(line, field, strlen(field)) != 0);
    fclose(status);
    return format("%s", line + strlen(field) + 1);
}

static const char *signal_state(void)
{
    return format("%s%s%s", process_status("SigBlk"), process_status("SigIgn"), process_status("SigCgt"));
}

static void *do_nothing(void *unused)
{
    return unused;
}

TEST(Many_threads_work_at_once_and_signal_dispositions_stay_as_they_were)
{
    signal(SIGPIPE, SIG_DFL);
    on_threads(do_nothing, 1); /* The C library sets up signals of its own with the first thread. */
    char *before = strdup(signal_state());
    on_threads(exercise, 8);
    SAME(signal_state(), before);
}

TEST(No_thread_descriptor_or_random_state_of_the_host_is_touched)
{
    srand48(1);
    long expected = lrand48();
    srand48(1);
    int descriptors = count_entries("/proc/self/fd");
    char *name = strdup(process_status("Name"));

    exercise(NULL);
    DB *db = must_open("large.db", CREATE | DB_LARGE_HASH, DB_HASH, NULL);
    OK(put(db, "key", "value", 0));
    OK(db->close(db));

    CHECK(count_entries("/proc/self/task") == 1 && count_entries("/proc/self/fd") == descriptors && lrand48() == expected);
    SAME(process_status("Name"), name);
}

TEST(Every_descriptor_is_close_on_exec)
{
    int first = 3, opened = 0;
    for (int inherited = first; inherited < first + 100; inherited++) {
        close(inherited);
    }
    FOR_EACH_METHOD(type) {
        for (int in_memory = 0; in_memory <= 1; in_memory++) {
            const void *small_caches[] = {
                &(BTREEINFO){.cachesize = 65536}, &(HASHINFO){.cachesize = 65536}, &(RECNOINFO){.cachesize = 65536}};
            DB *db = must_open(in_memory ? NULL : file_for(type), CREATE, type, small_caches[type]);
            for (recno_t i = 1; i <= 1000; i++) {
                OK(db->put(db, number(i), filler(2000, i), 0));
            }
        }
    }
    for (int fd = first; fd < first + 100; fd++) {
        int flags = fcntl(fd, F_GETFD);
        CHECK(flags == -1 || (flags & FD_CLOEXEC));
        opened += flags != -1;
    }
    CHECK(opened >= 6);
}

static pthread_key_t per_thread_database;

static void close_database(void *db)
{
    OK(((DB *)db)->close(db));
}

static void *open_per_thread_database(void *unused)
{
    OK(pthread_setspecific(per_thread_database, must_open("thread.db", CREATE, DB_BTREE, NULL)));
    return unused;
}

TEST(A_threads_destructor_can_close_its_database)
{
    close_database(must_open(NULL, O_RDWR, DB_BTREE, NULL));
    OK(pthread_key_create(&per_thread_database, close_database));
    on_threads(open_per_thread_database, 1);
    CHECK(count_entries(".") == 1);
}

TEST(The_library_works_in_a_small_address_space)
{
    OK(setrlimit(RLIMIT_AS, &(struct rlimit){200 << 20, 200 << 20}));
    DB *db = must_open(NULL, O_RDWR, DB_BTREE, NULL);
    for (unsigned i = 0; i < 2500; i++) {
        OK(db->put(db, number(i), filler(100000, i), 0));
    }
    for (unsigned i = 0; i < 2500; i++) {
        CHECK(holds(db, number(i), filler(100000, i)));
    }
    CHECK(malloc(60 << 20) != NULL);
}

TEST(An_address_space_too_small_to_start_in_gives_ENOMEM)
{
    OK(setrlimit(RLIMIT_AS, &(struct rlimit){30 << 20, 30 << 20}));
    REFUSED(dbopen(NULL, O_RDWR, 0, DB_BTREE, NULL), ENOMEM);
}

TEST(Settings_for_other_dotnet_programs_have_no_effect)
{
    OK(setenv("DOTNET_GCHeapHardLimit", "1000", 1) | setenv("DOTNET_gcConcurrent", "1", 1));
    exercise(NULL);
}

TEST(Memory_stays_flat_over_a_million_opens_gets_and_closes)
{
    FOR_EACH_METHOD(type) {
        DB *db = must_open(file_for(type), CREATE, type, NULL);
        OK(db->put(db, number(1), text("one"), 0));
        OK(db->close(db));
    }
    recno_t one = 1;
    DBT key = {&one, sizeof one}, value = {"one", 3};
    long early = 0;
    for (int round = 0; round < 1000000; round++) {
        /* Most are in memory, because opening a file costs ten times as much. */
        int is_file = round % 50 == 0;
        DBTYPE type = (DBTYPE)(round % 3);
        DB *db = must_open(is_file ? file_for(type) : NULL, is_file ? O_RDONLY : O_RDWR, type, NULL);
        CHECK((is_file || db->put(db, &key, &value, 0) == 0) && holds(db, &key, &value));
        OK(db->close(db));
        early = round == 200000 ? atol(process_status("VmHWM")) : early;
    }
    CHECK(atol(process_status("VmHWM")) - early < 8192); /* kB: ten bytes a round */
}
