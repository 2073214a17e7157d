/* What the stand-in does that the real library does not. `cases NAME` runs one, and is silent unless it fails. */
#define _GNU_SOURCE
#include <db.h>
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* A case is found by its symbol, so the program is linked with -rdynamic. */
#define TEST(name) void name(void)

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n%s\n", __LINE__, #condition, said), _exit(1)))
#define OK(call) CHECK((call) == 0)
#define REFUSED(call, words) (said[0] = '\0', CHECK((call) == EOPNOTSUPP && strstr(said, words) != NULL))
#define TEXT(string) (&(DBT){.data = (char *)(string), .size = strlen(string)})
#define NUMBER(number) (&(DBT){.data = &(db_recno_t){number}, .size = sizeof(db_recno_t)})
#define IN_CHILD(statements)                              \
    do {                                                  \
        int status;                                       \
        if (fork() == 0) {                                \
            statements;                                   \
            exit(0);                                      \
        }                                                 \
        CHECK(wait(&status) > 0 && status == 0);          \
    } while (0)

static char said[2048];

static void listen_to(const DB_ENV *env, const char *prefix, const char *message)
{
    (void)env, (void)prefix;
    snprintf(said, sizeof said, "%s", message);
}

static DB *fresh(void)
{
    DB *db;
    OK(db_create(&db, NULL, 0));
    db->set_errcall(db, listen_to);
    return db;
}

static DB_ENV *fresh_environment(void)
{
    DB_ENV *env;
    OK(db_env_create(&env, 0));
    env->set_errcall(env, listen_to);
    return env;
}

static DB *opened(DB *db, const char *file, DBTYPE type, uint32_t flags)
{
    OK(db->open(db, NULL, file, NULL, type, flags, 0644));
    return db;
}

static int put(DB *db, const char *key)
{
    return db->put(db, NULL, TEXT(key), TEXT("value"), 0);
}

static int has(DB *db, const char *key)
{
    return db->exists(db, NULL, TEXT(key), 0) == 0;
}

static void fill(DB *db, const char *prefix, int count)
{
    for (int i = 0; i < count; i++) {
        char key[32];
        sprintf(key, "%s %d", prefix, i);
        OK(put(db, key));
    }
}

static uint32_t count_and_close(DB *db)
{
    DB_BTREE_STAT *counts;
    OK(db->stat(db, NULL, &counts, 0));
    uint32_t count = counts->bt_ndata;
    free(counts);
    OK(db->close(db, 0));
    return count;
}

static uint32_t count_in(const char *file)
{
    return count_and_close(opened(fresh(), file, DB_UNKNOWN, DB_RDONLY));
}

static void write_file(const char *file, const char *text)
{
    FILE *stream = fopen(file, "w");
    CHECK(stream != NULL && fputs(text, stream) >= 0 && fclose(stream) == 0);
}

static int count_entries(const char *folder)
{
    struct dirent **entries;
    return scandir(folder, &entries, NULL, NULL) - 2;
}

static void check_filled(void *first, void *last)
{
    for (void **slot = first; slot <= (void **)last; slot++) {
        CHECK(*slot != NULL);
    }
}

TEST(No_slot_is_empty)
{
    DB *db = opened(fresh(), NULL, DB_BTREE, DB_CREATE);
    DBC *cursor;
    OK(db->cursor(db, NULL, &cursor, 0));
    check_filled((char *)db + 552, (char *)db + 1424);
    check_filled((char *)cursor + 352, (char *)cursor + 536);
    check_filled((char *)db->dbenv + 464, (char *)db->dbenv + 2080);
    CHECK(*(uint32_t *)((char *)db->dbenv->env + 232) == 0);
}

