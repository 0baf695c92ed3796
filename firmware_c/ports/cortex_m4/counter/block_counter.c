/* Runs on the host, as Unicorn's hook for each block of straight-line code that it executes. The
 * same hook in Python would make the emulation about a hundred times slower. */
#include <stdint.h>

typedef struct {
    uint64_t halfwords;
    /* For each halfword of flash, how often a block began there, and how often one ended just
     * before it. Each has `halfwords` + 1 entries. */
    uint64_t *begun, *ended;
    uint64_t jumps; /* blocks that did not follow on from the last */
    uint64_t last_end;
} block_counts;

void count_block(void *engine, uint64_t address, uint32_t size, void *user_data);

void count_block(void *engine, uint64_t address, uint32_t size, void *user_data)
{
    block_counts *counts = user_data;
    const uint64_t first = address / 2, end = first + size / 2;
    (void)engine;
    if (end > counts->halfwords) return;
    counts->begun[first]++;
    counts->ended[end]++;
    counts->jumps += first != counts->last_end;
    counts->last_end = end;
}
