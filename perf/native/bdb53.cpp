// Berkeley DB 5.3 at its fastest: no environment, so no log and no locks, and not crash-safe. Its sync does call fsync.
#include "workload.h"

#include <db.h>

class BerkeleyDb {
  public:
    void open(const Settings &settings) {
        check(db_create(&db_, nullptr, 0));
        check(db_->set_cachesize(db_, 0, settings["cache"], 1));
        DBTYPE type = settings["hash"] ? DB_HASH : settings["recno"] ? DB_RECNO : DB_BTREE;
        check(db_->open(db_, nullptr, settings.path.c_str(), nullptr, type, DB_CREATE, 0666));
    }

    void close() { check(db_->close(db_, 0)); }

    void put(Bytes key, Bytes value, bool) {
        DBT k = item(key), v = item(value);
        check(db_->put(db_, nullptr, &k, &v, 0));
    }

    template <class Visit> void get(Bytes key, Visit visit) {
        DBT k = item(key), v{};
        check(db_->get(db_, nullptr, &k, &v, 0));
        visit(Bytes(static_cast<char *>(v.data), v.size));
    }

    void sync() { check(db_->sync(db_, 0)); }

    template <class Visit> void scan(Visit visit) {
        DBC *cursor;
        check(db_->cursor(db_, nullptr, &cursor, 0));
        for (DBT k{}, v{}; cursor->get(cursor, &k, &v, DB_NEXT) == 0;) {
            visit(Bytes(static_cast<char *>(v.data), v.size));
        }
        check(cursor->close(cursor));
    }

    void remove(Bytes) { unmeasured(); }
    template <class Visit> void seek(Bytes, uint32_t, Visit) { unmeasured(); }

  private:
    static void check(int status) { require(status == 0, status ? db_strerror(status) : ""); }
    static void unmeasured() { require(false, "this peer is measured on fill, get and scan only"); }

    static DBT item(Bytes bytes) {
        DBT item{};
        item.data = const_cast<char *>(bytes.data());
        item.size = bytes.size();
        return item;
    }

    DB *db_ = nullptr;
};

int main(int count, char **arguments) { return run<BerkeleyDb>(count, arguments); }
