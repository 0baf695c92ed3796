"""Small C methods, such as a team might bring."""

from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "crossings.c"

# Gives window 0 the rate RATE_BPM, after running `on_push` for each block.
TEMPLATE = """
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include "ppg_core.h"
#define RATE_BPM {rate_bpm}
{preamble}
static size_t state_size(const ppg_config *config) {{ return config->rate_hz < 100 ? 16 : 0; }}
static void init(void *state, const ppg_config *config) {{ *(int *)state = 0; }}
static size_t push(void *state, const ppg_block *block) {{ {on_push}; return block->count; }}
static bool take(void *state, ppg_result *result)
{{
    *result = (ppg_result){{{kind}, 0, RATE_BPM}};
    return (*(int *)state)++ == 0;
}}
const ppg_method my_method = {{
    "{name}", {variants}, 60, 30, 0, PPG_KIND_BIT(PPG_HEART_RATE_BPM),
    state_size, init, push, take, NULL
}};
"""


def write_method(folder, **changes):
    parts = {
        "name": "mine",
        "rate_bpm": "61",
        "kind": "PPG_HEART_RATE_BPM",
        "variants": "NULL",
        "preamble": "",
        "on_push": "",
    }
    path = folder / "mine.c"
    path.write_text(TEMPLATE.format(**parts | changes))
    return path
