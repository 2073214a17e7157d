/* plugin-host LIBRARY: loads and unloads the library, as an interpreter does with a module, and leaves a handle open. */
#include <db.h>
#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    for (char round = 'a'; argc == 2 && round <= 'c'; round++) {
        void *library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
        if (library == NULL) {
            fputs(dlerror(), stderr);
            return 1;
        }
        __typeof__(dbopen) *open_database = (__typeof__(dbopen) *)dlsym(library, "dbopen");
        DB *db = open_database("plugin.db", O_RDWR | O_CREAT, 0644, DB_BTREE, NULL);
        DBT item = {&round, 1};
        if (db == NULL || db->put(db, &item, &item, 0) != 0 || (round < 'c' && db->close(db) != 0) || dlclose(library) != 0) {
            perror("plugin.db");
            return 1;
        }
    }
    return 0;
}
