// The dbopen interface: linked once with our C library, and once with the real db 1.85.
#include "workload.h"

#include <db.h>
#include <fcntl.h>
#include <unistd.h>

static DBT item(Bytes bytes) { return {const_cast<char *>(bytes.data()), bytes.size()}; }
static Bytes bytes(DBT item) { return {static_cast<char *>(item.data), item.size}; }

static void sync_durably(DB *db) {
    require(db->sync(db, 0) == 0, "sync");
#ifdef SYNC_IS_NOT_DURABLE
    require(fdatasync(db->fd(db)) == 0, "fdatasync");
#endif
}

class Dbopen {
  public:
    void open(const Settings &settings) {
        BTREEINFO tree{};
        HASHINFO hash{};
        RECNOINFO records{};
        tree.cachesize = hash.cachesize = records.cachesize = settings["cache"];
        tree.compare = settings["comparer"] ? compare : nullptr;
        db_ = settings["hash"]    ? dbopen(settings.path.c_str(), O_RDWR | O_CREAT, 0666, DB_HASH, &hash)
              : settings["recno"] ? dbopen(settings.path.c_str(), O_RDWR, 0, DB_RECNO, &records)
                                  : dbopen(settings.path.c_str(), O_RDWR | O_CREAT, 0666, DB_BTREE, &tree);
        require(db_, "dbopen");
    }

    void close() { require(db_->close(db_) == 0, "close"); }

    void put(Bytes key, Bytes value, bool) {
        DBT k = item(key), v = item(value);
        require(db_->put(db_, &k, &v, 0) == 0, "put");
    }

    template <class Visit> void get(Bytes key, Visit visit) {
        DBT k = item(key), v;
        require(db_->get(db_, &k, &v, 0) == 0, "get");
        visit(bytes(v));
    }

    void remove(Bytes key) {
        DBT k = item(key);
        require(db_->del(db_, &k, 0) == 0, "del");
    }

    template <class Visit> void scan(Visit visit) { walk({}, R_FIRST, UINT32_MAX, visit); }

    template <class Visit> void seek(Bytes key, uint32_t count, Visit visit) { walk(key, R_CURSOR, count, visit); }

    void sync() { sync_durably(db_); }

  private:
    static int compare(const DBT *left, const DBT *right) {
        return compare_bytes(left->data, left->size, right->data, right->size);
    }

    template <class Visit> void walk(Bytes key, unsigned move, uint32_t count, Visit visit) {
        for (DBT k = item(key), v; count-- > 0 && db_->seq(db_, &k, &v, move) == 0; move = R_NEXT) {
            visit(bytes(v));
        }
    }

    DB *db_ = nullptr;
};

// The recno phases work on a text file that Compare has written and checks afterwards. Each includes open and close.
static void edit_lines(const Settings &settings, const std::string &phase) {
    RECNOINFO info{};
    info.bval = '\n';
    info.cachesize = settings["cache"];
    DB *db = dbopen(settings.path.c_str(), phase == "read" || phase == "replace" ? O_RDONLY : O_RDWR, 0, DB_RECNO, &info);
    require(db, "dbopen");
    recno_t number = 0;
    DBT key{&number, sizeof number}, value, added = item("an added line");
    if (phase == "read") {
        long sum = 0;
        while (db->seq(db, &key, &value, R_NEXT) == 0) {
            const char *line = static_cast<char *>(value.data);
            uint64_t head, tail;
            std::memcpy(&head, line, 8);
            std::memcpy(&tail, line + value.size - 8, 8);
            sum = (sum * 31 + (head ^ tail) + value.size) & INT32_MAX;
        }
        require(sum == settings["sum"], "the lines' checksum");
    } else if (phase == "replace") {
        for (uint32_t count = 0; count < settings["lines"]; count++) {
            number = 1 + count;
            key = {&number, sizeof number};
            require(db->put(db, &key, &added, 0) == 0, "put");
        }
    } else if (phase == "insert") {
        for (uint32_t count = 0, state = 1; count < 10000; count++) {
            number = 1 + ((state = state * 1664525 + 1013904223) >> 8) % settings["lines"];
            key = {&number, sizeof number};
            require(db->put(db, &key, &added, R_IBEFORE) == 0, "insert");
        }
        sync_durably(db);
    } else {
        require(db->seq(db, &key, &value, R_LAST) == 0 && db->put(db, &key, &added, R_IAFTER) == 0, "append");
        sync_durably(db);
    }
    require(db->close(db) == 0, "close");
}

int main(int count, char **arguments) {
    std::vector<std::string> phases;
    Settings settings = parse(count, arguments, phases);
    if (!settings["lines"]) {
        return run<Dbopen>(count, arguments);
    }
    for (const std::string &phase : phases) {
        timed(phase, [&] { return edit_lines(settings, phase), 1; });
    }
    return 0;
}
