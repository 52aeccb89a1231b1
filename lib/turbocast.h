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

#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

#define TC_MAX_SOURCE_SYMBOLS 32768
#define TC_MAX_SYMBOL_BYTES (1 << 24)

/* The ceiling on the finish: the most unknowns that it solves for by dense elimination. */
#define TC_MAX_INACTIVE 4096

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

/* The library's release, such as "1.0.0". */
const char *tc_version(void);

/* A short sentence for any value; never NULL. */
const char *tc_strerror(int result);

/* The XOR kernel in use: "c", "avx2", "avx512" or "neon". All give the same bytes. */
const char *tc_kernel_name(void);

/* The kernels that this CPU can run, slowest first, from position 0; NULL past the last. */
const char *tc_kernel_available(size_t position);

/* Forces a kernel on the whole process, or with NULL goes back to the fastest. Safe at any time.
 * TC_EINVAL: no such kernel on this CPU. */
int tc_kernel_select(const char *name);

/* "turbo4", "classic-pr" or "classic-qc"; NULL for any other value. */
const char *tc_family_name(enum tc_family family);

/* The number of different repair symbols of a block: at least 2 K, and for turbo4 at least 4 K.
 * 0 if an argument is out of range. */
uint32_t tc_repair_limit(enum tc_family family, uint32_t k);

/* How many repair symbols to send after the K source symbols so that, when each is lost with
 * probability `loss` (0 to 0.6), at most one turbo4 block in a million fails, given the
 * finish. The classic codes have an error floor, and get a best effort with no such promise.
 * Never more than tc_repair_limit(). */
uint32_t tc_repair_for_loss(enum tc_family family, uint32_t k, double loss);

struct tc_code;

/* K is 1 to TC_MAX_SOURCE_SYMBOLS. On failure *code is NULL. */
int tc_code_new(struct tc_code **code, enum tc_family family, uint32_t k);

/* A classic code on other constituents than (07, 05), such as (013, 015) or (017, 015). The two
 * polynomials differ, are odd, and have the same degree, 2 or 3. */
int tc_code_new_rsc(struct tc_code **code, enum tc_family family, uint32_t k, uint32_t feedback,
                    uint32_t forward);

/* As tc_repair_limit(), and right for tc_code_new_rsc() too. */
uint32_t tc_code_repair_limit(const struct tc_code *code);

/* Destructors accept NULL. The _memory functions give the bytes of heap held now. */
void tc_code_free(struct tc_code *code);
size_t tc_code_memory(const struct tc_code *code);

/* Writes the repair symbols K + first to K + first + count - 1, side by side, to `repair`.
 * A call reads the block once for each branch that it touches, so ask for many at once.
 * TC_EINVAL: first + count passes the repair limit. */
int tc_encode(const struct tc_code *code, const void *source, size_t symbol_bytes, uint32_t first,
              uint32_t count, void *repair);

struct tc_decoder;

/* The block is decoded into `source`, K * symbol_bytes of the caller's memory. With NULL and 0
 * the decoder follows structure alone, and takes no payloads. `code` must outlive it. */
int tc_decoder_new(struct tc_decoder **decoder, const struct tc_code *code, void *source,
                   size_t symbol_bytes);
void tc_decoder_free(struct tc_decoder *decoder);
size_t tc_decoder_memory(const struct tc_decoder *decoder);

/* Forgets every symbol, ready for another block in the same memory. */
void tc_decoder_reset(struct tc_decoder *decoder);

/* Takes a copy of one symbol and propagates. Any order will do, and repeats are harmless. A source
 * symbol may already lie in its place in `source`. Returns TC_OK once the block is complete, from
 * when on symbols are ignored, and TC_MORE before. After an error, a structure-only decoder has
 * not taken the symbol. */
int tc_decoder_add(struct tc_decoder *decoder, uint32_t index, const void *symbol);

/* Tries elimination on a block that propagation has left incomplete. After TC_MORE the system
 * is kept, and tc_decoder_add() completes the block as soon as it has full rank.
 * With fewer than K symbols it returns TC_MORE at once. TC_ELIMIT: see TC_MAX_INACTIVE. */
int tc_decoder_finish(struct tc_decoder *decoder);

/* How many unknowns the last finish left to dense elimination; 0 if there was none. */
uint32_t tc_decoder_inactive(const struct tc_decoder *decoder);

/* Whether source symbol `index` follows from what has arrived: by propagation, or after a finish
 * by any means. The first call may allocate; if that fails, only added symbols count. */
bool tc_decoder_knows(const struct tc_decoder *decoder, uint32_t index);

/* Puts a known source symbol in its place in `source` before the block is complete. TC_MORE: it
 * is not known yet. A call that has to decode brings out every known symbol, at about the cost of
 * encoding the block. TC_EINVAL for a structure-only decoder. */
int tc_decoder_recover(struct tc_decoder *decoder, uint32_t index);

/* Copies repair symbol `index` to `symbol`. Returns false if it cannot. */
typedef bool tc_fetch_fn(void *user, uint32_t index, void *symbol);

/* For payloads kept elsewhere, once a structure-only decoder is complete: `source` holds the
 * source symbols that were added, each in its place, and the others are filled in. `fetch` is
 * asked only for repair symbols that were added, perhaps more than once. TC_MORE: the decoder is
 * not complete. Scratch for payloads is at most 1.25 blocks, or for small blocks 256 KiB, given
 * symbols of 256 bytes or more; with no symbol missing, nothing is done. After an error the added
 * symbols are intact, and the call may be repeated. */
int tc_decoder_rebuild(struct tc_decoder *decoder, void *source, size_t symbol_bytes,
                       tc_fetch_fn *fetch, void *user);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif
