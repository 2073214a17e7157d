/* Tries the rules of opening, removing and the older interfaces, and prints each result. Both libraries must print the same. */
#define DB_DBM_HSEARCH 1
#include <db.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SHOW(call) printf("%s = %ld\n", #call, (long)(call))
#define TEXT(string) (&(DBT){.data = string, .size = sizeof string - 1})
#define NUMBER(number) (&(DBT){.data = &(db_recno_t){number}, .size = sizeof(db_recno_t)})
#define DATUM(string) ((datum){string, sizeof string - 1})

static DB *db;
static DBT key, value;
static struct stat file;

static DB *fresh(DB_ENV *env)
{
    db_create(&db, env, 0);
    db->set_errfile(db, NULL);
    return db;
}

static int try_open(const char *path, const char *name, DBTYPE type, uint32_t flags, uint32_t settings)
{
    fresh(NULL)->set_flags(db, settings);
    int status = db->open(db, NULL, path, name, type, flags, 0);
    db->close(db, 0);
    return status;
}

static void must_open(const char *path, const char *name, DBTYPE type, uint32_t flags)
{
    if (db->open(db, NULL, path, name, type, flags, 0644) != 0) {
        printf("cannot open %s\n", path);
        exit(1);
    }
}

static void write_file(const char *path, const char *text)
{
    FILE *stream = fopen(path, "w");
    fputs(text, stream);
    fclose(stream);
}

static void show_file(const char *path)
{
    char text[200] = "";
    FILE *stream = fopen(path, "r");
    printf("%s holds %zu: [%s]\n", path, fread(text, 1, sizeof text - 1, stream), text);
    fclose(stream);
}

static void show_pairs(int has_text_values)
{
    DBC *cursor;
    db->cursor(db, NULL, &cursor, 0);
    while (cursor->get(cursor, &key, &value, DB_NEXT) == 0) {
        db->type == DB_RECNO ? printf(" %u", *(db_recno_t *)key.data) : printf(" %.*s", (int)key.size, (char *)key.data);
        printf("=%.*s", has_text_values ? (int)value.size : 0, (char *)value.data);
    }
    putchar('\n');
    cursor->close(cursor);
}

static void opening(void)
{
    SHOW(try_open("a.db", NULL, DB_BTREE, 0, 0));
    SHOW(try_open("a.db", NULL, DB_BTREE, DB_TRUNCATE, 0));
    SHOW(try_open("no/a.db", NULL, DB_BTREE, DB_CREATE, 0));
    SHOW(try_open("a.db", NULL, DB_UNKNOWN, DB_CREATE, 0));
    SHOW(try_open("a.db", NULL, DB_BTREE, DB_CREATE | DB_RDONLY, 0));
    SHOW(try_open("a.db", NULL, DB_BTREE, DB_EXCL, 0));
    SHOW(try_open("a.db", NULL, DB_RECNO, DB_CREATE, DB_DUP));
    SHOW(try_open("a.db", NULL, DB_BTREE, DB_CREATE | DB_EXCL, 0));
    SHOW((stat("a.db", &file), file.st_mode & 0777));
    SHOW(try_open("a.db", NULL, DB_BTREE, DB_CREATE | DB_EXCL, 0));
    SHOW(try_open("a.db", NULL, DB_HASH, DB_CREATE, 0));
    SHOW(try_open("a.db", NULL, DB_RECNO, 0, 0));
    SHOW(try_open("a.db", NULL, DB_BTREE, 0, DB_DUP));
    SHOW(try_open("a.db", NULL, DB_BTREE, 0, DB_RECNUM));
    SHOW(try_open("a.db", NULL, DB_BTREE, 0, DB_CHKSUM));
    SHOW(try_open("a.db", "name", DB_BTREE, 0, 0));
    SHOW(try_open("a.db", "name", DB_BTREE, DB_CREATE, 0));
    SHOW(try_open("a.db", NULL, DB_UNKNOWN, DB_RDONLY, 0));

    write_file("b.db", "");
    SHOW(try_open("b.db", NULL, DB_HASH, 0, 0));
    SHOW(try_open("b.db", NULL, DB_HASH, DB_RDONLY, 0));
    SHOW(try_open("b.db", NULL, DB_HASH, DB_CREATE, 0));
    write_file("b.db", "These lines\nare no database.\n");
    SHOW(try_open("b.db", NULL, DB_RECNO, DB_CREATE, 0));
    SHOW(try_open("b.db", NULL, DB_UNKNOWN, 0, 0));
    show_file("b.db");
    ino_t inode = (stat("b.db", &file), file.st_ino);
    SHOW(try_open("b.db", NULL, DB_HASH, DB_TRUNCATE, DB_DUPSORT));
    SHOW((stat("b.db", &file), file.st_ino == inode));
}

