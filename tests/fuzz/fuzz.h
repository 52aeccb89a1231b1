/* What every fuzz target shares. A target reads its input as a list of choices, through a reader
 * that gives zeros once the input has run out. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include "proto/arith.h"
#include "proto/bytes.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))

_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

/* A number below `bound`, from as few bytes as will do. */
uint32_t fuzz_below(struct reader *in, uint32_t bound);

/* Any 64-bit number, with the small ones and those around each power of two made likely. */
uint64_t fuzz_number(struct reader *in);

/* Up to `most` bytes of the input, as a reader of their own. */
struct reader fuzz_piece(struct reader *in, uint32_t most);

/* Seeded bytes, in memory of just that size, which the caller frees. */
uint8_t *fuzz_noise(size_t bytes, uint64_t seed);

/* A copy of just that size, so that a read past its end is caught. The caller frees it. */
uint8_t *fuzz_copy(const void *data, size_t bytes);

/* Makes an empty folder under $TMPDIR the working directory. */
void fuzz_enter_scratch(void);

/* Overwrites, cuts short, extends or removes a file in the working directory. */
void fuzz_damage(struct reader *in, const char *path);

/* Makes the checksum at the end of a stretch of a file hold again, if the file is that long. */
void fuzz_restamp(const char *path, uint64_t offset, size_t bytes);

#endif
