/* The table of built-in codecs, and the header that their streams share. */
#include "ppg_codec.h"

#include <string.h>

#include "ppg_bytes.h"

#define EACH_CODEC(X) \
    X(ppg_template)   \
    X(ppg_de)         \
    X(ppg_lossless)   \
    /* end */

#define DECLARE(codec) extern const ppg_codec codec;
#define ADDRESS(codec) &codec,

EACH_CODEC(DECLARE)

static const ppg_codec *const codecs[] = {EACH_CODEC(ADDRESS) NULL};

/* No UTF-8 text holds this byte, so a CSV is never taken for a stream. */
#define MAGIC 0xF5
#define RATE_FOLLOWS 63
/* A header holds the place in this list, so it never changes. */
static const uint16_t common_rates_hz[] = {
    8,   10,  16,  20,  25,  32,  50,  64,   84,   100,  125, 128,
    200, 250, 256, 300, 400, 500, 512, 1000, 1024, 2048, 4096};

const ppg_codec *ppg_codec_at(size_t index)
{
    return index < sizeof codecs / sizeof codecs[0] ? codecs[index] : NULL;
}

const ppg_codec *ppg_codec_find(const char *name)
{
    const ppg_codec *const *codec = codecs;
    while (*codec && strcmp((*codec)->name, name) != 0) codec++;
    return *codec;
}

bool ppg_codec_config_is_sane(const ppg_codec_config *config)
{
    return config->rate_hz >= PPG_CODEC_LOWEST_RATE_HZ &&
           config->rate_hz <= PPG_CODEC_HIGHEST_RATE_HZ && config->level <= PPG_LEVEL_LOOSE;
}

size_t ppg_codec_header(const ppg_codec *codec, const ppg_codec_config *config, uint8_t *message)
{
    uint32_t rate_code = RATE_FOLLOWS;
    for (uint32_t code = 0; code < sizeof common_rates_hz / sizeof common_rates_hz[0]; code++)
        if (config->rate_hz == (float)common_rates_hz[code]) rate_code = code;

    message[0] = MAGIC;
    message[1] = (uint8_t)(PPG_FORMAT_VERSION << 4 | codec->id);
    message[2] = (uint8_t)((codec->model_based ? config->level : 0) << 6 | rate_code);
    if (rate_code != RATE_FOLLOWS) return 3;

    uint32_t bits;
    memcpy(&bits, &config->rate_hz, sizeof bits);
    ppg_put_number(message + 3, 4, bits);
    return 7;
}
