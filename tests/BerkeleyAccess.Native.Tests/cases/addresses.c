/* Under `ulimit -v` a call works or gives ENOMEM. Each limit gets a child, which starts the runtime afresh. */
#include "harness.h"
#include <pthread.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/resource.h>

#define MEGABYTE ((size_t)1 << 20)

static size_t addresses_in_use(void)
{
    size_t pages;
    FILE *sizes = fopen("/proc/self/statm", "r");
    CHECK(sizes != NULL && fscanf(sizes, "%zu", &pages) == 1 && fclose(sizes) == 0);
    return pages * (size_t)getpagesize();
}

static void limit_addresses(size_t bytes)
{
    OK(setrlimit(RLIMIT_AS, &(struct rlimit){bytes, RLIM_INFINITY}));
}

static int has_worked(int status)
{
    CHECK(status == 0 || (status == -1 && errno == ENOMEM));
    return status == 0;
}

/* The calls on records allocate nothing themselves. */
static int put_record(DB *db, recno_t record)
{
    char value[1800];
    memset(value, 'a' + record % 26, sizeof value);
    return db->put(db, &(DBT){&record, sizeof record}, &(DBT){value, sizeof value}, 0);
}

static int get_record(DB *db, recno_t record, size_t size)
{
    DBT value;
    int status = db->get(db, &(DBT){&record, sizeof record}, &value, 0);
    const char *bytes = value.data;
    CHECK(status != 0 || (value.size == size && bytes[0] == (char)('a' + record % 26) && !memcmp(bytes, bytes + 1, size - 1)));
    return status;
}

/* Half the cases ask for a cache far larger than the limit. */
static const void *cache_for(DBTYPE type, size_t room)
{
    static BTREEINFO btree = {.cachesize = 3u << 30};
    static HASHINFO hash = {.cachesize = 3u << 30};
    static RECNOINFO recno = {.cachesize = 3u << 30, .bval = '\n'};
    return room % 2 == 0 ? NULL : (const void *[]){&btree, &hash, &recno}[type];
}

static void fill(DBTYPE type, size_t room)
{
    enum { RECORDS = 10000, ENOUGH_ROOM = 56 };
    limit_addresses(addresses_in_use() + room * MEGABYTE);
    DB *db = dbopen(file_for(type), CREATE | O_TRUNC, 0644, type, cache_for(type, room));
    int works = has_worked(db == NULL ? -1 : 0);
    for (recno_t record = 1; works && record <= RECORDS; record++) {
        works = has_worked(put_record(db, record));
    }
    for (recno_t record = 1; works && record <= RECORDS; record += 50) {
        works = has_worked(get_record(db, record, 1800));
    }
    CHECK(((db == NULL || has_worked(db->close(db))) && works) || room < ENOUGH_ROOM);
}

TEST(A_cache_that_finds_no_more_addresses_stays_as_it_is)
{
    static const size_t rooms[] = {2, 23, 25, 28, 33, 56, 71, 512};
    OK(setenv("BERKELEYACCESS_DURABILITY", "process-kill", 1));
    FOR_EACH_METHOD(type) {
        for (size_t i = 0; i < COUNT(rooms); i++) {
            IN_CHILD(fill(type, rooms[i]));
        }
    }
}

/* Record 1 has a megabyte, and each later one twice as much. */
enum { LARGE_RECORDS = 6 };

static size_t size_of_record(recno_t record)
{
    return MEGABYTE << (record - 1);
}

static void write_large_values(DBTYPE type)
{
    DB *db = must_open(file_for(type), CREATE, type, NULL);
    char *bytes = malloc(size_of_record(LARGE_RECORDS));
    for (recno_t record = 1; record <= LARGE_RECORDS; record++) {
        size_t size = size_of_record(record);
        OK(db->put(db, number(record), &(DBT){memset(bytes, 'a' + record, size), size}, 0));
    }
    OK(db->close(db));
}

static void read_large_values(DBTYPE type, size_t room)
{
    limit_addresses(addresses_in_use() + room * MEGABYTE);
    DB *db = must_open(file_for(type), O_RDONLY, type, NULL);
    for (recno_t record = 1; record <= LARGE_RECORDS; record++) {
        size_t size = size_of_record(record);
        CHECK(has_worked(get_record(db, record, size)) || 8 * size > room * MEGABYTE);
    }
    OK(get_record(db, 1, MEGABYTE));
    OK(db->close(db));
}

TEST(A_value_that_does_not_fit_the_addresses_gives_ENOMEM)
{
    static const size_t rooms[] = {36, 50, 70, 110, 270};
    OK(setenv("BERKELEYACCESS_DURABILITY", "process-kill", 1));
    FOR_EACH_METHOD(type) {
        IN_CHILD(write_large_values(type));
        for (size_t i = 0; i < COUNT(rooms); i++) {
            IN_CHILD(read_large_values(type, rooms[i]));
        }
    }
}

