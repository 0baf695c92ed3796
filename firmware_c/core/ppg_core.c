#include "ppg_core.h"

void ppg_block_skip(ppg_block *block, size_t count)
{
    block->count -= count;
    block->ppg += count;
    if (block->ppg2) block->ppg2 += count;
    if (block->acc_g) block->acc_g += 3 * count;
    if (block->tick) block->tick += count;
}

size_t ppg_feed(const ppg_method *method, void *state, ppg_block *block, ppg_result *results,
                size_t capacity)
{
    size_t taken = 0;
    for (;;) {
        while (taken < capacity && method->take(state, &results[taken])) taken++;
        if (taken == capacity || block->count == 0) return taken;
        ppg_block_skip(block, method->push(state, block));
    }
}