TEST(What_is_out_of_scope_says_so)
{
    DB_ENV *env = fresh_environment();
    DB_TXN *txn = NULL;
    REFUSED(env->txn_begin(env, NULL, &txn, 0), "DB_ENV->txn_begin: BerkeleyAccess");
    REFUSED(env->log_flush(env, NULL), "logs");
    REFUSED(env->rep_start(env, NULL, 0), "replication");
    REFUSED(env->set_encrypt(env, "secret", 0), "encryption");
    REFUSED(env->open(env, ".", DB_CREATE | DB_INIT_MPOOL, 0), "shared environments");
    REFUSED(env->open(env, ".", DB_CREATE | DB_PRIVATE | DB_INIT_MPOOL | DB_INIT_TXN, 0), "transactions");
    REFUSED(env->open(env, ".", DB_CREATE | DB_PRIVATE | DB_INIT_MPOOL | DB_INIT_CDB, 0), "subsystem");

    DB *db = fresh();
    REFUSED(db->set_flags(db, DB_ENCRYPT), "encryption");
    REFUSED(db->open(db, NULL, "a.db", NULL, DB_QUEUE, DB_CREATE, 0), "queues");
    REFUSED(db->open(db, NULL, "a.db", NULL, DB_BTREE, DB_CREATE | DB_AUTO_COMMIT, 0), "transactions");
    REFUSED(db->open(db, NULL, NULL, "name", DB_BTREE, DB_CREATE, 0), "in memory");
    CHECK(count_entries(".") == 0);

    DBC *cursor;
    OK(opened(db, "a.db", DB_BTREE, DB_CREATE)->cursor(db, NULL, &cursor, 0));
    REFUSED(db->associate(db, NULL, db, NULL, 0), "secondary indexes");
    REFUSED(db->put(db, (DB_TXN *)env, TEXT("key"), TEXT("value"), 0), "transactions");
    REFUSED(cursor->c_pget(cursor, NULL, NULL, NULL, 0), "secondary indexes");
    REFUSED(cursor->get(cursor, &(DBT){0}, &(DBT){0}, DB_NEXT | DB_MULTIPLE_KEY), "DB_MULTIPLE");
    CHECK(count_and_close(db) == 0);
}

TEST(An_environment_of_the_real_library_is_not_taken_for_none)
{
    DB_ENV *env = fresh_environment();
    write_file("DB_CONFIG", "set_cachesize 0 1000000 1\nset_data_dir elsewhere\n");
    REFUSED(env->open(env, ".", DB_CREATE | DB_PRIVATE | DB_INIT_MPOOL, 0), "DB_CONFIG");
    write_file("__db.001", "");
    REFUSED(env->open(env, ".", 0, 0), "shared environments");
    REFUSED(env->remove(env, ".", 0), "shared environments");
}

TEST(Closing_an_environment_closes_its_databases)
{
    DB_ENV *env = fresh_environment();
    DB *db;
    OK(mkdir("data", 0777));
    OK(env->set_data_dir(env, "data"));
    OK(env->open(env, ".", DB_CREATE | DB_PRIVATE | DB_INIT_MPOOL, 0));
    OK(db_create(&db, env, 0));
    OK(put(opened(db, "a.db", DB_HASH, DB_CREATE), "key"));
    OK(env->close(env, 0));
    CHECK(count_entries("data") == 1 && count_in("data/a.db") == 1);
}

TEST(Damage_is_reported)
{
    DB *db = opened(fresh(), "damaged", DB_BTREE, DB_CREATE);
    fill(db, "key", 2000);
    OK(db->close(db, 0));
    int fd = open("damaged", O_WRONLY);
    CHECK(pwrite(fd, "no page has these bytes", 23, 4096 + 8) == 23);
    db = fresh();
    CHECK(db->verify(db, "damaged", NULL, NULL, 0) == DB_VERIFY_BAD && strstr(said, "page 1") != NULL);
    db = fresh();
    CHECK((db->open(db, NULL, "damaged", NULL, DB_BTREE, 0, 0) ?: put(db, "key")) == EINVAL && strstr(said, "salvage") != NULL);
}

TEST(A_file_of_a_logged_environment_is_written_only_if_the_user_insists)
{
    CHECK(count_and_close(opened(fresh(), "a.db", DB_BTREE, DB_CREATE)) == 0);
    const uint32_t log_position[] = {1, 28};
    CHECK(pwrite(open("a.db", O_WRONLY), log_position, sizeof log_position, 0) == sizeof log_position);
    write_file("log.0000000001", "");
    DB *db = fresh();
    CHECK(db->open(db, NULL, "a.db", NULL, DB_BTREE, 0, 0) == EPERM && strstr(said, "log") != NULL);
    OK(setenv("BERKELEYACCESS_IGNORE_LOG", "1", 1));
    OK(put(opened(db, "a.db", DB_BTREE, 0), "key"));
    CHECK(count_and_close(db) == 1);
}

