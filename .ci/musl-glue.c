/* .NET needs a C++ library, and Debian has one only for glibc. This is what that library asks for and musl lacks. */
#define _GNU_SOURCE
#include <link.h>
#include <locale.h>
#include <stdlib.h>
#include <time.h>

struct found_object {
    unsigned long long flags;
    void *start, *end, *link_map, *unwind_table;
};

struct search {
    ElfW(Addr) address;
    struct found_object *found;
};

static int look_in(struct dl_phdr_info *object, size_t size, void *argument)
{
    struct search *search = argument;
    int has_address = 0;
    *search->found = (struct found_object){ 0 };
    for (const ElfW(Phdr) *part = object->dlpi_phdr; part < object->dlpi_phdr + object->dlpi_phnum; part++) {
        ElfW(Addr) start = object->dlpi_addr + part->p_vaddr;
        has_address |= part->p_type == PT_LOAD && search->address - start < part->p_memsz;
        if (part->p_type == PT_GNU_EH_FRAME)
            search->found->unwind_table = (void *)start;
    }
    return has_address;
}

/* C++ exceptions find their handlers with this. */
int _dl_find_object(void *address, struct found_object *found)
{
    return dl_iterate_phdr(look_in, &(struct search){ (ElfW(Addr))address, found }) ? 0 : -1;
}

size_t __strftime_l(char *text, size_t size, const char *format, const struct tm *time, locale_t locale)
{
    return strftime_l(text, size, format, time, locale);
}

/* The runtime's threads then leak a little when they end. */
int __cxa_thread_atexit_impl(void (*destroy)(void *), void *object, void *library) { return 0; }

unsigned arc4random(void) { return (unsigned)mrand48(); }

int __cpu_indicator_init(void) { return 0; }

unsigned __cpu_model[4];
char __libc_single_threaded;
