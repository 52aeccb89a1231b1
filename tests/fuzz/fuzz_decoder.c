/* The decoder's interface, in any order of calls. A decoder with payloads and one that follows
 * structure alone get the same symbols: they must agree, and all that they yield must be right. */
#include "lib/turbocast.h"
#include "tests/fuzz/fuzz.h"

#include <stdlib.h>

#define MOST_STEPS 24

struct trial {
    struct reader in;
    uint32_t k;
    uint32_t symbols;
    size_t symbol_bytes;
    uint8_t *truth; /* the source, then every repair symbol */
    uint8_t *decoded;
    bool *added;
    uint32_t added_count;
    bool complete;
    struct tc_decoder *full;
    struct tc_decoder *bare;
};

static const uint8_t *true_symbol(const struct trial *trial, uint32_t index)
{
    return trial->truth + index * trial->symbol_bytes;
}

static void note_results(struct trial *trial, int full, int bare)
{
    REQUIRE(full == bare && (full == TC_OK || (full == TC_MORE && !trial->complete)));
    if (full == TC_OK && !trial->complete) {
        REQUIRE(trial->added_count >= trial->k);
        REQUIRE(memcmp(trial->decoded, trial->truth, trial->k * trial->symbol_bytes) == 0);
    }
    trial->complete = full == TC_OK;
}

static void add_symbols(struct trial *trial)
{
    const uint32_t first = fuzz_below(&trial->in, trial->symbols);
    const uint32_t step = 1 + get_u32(&trial->in, 1);
    const uint32_t count = 1 + fuzz_below(&trial->in, trial->k + 8);

    for (uint32_t i = 0; i < count; i++) {
        const uint32_t index = (first + i * step) % trial->symbols;
        if (!trial->complete && !trial->added[index]) {
            trial->added[index] = true;
            trial->added_count++;
        }
        const int full = tc_decoder_add(trial->full, index, true_symbol(trial, index));
        note_results(trial, full, tc_decoder_add(trial->bare, index, NULL));
    }
}

static void finish(struct trial *trial)
{
    const int full = tc_decoder_finish(trial->full);
    note_results(trial, full, tc_decoder_finish(trial->bare));
}

static void recover(struct trial *trial)
{
    const uint32_t index = fuzz_below(&trial->in, trial->k);
    const bool known = tc_decoder_knows(trial->full, index);

    REQUIRE(known == tc_decoder_knows(trial->bare, index) && (known || !trial->added[index]));
    REQUIRE(tc_decoder_recover(trial->full, index) == (known ? TC_OK : TC_MORE));
    REQUIRE(!known || memcmp(trial->decoded + index * trial->symbol_bytes,
                             true_symbol(trial, index), trial->symbol_bytes) == 0);
}

static bool fetch(void *user, uint32_t index, void *symbol)
{
    const struct trial *trial = user;

    REQUIRE(index >= trial->k && index < trial->symbols && trial->added[index]);
    memcpy(symbol, true_symbol(trial, index), trial->symbol_bytes);
    return true;
}

static bool fetch_nothing(void *user, uint32_t index, void *symbol)
{
    (void)user;
    (void)index;
    (void)symbol;
    return false;
}

static void rebuild(struct trial *trial)
{
    const size_t bytes = trial->symbol_bytes;
    uint8_t *block = fuzz_noise(trial->k * bytes, 2);

    for (uint32_t i = 0; i < trial->k; i++)
        if (trial->added[i])
            memcpy(block + i * bytes, true_symbol(trial, i), bytes);
    if (fuzz_below(&trial->in, 2))
        tc_decoder_rebuild(trial->bare, block, bytes, fetch_nothing, NULL);
    const int result = tc_decoder_rebuild(trial->bare, block, bytes, fetch, trial);
    REQUIRE(result == (trial->complete ? TC_OK : TC_MORE));
    REQUIRE(!trial->complete || memcmp(block, trial->truth, trial->k * bytes) == 0);
    free(block);
}

/* The receiver does not write received symbols to disk again, so even false ones must stay. */
static void rebuild_from_noise(struct trial *trial)
{
    const size_t bytes = trial->symbol_bytes;
    uint8_t *noise = fuzz_noise(trial->k * bytes, 3);
    uint8_t *block = fuzz_copy(noise, trial->k * bytes);

    tc_decoder_rebuild(trial->bare, block, bytes, fetch, trial);
    for (uint32_t i = 0; i < trial->k; i++)
        REQUIRE(!trial->added[i] || memcmp(block + i * bytes, noise + i * bytes, bytes) == 0);
    free(block);
    free(noise);
}

