/* The engine calls the C program through these. A callback runs outside managed code, so it may use other databases. */
#include "engine.h"

#define OUTSIDE_ENGINE(statement) (is_in_engine = 0, (statement), is_in_engine = 1)

int host_compare(int (*compare)(const DBT *, const DBT *), DBT first, DBT second)
{
    int order;
    OUTSIDE_ENGINE(order = compare(&first, &second));
    return order;
}

size_t host_prefix(size_t (*prefix)(const DBT *, const DBT *), DBT first, DBT second)
{
    size_t length;
    OUTSIDE_ENGINE(length = prefix(&first, &second));
    return length;
}

uint32_t host_hash(uint32_t (*hash)(const void *, size_t), DBT key)
{
    uint32_t value;
    OUTSIDE_ENGINE(value = hash(key.data, key.size));
    return value;
}

void host_filter(page_filter *filter, void *cookie, pgno_t number, void *page)
{
    OUTSIDE_ENGINE(filter(cookie, number, page));
}
