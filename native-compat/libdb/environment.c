/* DB_ENV. A private environment is only a home folder and some settings for its databases. */
#include "handles.h"
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define GIGABYTE_BITS 30

/* Gives FOLDER/FILE. An absolute file needs no folder. */
static char *join(const char *folder, const char *file)
{
    char *path;
    if (folder == NULL || folder[0] == '\0' || file[0] == '/') {
        return strdup(file);
    }
    return asprintf(&path, "%s/%s", folder, file) >= 0 ? path : NULL;
}

char *resolve_path(const DB_ENV *env, const char *file)
{
    char *in_data_folder = join(ENVIRONMENT(env)->data_folder, file);
    char *path = in_data_folder != NULL ? join(ENVIRONMENT(env)->home, in_data_folder) : NULL;
    free(in_data_folder);
    return path;
}

static bool has_shared_region(const char *home)
{
    char *path = join(home, "__db.001");
    bool is_there = path != NULL && access(path, F_OK) == 0;
    free(path);
    return is_there;
}

/* The other lines of DB_CONFIG tune what is not here. To ignore these would be to open the wrong files. */
static bool configures_folders(const char *home)
{
    char *path = join(home, "DB_CONFIG"), line[256], word[32];
    FILE *file = path != NULL ? fopen(path, "re") : NULL;
    bool is_found = false;
    while (file != NULL && !is_found && fgets(line, sizeof line, file) != NULL) {
        is_found = sscanf(line, "%31s", word) == 1
            && (strcasecmp(word, "set_data_dir") == 0 || strcasecmp(word, "add_data_dir") == 0);
    }
    if (file != NULL) {
        fclose(file);
    }
    free(path);
    return is_found;
}

static const char *choose_home(const char *home, uint32_t flags)
{
    bool reads_variable = (flags & DB_USE_ENVIRON) || ((flags & DB_USE_ENVIRON_ROOT) && getuid() == 0);
    return home == NULL && reads_variable ? getenv("DB_HOME") : home;
}

static int env_open(DB_ENV *env, const char *home, uint32_t flags, int mode UNUSED)
{
    const uint32_t supported =
        DB_CREATE | DB_PRIVATE | DB_INIT_MPOOL | DB_INIT_LOCK | DB_THREAD | DB_USE_ENVIRON | DB_USE_ENVIRON_ROOT;
    home = choose_home(home, flags);
    if (ENVIRONMENT(env)->open_flags != 0) {
        return fail(env, EINVAL, "DB_ENV->open: the environment is open already");
    }

    /* Programs try to join an environment, and go on without one if they are told that there is none. */
    if (!(flags & DB_CREATE) && !has_shared_region(home)) {
        return errno = ENOENT;
    }
    if (flags & (DB_INIT_TXN | DB_INIT_LOG | DB_RECOVER)) {
        return refuse(env, "DB_ENV->open", "transactions and logs");
    }
    if (!(flags & DB_PRIVATE) || !(flags & DB_CREATE)) {
        return refuse(env, "DB_ENV->open", "shared environments, only those with DB_CREATE and DB_PRIVATE");
    }
    if (flags & ~supported) {
        return refuse(env, "DB_ENV->open", "any subsystem but DB_INIT_MPOOL and DB_INIT_LOCK");
    }
    if (configures_folders(home)) {
        return refuse(env, "DB_ENV->open", "data directories in DB_CONFIG");
    }
    if (home != NULL && (ENVIRONMENT(env)->home = strdup(home)) == NULL) {
        return ENOMEM;
    }
    ENVIRONMENT(env)->open_flags = flags;
    return 0;
}

static int env_close(DB_ENV *env, uint32_t flags UNUSED)
{
    struct environment *environment = ENVIRONMENT(env);
    int status = 0;
    while (!LIST_EMPTY(&environment->databases)) {
        DB *db = &LIST_FIRST(&environment->databases)->public;
        int closed = db->close(db, DB_NOSYNC);
        if (closed == EALREADY) {
            return closed;
        }
        status = status != 0 ? status : closed;
    }
    free(environment->home);
    free(environment->data_folder);
    free(environment);
    return status;
}