static void settings(void)
{
    uint32_t number;
    int answer;
    DBTYPE type;
    SHOW(fresh(NULL)->set_pagesize(db, 1000));
    SHOW(db->set_lorder(db, 1243));
    SHOW(db->set_bt_minkey(db, 1));
    SHOW(db->set_flags(db, DB_DUP | DB_RECNUM));
    db->close(db, 0);
    SHOW(fresh(NULL)->set_re_delim(db, ':'));
    SHOW(db->set_flags(db, O_RDWR));
    SHOW(db->set_flags(db, O_RDWR | O_CREAT | O_TRUNC));
    SHOW(db->set_h_nelem(db, 10));
    SHOW(db->get(db, NULL, NUMBER(1), &value, 0));
    db->close(db, 0);

    fresh(NULL)->set_lorder(db, 4321);
    db->set_pagesize(db, 1024);
    db->set_h_ffactor(db, 7);
    db->set_flags(db, DB_DUPSORT | DB_CHKSUM);
    must_open("c.db", NULL, DB_HASH, DB_CREATE);
    SHOW(db->set_pagesize(db, 512));
    db->put(db, NULL, TEXT("k"), TEXT("1"), 0);
    db->put(db, NULL, TEXT("k"), TEXT("2"), 0);
    db->close(db, 0);

    fresh(NULL);
    must_open("c.db", NULL, DB_UNKNOWN, DB_RDONLY | DB_THREAD);
    SHOW((db->get_type(db, &type), type));
    SHOW((db->get_flags(db, &number), number));
    SHOW((db->get_pagesize(db, &number), number));
    SHOW((db->get_byteswapped(db, &answer), answer));
    SHOW((db->fd(db, &answer), fcntl(answer, F_GETFD)));
    SHOW(db->get(db, NULL, TEXT("k"), &value, 0));
    DBT grown = {.flags = DB_DBT_REALLOC};
    SHOW(db->get(db, NULL, TEXT("k"), &grown, 0) ?: *(char *)grown.data);
    free(grown.data);
    SHOW(db->get(db, NULL, TEXT("k"), &(DBT){.flags = DB_DBT_MALLOC | DB_DBT_USERMEM}, 0));
    SHOW(db->put(db, NULL, TEXT("k"), TEXT("3"), 0));
    SHOW(db->del(db, NULL, TEXT("k"), 0));
    SHOW(db->sync(db, 0));
    DB_HASH_STAT *counts;
    SHOW(db->stat(db, NULL, &counts, 0));
    printf("%x %u %x %u %u %u\n", counts->hash_magic, counts->hash_version, counts->hash_metaflags, counts->hash_nkeys,
           counts->hash_ndata, counts->hash_pagesize);
    free(counts);
    db->close(db, 0);

    fresh(NULL);
    must_open("c.db", NULL, DB_HASH, 0);
    SHOW(db->truncate(db, NULL, &number, 0) ?: (int)number);
    show_pairs(1);
    db->close(db, 0);
}

static int ignore_case(DB *unused, const DBT *a, const DBT *b)
{
    return (void)unused, strncasecmp(a->data, b->data, 3);
}