/* A page here and there, all over the addresses where the heap would go. The runtime must then reserve a range. */
static void fill_a_reserved_heap(size_t room)
{
    static char value[1 << 20];
    for (uintptr_t address = 1ull << 46; address < 15ull << 43; address += 1ull << 37) {
        mmap((void *)address, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
    }
    limit_addresses(addresses_in_use() + room * MEGABYTE);

    /* Each handle keeps a buffer for its value. */
    int handles = 0;
    for (int works = 1; works; handles++) {
        DB *db = dbopen(NULL, O_RDWR, 0, (DBTYPE)(handles % 3), NULL);
        DBT key = {&(recno_t){1}, sizeof(recno_t)}, found;
        works = has_worked(db == NULL ? -1 : 0) && has_worked(db->put(db, &key, &(DBT){value, sizeof value}, 0))
            && has_worked(db->get(db, &key, &found, 0));
    }
    CHECK(handles > 1);
}

TEST(A_heap_that_had_to_be_reserved_can_be_filled_to_its_end)
{
    IN_CHILD(fill_a_reserved_heap(220));
    IN_CHILD(fill_a_reserved_heap(420));
}

static void limit_after_opening(DBTYPE type)
{
    size_t before = addresses_in_use();
    DB *db = must_open(file_for(type), CREATE, type, NULL);
    CHECK(addresses_in_use() - before < 32 * MEGABYTE);
    limit_addresses(1024 * MEGABYTE);
    CHECK(malloc(900 * MEGABYTE) != NULL);
    for (recno_t record = 1; record <= 20000; record++) {
        OK(put_record(db, record));
    }
    OK(db->close(db));
}

TEST(A_program_can_limit_its_addresses_after_an_open)
{
    OK(setenv("BERKELEYACCESS_DURABILITY", "process-kill", 1));
    FOR_EACH_METHOD(type) {
        IN_CHILD(limit_after_opening(type));
    }
}

static void run_out(DBTYPE type, recno_t earlier, size_t room)
{
    DB *db = must_open(file_for(type), CREATE | O_TRUNC, type, NULL);
    recno_t stored = 0;
    while (stored < earlier) {
        OK(put_record(db, ++stored));
    }

    limit_addresses(addresses_in_use() + room);
    while (stored < earlier + 3000 && has_worked(put_record(db, stored + 1))) {
        stored++;
    }
    int has_synced = has_worked(db->sync(db, 0));
    limit_addresses(RLIM_INFINITY);

    CHECK(count_pairs(db) == (has_synced ? stored : 0));
    OK(put_record(db, 1));
    OK(db->close(db));
}

TEST(A_program_that_has_used_up_its_addresses_is_told_of_every_lost_write)
{
    OK(setenv("BERKELEYACCESS_DURABILITY", "process-kill", 1));
    FOR_EACH_METHOD(type) {
        for (size_t room = 0; room < 12 * MEGABYTE; room = 4 * room + 100000) {
            IN_CHILD(run_out(type, 0, room));
            IN_CHILD(run_out(type, 1500, room));
        }
    }
}

static pthread_barrier_t limit_is_set;

/* The thread's first call finds a few pages at most, and the process's first collection finds nothing. */
static void *work_without_malloc(void *db)
{
    static char large[3 << 20];
    pthread_barrier_wait(&limit_is_set);
    has_worked(put_record(db, 1));
    limit_addresses(0);
    while (malloc(1) != NULL) {
    }
    for (recno_t record = 1; record <= 3; record++) {
        has_worked(put_record(db, record));
        has_worked(((DB *)db)->put(db, &(DBT){&record, sizeof record}, &(DBT){large, sizeof large}, 0));
        has_worked(((DB *)db)->sync(db, 0));
    }
    limit_addresses(RLIM_INFINITY);
    return NULL;
}

static void run_out_on_a_thread(DBTYPE type, size_t pages)
{
    pthread_t thread;
    DB *db = must_open(file_for(type), CREATE, type, NULL);
    OK(pthread_barrier_init(&limit_is_set, NULL, 2) | pthread_create(&thread, NULL, work_without_malloc, db));
    limit_addresses(addresses_in_use() + pages * (size_t)getpagesize());
    pthread_barrier_wait(&limit_is_set);
    OK(pthread_join(thread, NULL));
    OK(put_record(db, 1));
    OK(get_record(db, 1, 1800));
    OK(db->close(db));
}

TEST(A_handle_outlives_a_time_when_malloc_fails)
{
    FOR_EACH_METHOD(type) {
        for (size_t pages = 0; pages < 6; pages++) {
            IN_CHILD(run_out_on_a_thread(type, pages));
        }
    }
}