static void reset(struct trial *trial)
{
    tc_decoder_reset(trial->full);
    tc_decoder_reset(trial->bare);
    memset(trial->decoded, 0xa5, trial->k * trial->symbol_bytes);
    memset(trial->added, 0, trial->symbols);
    trial->added_count = 0;
    trial->complete = false;
}

static void misuse(struct trial *trial)
{
    const uint32_t number = (uint32_t)fuzz_number(&trial->in);
    const uint32_t past = max_u32(number, trial->symbols);
    struct tc_code *code = NULL;

    REQUIRE(tc_decoder_add(trial->full, past, trial->truth) == TC_EINVAL);
    REQUIRE(tc_decoder_add(trial->full, 0, NULL) == TC_EINVAL);
    REQUIRE(tc_decoder_recover(trial->full, max_u32(number, trial->k)) == TC_EINVAL);
    REQUIRE(tc_decoder_recover(trial->bare, 0) == TC_EINVAL);
    REQUIRE(!tc_decoder_knows(trial->bare, past));
    REQUIRE(tc_code_new(&code, TC_TURBO4, max_u32(number, TC_MAX_SOURCE_SYMBOLS + 1)) == TC_EINVAL);
    REQUIRE(tc_code_new(&code, (enum tc_family)max_u32(number, 3), 1) == TC_EINVAL && !code);
}

static struct tc_code *choose_code(struct trial *trial)
{
    struct reader *in = &trial->in;
    const enum tc_family family = (enum tc_family)fuzz_below(in, TC_CLASSIC_QC + 1);
    struct tc_code *code = NULL;

    /* Large blocks are slow, so they are rare. */
    const uint32_t size = get_u32(in, 1);
    trial->k = 1 + fuzz_below(in, size == 200 ? 1100 : size % 4 == 0 ? 280 : 100);
    if (fuzz_below(in, 4) == 3) {
        const uint32_t feedback = fuzz_below(in, 32);
        const int result = tc_code_new_rsc(&code, family, trial->k, feedback, fuzz_below(in, 32));
        REQUIRE(result == (code ? TC_OK : TC_EINVAL));
    }
    REQUIRE(code || tc_code_new(&code, family, trial->k) == TC_OK);
    return code;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const steps[])(struct trial *) = {add_symbols, add_symbols, add_symbols, finish,
                                                    recover,     rebuild,     reset,       misuse};
    struct trial trial = {.in = reader_of(data, size)};
    struct tc_code *code = choose_code(&trial);
    const uint32_t repairs = tc_code_repair_limit(code);
    const size_t bytes = 1 + fuzz_below(&trial.in, trial.k > 256 ? 8 : 200);

    trial.symbols = trial.k + repairs;
    trial.symbol_bytes = bytes;
    trial.truth = fuzz_noise(trial.symbols * bytes, 1);
    trial.decoded = fuzz_noise(trial.k * bytes, 2);
    trial.added = calloc(trial.symbols, sizeof *trial.added);
    REQUIRE(trial.added);
    REQUIRE(tc_encode(code, trial.truth, bytes, 1, repairs, trial.decoded) == TC_EINVAL);
    REQUIRE(tc_encode(code, trial.truth, bytes, 0, repairs, trial.truth + trial.k * bytes) ==
            TC_OK);
    REQUIRE(tc_decoder_new(&trial.full, code, trial.decoded, bytes) == TC_OK);
    REQUIRE(tc_decoder_new(&trial.bare, code, NULL, 0) == TC_OK);

    for (unsigned i = 0; i < MOST_STEPS && !trial.in.overrun; i++)
        steps[fuzz_below(&trial.in, COUNT_OF(steps))](&trial);
    finish(&trial);
    rebuild(&trial);
    rebuild_from_noise(&trial);

    tc_decoder_free(trial.full);
    tc_decoder_free(trial.bare);
    tc_code_free(code);
    free(trial.truth);
    free(trial.decoded);
    free(trial.added);
    return 0;
}
