/*
 * Enters the engine, in a way that lets a callback leave by longjmp, as Perl's `die` does, or by a C++ exception.
 *
 * The runtime keeps a record of the managed frames on the stack, and a jump over them would make it wrong. So a call that may
 * need callbacks runs on a side stack, and comes back to the program's stack for each one. A jump then leaves the engine's frames
 * whole, and waiting for an answer. The thread's next call tells them that none will come, and they unwind as after any failure.
 */
#undef _FORTIFY_SOURCE /* Its longjmp refuses to change stacks. */
#include "call.h"
#include <setjmp.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

enum { STACK_SIZE = 512 << 10, GUARD_SIZE = 64 << 10, SPARE_STACKS = 16 };

/* It lies at the top of its own mapping. */
struct side_stack {
    jmp_buf host, engine;
    struct call call;
    char message[MESSAGE_SIZE];
    int status;
    struct question *question; /* null once the call has returned */
    bool is_abandoned;

    const DB *db;
    const void *host_frame;
    uint64_t serial;
    struct side_stack *outer;
};

static _Atomic(struct side_stack *) spares[SPARE_STACKS];

/* This thread's unfinished calls. There are several if a callback has called another handle. */
static __thread struct side_stack *innermost;
static __thread uint64_t last_serial;

static __attribute__((noinline)) void switch_stacks(jmp_buf from, jmp_buf to)
{
    if (_setjmp(from) == 0) {
        _longjmp(to, 1);
    }
}

static void serve_calls(void)
{
    for (struct side_stack *stack = innermost;;) {
        switch_stacks(stack->engine, stack->host);
        stack->status = engine_libdb(&stack->call, stack->message);
        stack->question = NULL;
    }
}

bool ask_host(struct question *question)
{
    struct side_stack *stack = innermost;
    if (!stack->is_abandoned) {
        stack->question = question;
        switch_stacks(stack->engine, stack->host);
    }
    return !stack->is_abandoned;
}

static char *mapping_of(struct side_stack *stack)
{
    return (char *)(stack + 1) - STACK_SIZE;
}

/* Runs serve_calls on the innermost stack, up to its first wait. */
static __attribute__((noinline)) void start_serving(void)
{
    ucontext_t start;
    getcontext(&start);
    start.uc_link = NULL;
    start.uc_stack.ss_sp = mapping_of(innermost);
    start.uc_stack.ss_size = STACK_SIZE - sizeof *innermost;
    makecontext(&start, serve_calls, 0);
    if (_setjmp(innermost->host) == 0) {
        setcontext(&start);
    }
}

static struct side_stack *push_stack(void)
{
    struct side_stack *stack = NULL;
    for (size_t i = 0; stack == NULL && i < SPARE_STACKS; i++) {
        stack = atomic_exchange(&spares[i], NULL);
    }
    bool is_new = stack == NULL;
    if (is_new) {
        char *mapping = mmap(NULL, STACK_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
        if (mapping == MAP_FAILED) {
            return NULL;
        }
        mprotect(mapping, GUARD_SIZE, PROT_NONE);
        stack = (struct side_stack *)(mapping + STACK_SIZE) - 1;
    }
    stack->is_abandoned = false;
    stack->message[0] = '\0';
    stack->serial = ++last_serial;
    stack->outer = innermost;
    innermost = stack;
    if (is_new) {
        start_serving();
    }
    return stack;
}

static void pop_stack(void)
{
    struct side_stack *stack = innermost;
    innermost = stack->outer;
    for (size_t i = 0; stack != NULL && i < SPARE_STACKS; i++) {
        stack = atomic_exchange(&spares[i], stack);
    }
    if (stack != NULL) {
        munmap(mapping_of(stack), STACK_SIZE);
    }
}

/* Ends the calls that began after the one with this serial number. */
static void abandon_calls_after(uint64_t serial)
{
    while (innermost != NULL && innermost->serial > serial) {
        innermost->is_abandoned = true;
        switch_stacks(innermost->host, innermost->engine);
        pop_stack();
    }
}

/* A callback has been left if its caller's frame is gone, or if its handle is called again, which it may not do itself. */
static void abandon_left_calls(const DB *db, const void *frame)
{
    uint64_t kept = last_serial;
    for (struct side_stack *stack = innermost; stack != NULL; stack = stack->outer) {
        if (stack->db == db || (uintptr_t)stack->host_frame <= (uintptr_t)frame) {
            kept = stack->serial - 1;
        }
    }
    abandon_calls_after(kept);
}

static int call_on_side_stack(DB *db, const void *frame, const struct call *call, char message[MESSAGE_SIZE])
{
    struct side_stack *stack = push_stack();
    if (stack == NULL) {
        return ENOMEM;
    }
    stack->call = *call;
    stack->db = db;
    stack->host_frame = frame;
    uint64_t serial = stack->serial;
    for (switch_stacks(stack->host, stack->engine); stack->question != NULL; switch_stacks(stack->host, stack->engine)) {
        struct question question = *stack->question;
        is_in_engine = 0;
        answer(db, &question);
        is_in_engine = 1;
        abandon_calls_after(serial);
        if (innermost == NULL || innermost->serial != serial) {
            return EALREADY; /* The callback has called its own handle after all. */
        }
        stack->question->answer = question.answer;
    }
    int status = stack->status;
    strcpy(message, stack->message);
    pop_stack();
    return status;
}

int call_engine(DB *db, bool may_ask, const struct call *call, char message[MESSAGE_SIZE])
{
    if (is_in_engine) {
        return EALREADY;
    }
    is_in_engine = 1;
    const void *frame = __builtin_frame_address(0);
    if (innermost != NULL) {
        abandon_left_calls(db, frame);
    }
    int status = may_ask ? call_on_side_stack(db, frame, call, message) : engine_libdb(call, message);
    is_in_engine = 0;
    return status;
}

/* A handle that is still in a call could not be synced as the process ends. */
__attribute__((destructor)) static void abandon_all_calls(void)
{
    if (!is_in_engine) {
        is_in_engine = 1;
        abandon_calls_after(0);
        is_in_engine = 0;
    }
}