/* With a comparer, the key that is found may differ from the one that was sought. */
static void equal_keys(void)
{
    DBC *cursor;
    fresh(NULL)->set_bt_compare(db, ignore_case);
    must_open(NULL, NULL, DB_BTREE, DB_CREATE);
    db->put(db, NULL, TEXT("Key"), TEXT("1"), 0);
    db->put(db, NULL, TEXT("KEY"), TEXT("2"), 0);
    db->cursor(db, NULL, &cursor, 0);
    const uint32_t calls[] = {0, DB_GET_BOTH, DB_SET, DB_SET_RANGE, DB_GET_BOTH, DB_GET_BOTH_RANGE};
    for (int i = 0; i < 12; i++) {
        DBT sought = {.data = "key", .size = 3, .flags = i < 6 ? 0 : DB_DBT_READONLY}, found = {.data = "2", .size = 1};
        int status = i % 6 < 2 ? db->get(db, NULL, &sought, &found, calls[i % 6])
                               : cursor->get(cursor, &sought, &found, calls[i % 6]);
        printf("call %d = %d, %.3s\n", i, status, (char *)sought.data);
    }
    db->close(db, 0);
}

static void names_and_files(void)
{
    SHOW(try_open("d.db", "one", DB_BTREE, DB_CREATE, 0));
    SHOW(try_open("d.db", "two", DB_HASH, DB_CREATE | DB_EXCL, 0));
    SHOW(try_open("d.db", "two", DB_HASH, DB_CREATE | DB_EXCL, 0));
    SHOW(try_open("d.db", "two", DB_BTREE, 0, 0));
    SHOW(try_open("d.db", "two", DB_UNKNOWN, 0, 0));
    SHOW(try_open("d.db", "three", DB_BTREE, 0, 0));
    SHOW(try_open("d.db", "three", DB_RECNO, DB_CREATE, 0));
    SHOW(try_open("d.db", NULL, DB_BTREE, 0, 0));
    SHOW(fresh(NULL)->remove(db, "d.db", "one", 0));
    SHOW(fresh(NULL)->remove(db, "d.db", "one", 0));
    fresh(NULL);
    must_open("d.db", NULL, DB_UNKNOWN, DB_RDONLY);
    SHOW(db->get_multiple(db));
    show_pairs(0);
    db->close(db, 0);

    SHOW(fresh(NULL)->verify(db, "d.db", NULL, NULL, 0));
    SHOW(fresh(NULL)->verify(db, "none.db", NULL, NULL, 0));
    SHOW(fresh(NULL)->rename(db, "d.db", NULL, "a.db", 0));
    SHOW(fresh(NULL)->rename(db, "d.db", NULL, "e.db", 0));
    SHOW(fresh(NULL)->remove(db, "d.db", NULL, 0));
    SHOW(fresh(NULL)->remove(db, "e.db", NULL, 0));
    SHOW(access("e.db", F_OK));
    SHOW(fresh(NULL)->upgrade(db, "a.db", 0));
    db->close(db, 0);
}

static void environments(void)
{
    DB_ENV *env;
    mkdir("home", 0777);
    db_env_create(&env, 0);
    env->set_errfile(env, NULL);
    SHOW(env->open(env, "home", DB_INIT_MPOOL, 0));
    SHOW(env->close(env, 0));

    /* Handles of one environment see each other's changes at once. */
    db_env_create(&env, 0);
    SHOW(env->open(env, "home", DB_CREATE | DB_PRIVATE | DB_INIT_MPOOL, 0));
    DB *handles[3];
    for (int i = 0; i < 3; i++) {
        handles[i] = fresh(env);
        must_open("f.db", i == 0 ? "other" : "same", DB_BTREE, DB_CREATE);
        SHOW(db->put(db, NULL, TEXT("k"), TEXT("first"), DB_NOOVERWRITE));
    }
    SHOW(db->set_cachesize(db, 0, 1 << 20, 1));
    SHOW(handles[0]->put(handles[0], NULL, TEXT("a"), TEXT("0"), 0));
    SHOW(handles[1]->put(handles[1], NULL, TEXT("b"), TEXT("1"), 0));
    show_pairs(1);
    for (int i = 0; i < 3; i++) {
        SHOW(handles[i]->close(handles[i], 0));
    }
    SHOW(env->dbremove(env, NULL, "f.db", NULL, 0));
    SHOW(env->close(env, 0));
    db_env_create(&env, 0);
    SHOW(env->remove(env, "home", 0));
    SHOW(rmdir("home"));
}

static void open_text(const char *path, uint32_t flags)
{
    fresh(NULL)->set_re_source(db, "text");
    db->set_flags(db, DB_SNAPSHOT | flags);
    must_open(path, NULL, DB_RECNO, DB_CREATE);
}

