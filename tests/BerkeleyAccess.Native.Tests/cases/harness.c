#include "harness.h"
#include <dirent.h>
#include <grp.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <sys/wait.h>

static struct {
    const char *name;
    void (*run)(void);
} cases[512];
static size_t case_count;

void add_case(const char *name, void (*run)(void))
{
    CHECK(case_count < COUNT(cases));
    cases[case_count].name = name;
    cases[case_count++].run = run;
}

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 2 && i < case_count; i++) {
        if (strcmp(cases[i].name, argv[1]) == 0) {
            cases[i].run();
            return 0;
        }
    }
    fail(__FILE__, __LINE__, "there is no such case", NULL);
}

void fail(const char *file, int line, const char *what, const char *actual)
{
    fprintf(stderr, "%s:%d: expected %s%s%s (errno %d)\n", file, line, what, actual ? ", got " : "", actual ? actual : "", errno);
    _exit(1);
}

void same(const char *file, int line, const char *actual, const char *expected)
{
    if (strcmp(actual, expected) != 0) {
        fail(file, line, expected, actual);
    }
}

static DBT *temporary(size_t size)
{
    static __thread struct {
        DBT item;
        void *memory;
    } ring[64];
    static __thread size_t next;
    next = (next + 1) % COUNT(ring);
    free(ring[next].memory);
    ring[next].memory = calloc(size + 1, 1);
    ring[next].item = (DBT){ring[next].memory, size};
    return &ring[next].item;
}

const char *format(const char *pattern, ...)
{
    char *formatted;
    va_list arguments;
    va_start(arguments, pattern);
    CHECK(vasprintf(&formatted, pattern, arguments) >= 0);
    va_end(arguments);
    const char *copy = text(formatted)->data;
    free(formatted);
    return copy;
}

DBT *text(const char *string)
{
    DBT *item = temporary(strlen(string));
    memcpy(item->data, string, item->size);
    return item;
}

DBT *number(recno_t record)
{
    DBT *item = temporary(sizeof record);
    memcpy(item->data, &record, sizeof record);
    return item;
}

DBT *filler(size_t size, unsigned seed)
{
    DBT *item = temporary(size);
    unsigned char *bytes = item->data;
    size_t period = size < 251 ? size : 251;
    for (size_t i = 0; i < period; i++) {
        bytes[i] = (unsigned char)(i < 4 ? seed >> (24 - 8 * i) : seed + i);
    }
    for (size_t done = period; done < size; done *= 2) {
        memcpy(bytes + done, bytes, done < size - done ? done : size - done);
    }
    return item;
}

int equal(const DBT *first, const DBT *second)
{
    return first->size == second->size && memcmp(first->data, second->data, first->size) == 0;
}

const char *file_for(DBTYPE type)
{
    return type == DB_BTREE ? "btree.db" : type == DB_HASH ? "hash.db" : "recno.txt";
}

DB *must_open(const char *file, int flags, DBTYPE type, const void *info)
{
    DB *db = dbopen(file, flags, 0644, type, info);
    if (db == NULL) {
        fail(__FILE__, __LINE__, format("to open %s as type %d with flags %#x", file ? file : "memory", type, flags), NULL);
    }
    return db;
}

static DBT *key_for(DB *db, const char *key)
{
    return db->type == DB_RECNO ? number((recno_t)atol(key)) : text(key);
}

int put(DB *db, const char *key, const char *value, unsigned flag)
{
    return db->put(db, key_for(db, key), text(value), flag);
}

int del(DB *db, const char *key, unsigned flag)
{
    return db->del(db, key_for(db, key), flag);
}

const char *get(DB *db, const char *key)
{
    DBT value;
    int status = db->get(db, key_for(db, key), &value, 0);
    return status == 0 ? format("%.*s", (int)value.size, (char *)value.data) : format("(%d)", status);
}

static const char *step(DB *db, DBT *key, unsigned flag)
{
    DBT value;
    int status = db->seq(db, key, &value, flag);
    if (status != 0) {
        return format("(%d)", status);
    }
    return db->type == DB_RECNO ? format("%u=%.*s", *(recno_t *)key->data, (int)value.size, (char *)value.data)
                                : format("%.*s=%.*s", (int)key->size, (char *)key->data, (int)value.size, (char *)value.data);
}

const char *seq(DB *db, unsigned flag)
{
    /* An invalid pointer and size, like those of an uninitialized DBT. */
    return step(db, &(DBT){(void *)1, (size_t)-1}, flag);
}

const char *seek(DB *db, const char *key)
{
    return step(db, key_for(db, key), R_CURSOR);
}

const char *scan(DB *db)
{
    const char *all = "", *pair;
    for (unsigned flag = R_FIRST; *(pair = seq(db, flag)) != '('; flag = R_NEXT) {
        all = format("%s%s%s", all, *all ? " " : "", pair);
    }
    SAME(pair, "(1)");
    return all;
}

int holds(DB *db, const DBT *key, const DBT *value)
{
    DBT found;
    return db->get(db, key, &found, 0) == 0 && equal(&found, value);
}

size_t count_pairs(DB *db)
{
    DBT key, value;
    size_t count = 0;
    int status;
    while ((status = db->seq(db, &key, &value, count == 0 ? R_FIRST : R_NEXT)) == 0) {
        count++;
    }
    CHECK(status == 1);
    return count;
}

void write_file(const char *file, const DBT *contents)
{
    FILE *stream = fopen(file, "w");
    CHECK(stream != NULL && fwrite(contents->data, 1, contents->size, stream) == contents->size && fclose(stream) == 0);
}

DBT *read_file(const char *file)
{
    DBT *contents = temporary((size_t)size_of(file));
    FILE *stream = fopen(file, "r");
    CHECK(stream != NULL && fread(contents->data, 1, contents->size, stream) == contents->size && fclose(stream) == 0);
    return contents;
}

off_t size_of(const char *file)
{
    struct stat status;
    OK(stat(file, &status));
    return status.st_size;
}

int count_entries(const char *folder)
{
    int count = -2; /* "." and ".." */
    DIR *entries = opendir(folder);
    CHECK(entries != NULL);
    while (readdir(entries) != NULL) {
        count++;
    }
    closedir(entries);
    return count;
}

void need_root(void)
{
    if (geteuid() != 0) {
        exit(77);
    }
}

void become(uid_t user)
{
    OK(setgroups(0, NULL) | setgid(user) | setuid(user));
}

pid_t must_fork(void)
{
    pid_t child = fork();
    CHECK(child >= 0);
    return child;
}

int status_of(pid_t child)
{
    int status;
    CHECK(waitpid(child, &status, 0) == child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}