TEST(Null_arguments_are_errors)
{
    DB *db = opened(fresh(), "a.db", DB_RECNO, DB_CREATE);
    CHECK(db->get(db, NULL, NULL, &(DBT){0}, 0) == EINVAL && db->put(db, NULL, NUMBER(1), NULL, 0) == EINVAL);
    CHECK(db->put(db, NULL, &(DBT){0}, TEXT("value"), 0) == EINVAL);
    CHECK(db->put(db, NULL, NUMBER(1), &(DBT){.size = 5}, 0) == EINVAL);
    CHECK(db->put(db, NULL, NUMBER(1), &(DBT){.flags = DB_DBT_PARTIAL, .doff = UINT32_MAX}, 0) == EFBIG);
    CHECK(count_and_close(db) == 0);
}

/* Results */

static int allocations;

static void *counting_malloc(size_t size)
{
    return allocations++, malloc(size);
}

TEST(Each_handle_keeps_its_own_results_and_uses_the_given_allocator)
{
    DB *db = fresh();
    DBC *cursor;
    DBT key = {0}, value = {0}, other = {0}, allocated = {.flags = DB_DBT_MALLOC};
    OK(db->set_alloc(db, counting_malloc, realloc, free));
    OK(db->set_cachesize(db, 0, 1, 1));
    OK(opened(db, "a.db", DB_BTREE, DB_CREATE)->put(db, NULL, TEXT("a"), TEXT("first"), 0));
    OK(db->cursor(db, NULL, &cursor, 0) ?: cursor->get(cursor, &key, &value, DB_FIRST));
    OK(db->put(db, NULL, &key, TEXT(""), 0));
    fill(db, "key", 20000);
    OK(db->get(db, NULL, TEXT("key 7"), &other, 0));
    CHECK(memcmp(value.data, "first", 5) == 0 && memcmp(key.data, "a", 1) == 0);

    memset(other.data, 'x', other.size);
    OK(db->get(db, NULL, TEXT("key 7"), &other, 0) ?: memcmp(other.data, "value", 5));
    OK(db->get(db, NULL, &key, &allocated, 0));
    CHECK(allocations == 1 && allocated.data != NULL && allocated.size == 0);
    OK(db->close(db, 0));
}

/* Callbacks */

static jmp_buf escape;
static DB *helper;

static int compare(DB *db, const DBT *a, const DBT *b)
{
    for (const DBT *item = a; item != NULL; item = item == a ? b : NULL) {
        switch (*(char *)item->data) {
        case '!': longjmp(escape, 1);
        case '#': exit(0);
        case '@': has(db, "key"); break;
        case '+': OK(put(helper, "from a callback")); break;
        }
    }
    int order = memcmp(a->data, b->data, a->size < b->size ? a->size : b->size);
    return order != 0 ? order : (int)a->size - (int)b->size;
}

static DB *with_comparer(const char *file)
{
    DB *db = fresh();
    OK(db->set_bt_compare(db, compare));
    OK(put(opened(db, file, DB_BTREE, DB_CREATE), "key"));
    return db;
}

static void jump_out_of(DB *db)
{
    if (setjmp(escape) == 0) {
        put(db, "!");
        CHECK(!"reached");
    }
}

/* Deeper than the call that was left, so that the stack does not show that it was. It also makes work for the collector. */
static __attribute__((noinline)) void work_deep_in_the_stack(DB *db)
{
    volatile char depth[8192];
    memset((char *)depth, 0xFF, sizeof depth);
    for (int i = 0; i < 200; i++) {
        OK(count_and_close(opened(fresh(), NULL, DB_BTREE, DB_CREATE)));
    }
    CHECK(has(db, "key"));
}

TEST(A_callback_may_leave_by_longjmp)
{
    DB *db = with_comparer("a.db");
    for (int round = 0; round < 20; round++) {
        char prefix[16];
        sprintf(prefix, "round %d", round);
        jump_out_of(db);
        if (round % 2 == 0) {
            work_deep_in_the_stack(db);
        }
        fill(db, prefix, 100);
    }
    jump_out_of(db);
    OK(db->close(db, 0));
    CHECK(count_in("a.db") == 2001);
}

static int patience;

static int compare_for_a_while(DB *db, const DBT *a, const DBT *b)
{
    if (--patience == 0) {
        longjmp(escape, 1);
    }
    return compare(db, a, b);
}