static void sources(void)
{
    int fd;
    fresh(NULL)->set_re_source(db, "text");
    SHOW(db->open(db, NULL, NULL, NULL, DB_RECNO, DB_CREATE, 0));
    db->close(db, 0);

    write_file("text", "one\n\nthree");
    open_text(NULL, DB_RENUMBER);
    show_pairs(1);
    SHOW(db->fd(db, &fd) ?: fstat(fd, &file));
    SHOW(db->get(db, NULL, NUMBER(0), &value, 0));
    SHOW(db->close(db, 0));
    show_file("text");

    open_text(NULL, DB_RENUMBER);
    SHOW(db->del(db, NULL, NUMBER(1), 0));
    SHOW(db->put(db, NULL, NUMBER(5), TEXT("five"), 0));
    SHOW(db->sync(db, 0));
    show_file("text");
    SHOW(db->put(db, NULL, NUMBER(1), TEXT("unsaved"), 0));
    SHOW(db->close(db, DB_NOSYNC));
    show_file("text");

    open_text("g.db", 0);
    SHOW(db->del(db, NULL, NUMBER(2), 0));
    SHOW(db->close(db, 0));
    show_file("text");
    fresh(NULL);
    must_open("g.db", NULL, DB_RECNO, 0);
    show_pairs(1);
    db->close(db, 0);

    write_file("text", "abcdefg");
    fresh(NULL)->set_re_source(db, "text");
    db->set_re_len(db, 3);
    db->set_re_pad(db, '-');
    must_open(NULL, NULL, DB_RECNO, DB_CREATE);
    SHOW(db->put(db, NULL, NUMBER(5), TEXT("z"), 0));
    SHOW(db->put(db, NULL, NUMBER(1), TEXT("long"), 0));
    SHOW(db->close(db, 0));
    show_file("text");
}

static void note_message(const DB_ENV *env, const char *prefix, const char *message)
{
    printf("%d %s|%s\n", env == db->dbenv, prefix, message);
}

static void messages(void)
{
    fresh(NULL)->set_errpfx(db, "prefix");
    db->set_errcall(db, note_message);
    db->err(db, ENOENT, "%s %d", "number", 1);
    db->set_errcall(db, NULL);
    db->set_errfile(db, stdout);
    db->dbenv->errx(db->dbenv, "%s %d", "number", 2);
    db->close(db, 0);
    puts(db_strerror(EACCES));
}

static void ndbm(void)
{
    SHOW(dbm_open("h", O_RDWR, 0644) == NULL ? errno : 0);
    DBM *dbm = dbm_open("h", O_WRONLY | O_CREAT, 0644);
    SHOW(dbm_store(dbm, DATUM("key"), DATUM("value"), DBM_INSERT));
    SHOW(dbm_store(dbm, DATUM("key"), DATUM("other"), DBM_INSERT));
    SHOW(dbm_fetch(dbm, DATUM("none")).dptr == NULL ? errno : 0);
    SHOW(dbm_delete(dbm, DATUM("none")) == -1 ? errno : 0);
    SHOW(dbm_error(dbm) != 0);
    datum first = dbm_firstkey(dbm), found = dbm_fetch(dbm, first);
    printf("%.*s=%.*s\n", first.dsize, first.dptr, found.dsize, found.dptr);
    SHOW(dbm_nextkey(dbm).dptr == NULL);
    SHOW(dbm_pagfno(dbm) == dbm_dirfno(dbm));
    dbm_close(dbm);

    dbm = dbm_open("h", O_RDONLY, 0);
    SHOW(dbm_rdonly(dbm));
    SHOW(dbm_store(dbm, DATUM("key"), DATUM("other"), DBM_REPLACE) == -1 ? errno : 0);
    SHOW(dbm_error(dbm) != 0);
    SHOW(dbm_clearerr(dbm) ?: dbm_error(dbm));
    dbm_close(dbm);
}

void db_185(void);

int main(void)
{
    umask(002);
    opening();
    settings();
    equal_keys();
    names_and_files();
    environments();
    sources();
    messages();
    ndbm();
    db_185();
    show_file("lines");
    fputs(db_version(NULL, NULL, NULL), stderr);
    return 0;
}
