/* A sender with no schedule and no scruples: any symbol of any block, with checks that hold. */
#ifndef TESTS_FUZZ_SAMPLE_H
#define TESTS_FUZZ_SAMPLE_H

#include "proto/table.h"
#include "proto/trailer.h"
#include "proto/wire.h"
#include "tests/fuzz/fuzz.h"

#define SAMPLE_MAX_SYMBOL_BYTES 160

/* A small object, with its bytes. */
struct sample {
    struct object object;
    uint8_t *data;
    size_t bytes;
    size_t content_bytes;
    uint32_t stride_bytes; /* of a stream's blocks */
    uint32_t symbol_bytes;
};

/* One block, proved and ready to be encoded. */
struct sealed {
    struct wire_header header;
    struct trailer trailer;
    struct tc_code *code;
    uint8_t *data;
};

/* The sender's key. */
const struct key *sample_key(void);

/* Takes over `data`. The input chooses the code and the geometry, and whether it is a stream. */
struct sample sample_of(struct reader *in, uint64_t id, bool keyed, uint8_t *data, size_t bytes,
                        size_t content_bytes);

/* One file of seeded bytes, with its table. */
struct sample sample_file(struct reader *in, uint64_t id, bool keyed, const char *name,
                          size_t content_bytes);
void sample_free(struct sample *sample);

uint32_t sample_block_count(const struct sample *sample);
struct sealed sample_block(const struct sample *sample, uint32_t number);

/* Proves the block again, after a change to its header or its trailer. */
void sealed_prove(struct sealed *sealed, const struct key *key);
void sealed_free(struct sealed *sealed);

/* The number of different symbols. */
uint32_t sealed_symbols(const struct sealed *sealed);

/* Returns the datagram's length. `noise` is XORed into the symbol's first byte. */
size_t sealed_datagram(struct sealed *sealed, struct wire_sealer *sealer, uint32_t index,
                       uint8_t noise, uint8_t *datagram);

#endif
