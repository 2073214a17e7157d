/*
 * Enters the engine, in a way that lets a callback leave by longjmp, as Perl's `die` does.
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

enum { STACK_SIZE = 512 << 10, GUARD_SIZE = 64 << 10, SPARE_STACKS = 16 };

/* It lies at the top of its own mapping, and the stack grows down from it. */
struct side_stack {
    _Alignas(16) struct call call;
    char message[MESSAGE_SIZE];
    int status;

    const DB *db;
    const void *host_frame; /* of call_engine */
    void *host_top;         /* where callbacks run */
    uint64_t serial;
    struct side_stack *outer;

    struct question *question;
    jmp_buf *caller;
    jmp_buf asker, abandoner;
    bool is_abandoned;
};

static _Atomic(struct side_stack *) spares[SPARE_STACKS];

/* This thread's unfinished calls. There are several if a callback has called another handle. */
static __thread struct side_stack *innermost;
static __thread uint64_t last_serial;

/* Notes the top of the present stack, and calls a function on another. Unlike a jump, a call keeps returns predictable. */
__attribute__((visibility("hidden")))
void call_on_stack(struct side_stack *, void (*)(struct side_stack *), void *top, void **old);
__asm__(".pushsection .text\n"
        "call_on_stack: .cfi_startproc\n"
        "    push %rbp; .cfi_def_cfa_offset 16; .cfi_offset %rbp, -16\n"
        "    mov %rsp, %rbp; .cfi_def_cfa_register %rbp\n"
        "    mov %rsp, (%rcx)\n"
        "    mov %rdx, %rsp\n"
        "    call *%rsi\n"
        "    leave; .cfi_def_cfa %rsp, 8\n"
        "    ret; .cfi_endproc\n"
        ".popsection");

static char *mapping_of(struct side_stack *stack)
{
    return (char *)(stack + 1) - STACK_SIZE;
}

static struct side_stack *push_stack(void)
{
    struct side_stack *stack = NULL;
    for (size_t i = 0; stack == NULL && i < SPARE_STACKS; i++) {
        stack = atomic_exchange(&spares[i], NULL);
    }
    if (stack == NULL) {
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
    return innermost = stack;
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

static __attribute__((noinline)) void abandon_innermost(void)
{
    innermost->is_abandoned = true;
    if (_setjmp(innermost->abandoner) == 0) {
        _longjmp(innermost->asker, 1);
    }
    pop_stack();
}

/* Ends the calls that began after the one with this serial number. */
static void abandon_calls_after(uint64_t serial)
{
    while (innermost != NULL && innermost->serial > serial) {
        abandon_innermost();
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

/* On the program's stack. */
static void run_callback(struct side_stack *stack)
{
    uint64_t serial = stack->serial;
    jmp_buf *caller = stack->caller;
    is_in_engine = 0;
    int64_t result = answer(stack->question);
    is_in_engine = 1;
    abandon_calls_after(serial);
    if (innermost == NULL || innermost->serial != serial) {
        _longjmp(*caller, 1); /* It has called its own handle after all, so there is no engine to return to. */
    }
    stack->question->answer = result;
}

bool ask_host(struct question *question)
{
    struct side_stack *stack = innermost;
    void *unused;
    if (stack == NULL || (uintptr_t)question - (uintptr_t)mapping_of(stack) >= STACK_SIZE || stack->is_abandoned) {
        return false;
    }
    if (_setjmp(stack->asker) != 0) {
        return false;
    }
    stack->question = question;
    call_on_stack(stack, run_callback, stack->host_top, &unused);
    return true;
}

/* On the side stack. */
static void run_engine(struct side_stack *stack)
{
    stack->status = engine_libdb(&stack->call, stack->message);
    if (stack->is_abandoned) {
        _longjmp(stack->abandoner, 1);
    }
}

static int call_on_side_stack(DB *db, const void *frame, const struct call *call, char message[MESSAGE_SIZE])
{
    jmp_buf caller;
    if (_setjmp(caller) != 0) {
        return EALREADY;
    }
    struct side_stack *stack = push_stack();
    if (stack == NULL) {
        return ENOMEM;
    }
    stack->call = *call;
    stack->db = db;
    stack->host_frame = frame;
    stack->caller = &caller;
    call_on_stack(stack, run_engine, stack, &stack->host_top);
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