/* A private environment has no files to remove. */
static int env_remove(DB_ENV *env, const char *home, uint32_t flags)
{
    if (ENVIRONMENT(env)->open_flags != 0) {
        return fail(env, EINVAL, "DB_ENV->remove: the environment is open");
    }
    int status = has_shared_region(choose_home(home, flags)) ? refuse(env, "DB_ENV->remove", "shared environments") : 0;
    env_close(env, 0);
    return status;
}

static int env_set_data_dir(DB_ENV *env, const char *folder)
{
    if (ENVIRONMENT(env)->data_folder != NULL) {
        return refuse(env, "DB_ENV->set_data_dir", "more than one data directory");
    }
    return folder == NULL ? EINVAL : (ENVIRONMENT(env)->data_folder = strdup(folder)) != NULL ? 0 : ENOMEM;
}

static int env_set_alloc(DB_ENV *env, db_malloc_fn *allocate, db_realloc_fn *reallocate, db_free_fn *release UNUSED)
{
    ENVIRONMENT(env)->allocate = allocate != NULL ? allocate : malloc;
    ENVIRONMENT(env)->reallocate = reallocate != NULL ? reallocate : realloc;
    return 0;
}

static int env_set_cachesize(DB_ENV *env, uint32_t gigabytes, uint32_t bytes, int caches UNUSED)
{
    ENVIRONMENT(env)->cache_size = ((uint64_t)gigabytes << GIGABYTE_BITS) + bytes;
    return 0;
}

static int env_get_cachesize(DB_ENV *env, uint32_t *gigabytes, uint32_t *bytes, int *caches)
{
    uint64_t size = ENVIRONMENT(env)->cache_size;
    if (gigabytes != NULL) {
        *gigabytes = (uint32_t)(size >> GIGABYTE_BITS);
    }
    if (bytes != NULL) {
        *bytes = (uint32_t)(size % (1u << GIGABYTE_BITS));
    }
    if (caches != NULL) {
        *caches = 1;
    }
    return 0;
}

/* It limits how far an open cache can be enlarged, and none can be. */
static int env_set_cache_max(DB_ENV *env UNUSED, uint32_t gigabytes UNUSED, uint32_t bytes UNUSED)
{
    return 0;
}

static int env_set_flags(DB_ENV *env, uint32_t flags, int is_on)
{
    if (is_on && (flags & ~DB_NOMMAP)) {
        return refuse(env, "DB_ENV->set_flags", "any flag but DB_NOMMAP");
    }
    ENVIRONMENT(env)->flags = is_on ? ENVIRONMENT(env)->flags | flags : ENVIRONMENT(env)->flags & ~flags;
    return 0;
}

static int env_get_flags(DB_ENV *env, uint32_t *flags) { return *flags = ENVIRONMENT(env)->flags, 0; }
static int env_get_open_flags(DB_ENV *env, uint32_t *flags) { return *flags = ENVIRONMENT(env)->open_flags, 0; }
static int env_get_home(DB_ENV *env, const char **home) { return *home = ENVIRONMENT(env)->home, 0; }
static int is_bigendian(void) { return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__; }

int db_env_create(DB_ENV **result, uint32_t flags)
{
    if (result == NULL || flags != 0) {
        return errno = EINVAL;
    }
    struct environment *environment = malloc(sizeof *environment);
    if (environment == NULL) {
        return ENOMEM;
    }
    *environment = (struct environment){
        .public = {
            .env = environment->blank,
            .open = env_open, .close = env_close, .remove = env_remove,
            .set_data_dir = env_set_data_dir, .add_data_dir = env_set_data_dir, .set_alloc = env_set_alloc,
            .set_cachesize = env_set_cachesize, .get_cachesize = env_get_cachesize, .set_cache_max = env_set_cache_max,
            .set_flags = env_set_flags, .get_flags = env_get_flags, .get_open_flags = env_get_open_flags,
            .get_home = env_get_home, .is_bigendian = is_bigendian,
        },
        .allocate = malloc,
        .reallocate = realloc,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    *result = &environment->public;
    add_file_methods_to_environment(*result);
    add_message_methods_to_environment(*result);
    add_refused_methods_to_environment(*result);
    return 0;
}
