/* libturbocast: a systematic turbo erasure code for packet-sized symbols.
 *
 * A block is K source symbols of one size, side by side in memory. Symbol indices 0 to K-1 are
 * the source symbols themselves, and the indices from K up are repair symbols.
 *
 * The library does no I/O. A tc_code never changes and may be shared between threads; a
 * tc_decoder belongs to one thread at a time. Buffers need no alignment. */
#ifndef TURBOCAST_H
#define TURBOCAST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define TC_MAX_SOURCE_SYMBOLS 32768

/* Errors are negative. */
enum tc_result {
    TC_OK = 0,      /* done; from a decoder, the block is complete */
    TC_MORE = 1,    /* more symbols are needed */
    TC_EINVAL = -1, /* an argument is out of range; nothing changed */
    TC_ENOMEM = -2, /* out of memory; the call may be repeated */
    TC_ELIMIT = -3, /* the finish would pass its ceiling on work; add symbols and try again */
    TC_EFETCH = -4, /* the caller's fetch function failed */
};

enum tc_family {
    TC_TURBO4 = 0,
    TC_CLASSIC_PR = 1,
    TC_CLASSIC_QC = 2,
};

const char *tc_strerror(int result);

/* "turbo4", "classic-pr" or "classic-qc"; NULL for any other value. */
const char *tc_family_name(enum tc_family family);

/* The number of different repair symbols of a block: at least 2 K. */
uint32_t tc_repair_limit(enum tc_family family, uint32_t k);

/* How many repair symbols to send after the K source symbols so that, when each is lost with
 * probability `loss` (0 to 0.6), at most one turbo4 block in a million fails. */
uint32_t tc_repair_for_loss(enum tc_family family, uint32_t k, double loss);

struct tc_code;

int tc_code_new(struct tc_code **code, enum tc_family family, uint32_t k);
void tc_code_free(struct tc_code *code);
size_t tc_code_memory(const struct tc_code *code);

/* Writes the repair symbols K + first to K + first + count - 1, side by side, to `repair`. */
int tc_encode(const struct tc_code *code, const void *source, size_t symbol_bytes, uint32_t first,
              uint32_t count, void *repair);

struct tc_decoder;

/* The block is decoded into `source`, K * symbol_bytes of the caller's memory. With NULL and 0
 * the decoder follows structure alone, and takes no payloads. `code` must outlive it. */
int tc_decoder_new(struct tc_decoder **decoder, const struct tc_code *code, void *source,
                   size_t symbol_bytes);
void tc_decoder_free(struct tc_decoder *decoder);
size_t tc_decoder_memory(const struct tc_decoder *decoder);

/* Takes a copy of one symbol and propagates. Any order will do, and repeats are harmless.
 * Returns TC_OK once the block is complete, and TC_MORE before. */
int tc_decoder_add(struct tc_decoder *decoder, uint32_t index, const void *symbol);

/* Tries elimination on a block that propagation has left incomplete. After TC_MORE the system
 * is kept, and tc_decoder_add() completes the block as soon as it has full rank. */
int tc_decoder_finish(struct tc_decoder *decoder);

/* Whether source symbol `index` follows from what has arrived. */
bool tc_decoder_knows(const struct tc_decoder *decoder, uint32_t index);

/* Copies repair symbol `index` to `symbol`. Returns false if it cannot. */
typedef bool tc_fetch_fn(void *user, uint32_t index, void *symbol);

/* For payloads kept elsewhere, once a structure-only decoder is complete: `source` holds the
 * source symbols that were added, each in its place, and the others are filled in. `fetch` is
 * asked only for repair symbols that were added. */
int tc_decoder_rebuild(struct tc_decoder *decoder, void *source, size_t symbol_bytes,
                       tc_fetch_fn *fetch, void *user);

#ifdef __cplusplus
}
#endif

#endif