/* Makes the put again and again, and lets it get one comparison further each time. */
static void put_in_the_end(DB *db, const char *key, const char *value)
{
    static int allowed;
    allowed = 0;
    setjmp(escape);
    patience = ++allowed;
    OK(db->put(db, NULL, TEXT(key), TEXT(value), DB_NODUPDATA));
    patience = 0;
}

TEST(A_longjmp_at_any_comparison_loses_nothing_and_stores_nothing)
{
    for (DBTYPE type = DB_BTREE; type <= DB_HASH; type++) {
        DB *db = fresh();
        OK(db->set_pagesize(db, 512) ?: db->set_dup_compare(db, compare_for_a_while));
        OK(type == DB_BTREE ? db->set_bt_compare(db, compare_for_a_while) : 0);
        opened(db, "a.db", type, DB_CREATE | DB_TRUNCATE);
        for (int i = 0; i < 600; i++) {
            char key[16], value[32];
            sprintf(key, "%d", i % 2 ? i * 37 % 601 : i % 6);
            sprintf(value, "%020d", i * 89 % 601);
            put_in_the_end(db, key, value);
        }
        OK(db->close(db, 0));
        CHECK(count_in("a.db") == 600);
    }
}

TEST(An_exit_in_a_callback_or_after_a_longjmp_syncs)
{
    IN_CHILD(jump_out_of(with_comparer("a.db")));
    IN_CHILD(put(with_comparer("b.db"), "#"); _exit(1));
    CHECK(count_in("a.db") == 1 && count_in("b.db") == 1);
}

TEST(A_callback_may_call_other_handles_but_not_its_own)
{
    DB *db = with_comparer("a.db");
    helper = with_comparer("b.db");
    OK(put(db, "+"));
    CHECK(count_and_close(helper) == 2);
    db->close(db, 0);

    db = with_comparer("c.db");
    CHECK(put(db, "@") == EALREADY);
    CHECK(count_and_close(db) == 1);
}

/* Threads and processes */

static DB *shared;

static void *put_and_get(void *prefix)
{
    fill(shared, prefix, 3000);
    for (int i = 0; i < 3000; i++) {
        char key[32], bytes[8];
        sprintf(key, "%s %d", (char *)prefix, i);
        OK(shared->get(shared, NULL, TEXT(key), &(DBT){.data = bytes, .ulen = sizeof bytes, .flags = DB_DBT_USERMEM}, 0));
    }
    return NULL;
}

TEST(Threads_may_share_a_handle)
{
    pthread_t threads[4];
    char *prefixes[] = {"a", "b", "c", "d"};
    shared = fresh();
    OK(shared->set_bt_compare(shared, compare));
    opened(shared, "a.db", DB_BTREE, DB_CREATE | DB_THREAD);
    for (int i = 0; i < 4; i++) {
        OK(pthread_create(&threads[i], NULL, put_and_get, prefixes[i]));
    }
    for (int i = 0; i < 4; i++) {
        OK(pthread_join(threads[i], NULL));
    }
    CHECK(count_and_close(shared) == 12000);
}

TEST(The_process_gets_no_thread_and_no_signal_handler)
{
    fill(with_comparer("a.db"), "key", 100);
    CHECK(count_entries("/proc/self/task") == 1);
    for (int number = 1; number < NSIG; number++) {
        struct sigaction action;
        CHECK(sigaction(number, NULL, &action) != 0 || action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN);
    }
}

TEST(A_forked_child_goes_on_with_the_handle)
{
    DB *db = with_comparer("a.db");
    OK(db->sync(db, 0));
    IN_CHILD(OK(put(db, "child")); OK(db->close(db, 0)));
    CHECK(has(db, "child"));

    /* The child's exit must neither commit its parent's changes nor undo them. */
    OK(put(db, "parent"));
    IN_CHILD(CHECK(has(db, "parent")));
    CHECK(count_and_close(db) == 3 && count_entries(".") == 1);
}

TEST(A_kill_leaves_the_last_sync_and_a_rename_takes_that_along)
{
    if (fork() == 0) {
        DB *db = fresh();
        OK(db->set_cachesize(db, 0, 1, 1));
        fill(opened(db, "a.db", DB_HASH, DB_CREATE), "synced", 5000);
        OK(db->sync(db, 0));
        static char large[3000];
        for (db_recno_t i = 0; i < 5000; i++) {
            OK(db->put(db, NULL, NUMBER(i), &(DBT){.data = large, .size = sizeof large}, 0));
        }
        raise(SIGKILL);
    }
    int status;
    CHECK(wait(&status) > 0 && WIFSIGNALED(status));
    DB *db = fresh();
    OK(db->rename(db, "a.db", NULL, "b.db", 0));
    CHECK(count_in("b.db") == 5000 && count_entries(".") == 1);
}

