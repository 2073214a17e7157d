/*
 * Keeps the .NET runtime from changing the state of the host: the C program that has loaded this library.
 *
 * The linker sends this library's calls of NAME to __wrap_NAME (see the project file). The host's own calls are untouched.
 */
#define _GNU_SOURCE
#include "engine.h"
#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"

/* Signals. The runtime would ignore SIGPIPE, and handle SIGSEGV, SIGFPE and SIGRTMIN. It gets none of them. */

int __wrap_sigaction(int number, const struct sigaction *action, struct sigaction *previous)
{
    if (previous != NULL) {
        *previous = (struct sigaction){.sa_handler = SIG_DFL};
    }
    return 0;
}

sighandler_t __wrap_signal(int number, sighandler_t handler)
{
    return SIG_DFL;
}

/*
 * The garbage collector sends SIGRTMIN to stop other threads. When that fails, it waits until they return from the engine or make
 * a system call.
 */
int __wrap_pthread_kill(pthread_t thread, int number)
{
    return EAGAIN;
}

/*
 * Threads. The runtime starts one for finalizers. It would receive the host's signals, outlive the host's pthread_exit, and leave
 * a forked child waiting for it. The engine needs no finalizers, so report success without starting it.
 */
int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *), void *argument)
{
    static atomic_flag has_asked = ATOMIC_FLAG_INIT;
    return atomic_flag_test_and_set(&has_asked) ? EAGAIN : 0;
}

/*
 * At a thread's first call the runtime asks for the bounds of its stack, and crashes if there is no memory for the answer. A part
 * of the stack will do, since the engine never asks how much of it is left.
 */
int __real_pthread_getattr_np(pthread_t thread, pthread_attr_t *attributes);

int __wrap_pthread_getattr_np(pthread_t thread, pthread_attr_t *attributes)
{
    if (__real_pthread_getattr_np(thread, attributes) == 0) {
        return 0;
    }
    size_t size = (size_t)PTHREAD_STACK_MIN;
    pthread_attr_init(attributes);
    return pthread_attr_setstack(attributes, (char *)__builtin_frame_address(0) - size, size);
}

/*
 * The runtime detaches an exiting thread in a pthread key's destructor, and aborts if that thread calls it again. Delay that by
 * one round of destructors, so that the host's own can still close their databases.
 */
int __real_pthread_key_create(pthread_key_t *key, void (*destructor)(void *));

static pthread_key_t runtime_key;
static void (*detach_thread)(void *);

static void detach_thread_next_round(void *thread)
{
    static __thread int has_waited;
    if (has_waited++ || pthread_setspecific(runtime_key, thread) != 0) {
        detach_thread(thread);
    }
}

int __wrap_pthread_key_create(pthread_key_t *key, void (*destructor)(void *))
{
    if (detach_thread != NULL || destructor == NULL) {
        return __real_pthread_key_create(key, destructor);
    }
    int error = __real_pthread_key_create(&runtime_key, detach_thread_next_round);
    detach_thread = destructor;
    *key = runtime_key;
    return error;
}

/* Random bytes. The runtime would reseed the host's drand48, and keep a descriptor that a daemon closes and reuses. */

int __wrap_minipal_get_cryptographically_secure_random_bytes(uint8_t *bytes, int32_t length)
{
    while (length > 0) {
        ssize_t got = getrandom(bytes, (size_t)length, 0);
        if (got > 0) {
            bytes += got;
            length -= (int32_t)got;
        } else if (errno != EINTR) {
            return -1;
        }
    }
    return 0;
}

void __wrap_minipal_get_non_cryptographically_secure_random_bytes(uint8_t *bytes, int32_t length)
{
    __wrap_minipal_get_cryptographically_secure_random_bytes(bytes, length);
}

/* Memory. A runtime that finds no room to start in aborts the process. */
static atomic_int is_prepared;

/* Forks. After one, a close must leave its locks and side files to any process that shares them. */
static atomic_int has_forked;

static void note_fork(void)
{
    has_forked = 1;
}

int host_has_forked(void)
{
    return has_forked;
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(note_fork, NULL, NULL);
}

int prepare_runtime(void)
{
    if (plan_heap_range() == NULL) {
        errno = ENOMEM;
        return -1;
    }
    is_prepared = 1;
    return 0;
}

/* The environment. Hide DOTNET_ variables, which are meant for other programs. In a set-user-ID host, hide all. */
char *__wrap_getenv(const char *name)
{
    if (strcmp(name, "DOTNET_GCRegionRange") == 0) {
        return plan_heap_range();
    }
    return strncmp(name, "DOTNET_", strlen("DOTNET_")) == 0 ? NULL : secure_getenv(name);
}

/*
 * Exit. A destructor runs after the host's atexit handlers and static destructors, which may still use their databases. Its
 * priority makes it the last of this library's too.
 */
__attribute__((destructor(101))) static void close_databases(void)
{
    if (is_prepared) {
        (void)ENGINE(engine_close_all());
    }
}
