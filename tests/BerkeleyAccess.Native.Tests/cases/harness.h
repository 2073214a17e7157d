/*
 * Test cases in C. `cases NAME` runs one in the current folder, and is silent unless it fails.
 * Afterwards CaseTests.cs checks the integrity of every file named *.db, so a file with an order of its own has another name.
 */
#ifndef HARNESS_H
#define HARNESS_H

#define _GNU_SOURCE
#include <db.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TEST(name)                                                                       \
    static void name(void);                                                              \
    __attribute__((constructor)) static void add_##name(void) { add_case(#name, name); } \
    static void name(void)

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition, NULL))
#define OK(call) CHECK((call) == 0)
#define FAILS(call, error) (errno = 0, CHECK((call) == -1 && errno == (error)))
#define REFUSED(open, error) (errno = 0, CHECK((open) == NULL && errno == (error)))
#define SAME(actual, expected) same(__FILE__, __LINE__, actual, expected)

#define CREATE (O_RDWR | O_CREAT)
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define FOR_BTREE_AND_HASH(type) for (DBTYPE type = DB_BTREE; type <= DB_HASH; type++)
#define FOR_EACH_METHOD(type) for (DBTYPE type = DB_BTREE; type <= DB_RECNO; type++)

void add_case(const char *name, void (*run)(void));
void fail(const char *file, int line, const char *what, const char *actual) __attribute__((noreturn));
void same(const char *file, int line, const char *actual, const char *expected);

/* Strings and items that these return stay valid until 64 more have been made. */
const char *format(const char *pattern, ...) __attribute__((format(printf, 1, 2)));
DBT *text(const char *string);
DBT *number(recno_t record);
DBT *filler(size_t size, unsigned seed); /* bytes that differ for each seed from their first four on */
int equal(const DBT *first, const DBT *second);

/* Calls in terms of strings. A recno key is written in decimal. A result is "VALUE" or "KEY=VALUE", or "(STATUS)". */
const char *file_for(DBTYPE type);
DB *must_open(const char *file, int flags, DBTYPE type, const void *info);
int put(DB *db, const char *key, const char *value, unsigned flag);
int del(DB *db, const char *key, unsigned flag);
const char *get(DB *db, const char *key);
const char *seq(DB *db, unsigned flag);
const char *seek(DB *db, const char *key);
const char *scan(DB *db); /* all pairs, with spaces between */
int holds(DB *db, const DBT *key, const DBT *value);
size_t count_pairs(DB *db);

void write_file(const char *file, const DBT *contents);
DBT *read_file(const char *file); /* followed by a zero byte */
#define TEXT_OF(file) ((const char *)read_file(file)->data)
off_t size_of(const char *file);
int count_entries(const char *folder);

/* Ends the case as skipped, unless it runs as root. */
void need_root(void);
void become(uid_t user);

/* Gives 0 in the child. */
pid_t must_fork(void);
int status_of(pid_t child); /* its exit code, or minus the signal that killed it */
#define IN_CHILD(statements)        \
    do {                            \
        pid_t child_ = must_fork(); \
        if (child_ == 0) {          \
            statements;             \
            exit(0);                \
        }                           \
        OK(status_of(child_));      \
    } while (0)

#endif