TEST(An_exit_syncs_databases_but_leaves_a_source_text_alone)
{
    write_file("text", "line\n");
    IN_CHILD(DB *db = fresh(); OK(db->set_re_source(db, "text"));
             OK(opened(db, "a.db", DB_RECNO, DB_CREATE)->put(db, NULL, NUMBER(2), TEXT("unsaved"), 0)));
    struct stat text;
    CHECK(stat("text", &text) == 0 && text.st_size == 5 && count_in("a.db") == 2);
}

TEST(Changes_that_are_lost_for_another_handle_are_reported_to_their_own)
{
    DB *first = fresh(), *second = fresh();
    OK(first->open(first, NULL, "several", "first", DB_BTREE, DB_CREATE, 0));
    OK(second->open(second, NULL, "several", "second", DB_BTREE, DB_CREATE, 0));
    fill(first, "key", 20000);
    signal(SIGXFSZ, SIG_IGN);
    OK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){200000, RLIM_INFINITY}));
    OK(put(second, "key"));
    CHECK(first->close(first, 0) == EFBIG);
    CHECK(count_and_close(second) == 1);
}

/* Descriptors */

TEST(The_callers_fcntl_lock_lasts_until_the_close)
{
    struct flock lock = {.l_type = F_WRLCK};
    write_file("a.db", "any contents");
    int fd = open("a.db", O_RDWR);
    for (uint32_t flags = DB_TRUNCATE | DB_CREATE, round = 0; round < 2; round++, flags = 0) {
        OK(fcntl(fd, F_SETLK, &lock));
        DB *db = opened(fresh(), "a.db", flags != 0 ? DB_BTREE : DB_UNKNOWN, flags | DB_FCNTL_LOCKING);
        fill(db, "key", 1000);
        OK(db->sync(db, 0));
        IN_CHILD(CHECK(fcntl(fd, F_SETLK, &lock) == -1); _exit(0));
        CHECK(count_and_close(db) == 1000);
    }
}

TEST(Closing_the_descriptor_that_fd_gave_loses_nothing)
{
    DB *db = opened(fresh(), "a.db", DB_HASH, DB_CREATE);
    int fd;
    OK(db->fd(db, &fd) ?: put(db, "key") ?: close(fd) ?: db->close(db, 0));
    CHECK(count_and_close(opened(fresh(), "a.db", DB_UNKNOWN, 0)) == 1);
}

TEST(No_descriptor_leaks_or_survives_an_exec)
{
    int before = count_entries("/proc/self/fd"), first = dup(0), fd;
    close(first);
    DB *on_disk = opened(fresh(), "a.db", DB_HASH, DB_CREATE), *in_memory = opened(fresh(), NULL, DB_HASH, DB_CREATE);
    OK(put(on_disk, "key") ?: in_memory->fd(in_memory, &fd));
    for (int i = first; i <= fd; i++) {
        CHECK(fcntl(i, F_GETFD) != 0);
    }
    OK(on_disk->close(on_disk, 0) ?: in_memory->close(in_memory, 0));
    CHECK(count_entries("/proc/self/fd") == before);
}

TEST(Descriptors_that_the_program_has_reused_are_left_alone)
{
    DB *on_disk = opened(fresh(), "a.db", DB_HASH, DB_CREATE), *in_memory = opened(fresh(), NULL, DB_HASH, DB_CREATE);
    int last;
    OK(in_memory->fd(in_memory, &last));
    int other = open("other", O_RDWR | O_CREAT, 0644);
    for (int fd = 3; fd <= last; fd++) {
        CHECK(dup2(other, fd) == fd);
    }
    CHECK((put(on_disk, "key") ?: on_disk->sync(on_disk, 0)) == EBADF);
    on_disk->close(on_disk, 0);
    OK(in_memory->close(in_memory, 0));
    for (int fd = 3; fd <= last; fd++) {
        OK(lseek(fd, 0, SEEK_END));
    }
}

int main(int count, char **arguments)
{
    void (*run)(void) = (void (*)(void))dlsym(RTLD_DEFAULT, arguments[count - 1]);
    CHECK(run != NULL);
    run();
    return 0;
}
