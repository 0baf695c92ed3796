/* The table of built-in methods. A new method is a C file and a line here. */
#include <string.h>

#include "ppg_core.h"

#define EACH_METHOD(X) \
    X(ppg_spectral)    \
    X(ppg_sparse)      \
    X(ppg_ssa)         \
    X(ppg_motion)      \
    X(ppg_rest)        \
    X(ppg_beats)       \
    X(ppg_correlate)   \
    /* end */

#define DECLARE(method) extern const ppg_method method;
#define ADDRESS(method) &method,

EACH_METHOD(DECLARE)

static const ppg_method *const methods[] = {EACH_METHOD(ADDRESS) NULL};

const ppg_method *ppg_method_at(size_t index)
{
    return index < sizeof methods / sizeof methods[0] ? methods[index] : NULL;
}

const ppg_method *ppg_method_find(const char *name)
{
    const ppg_method *const *method = methods;
    while (*method && strcmp((*method)->name, name) != 0) method++;
    return *method;
}
