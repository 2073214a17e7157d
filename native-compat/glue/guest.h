/* What keeps the .NET runtime a guest in the process. Both libraries have it. */
#ifndef GUEST_H
#define GUEST_H

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>

#pragma GCC visibility push(hidden)

/* Call before opening anything. Gives -1, with errno set, if the runtime would have no room to start. */
int prepare_runtime(void);

/* The size of the garbage collector's range, in hexadecimal as it reads it. Null if there is no room. */
char *plan_heap_range(void);

/* Pages that are mapped early. Moving a few of them to a vacant place needs no more addresses. */
bool set_spare_pages_aside(void);
bool move_spare_pages(char *address, size_t size);

/* Set while this thread runs managed code. A signal handler that entered the runtime then would abort the process. */
extern __thread volatile sig_atomic_t is_in_engine;

#pragma GCC visibility pop

#endif
