/* The encoder, on rows that may lie anywhere. The decoder uses it too: on the symbols that arrived,
 * to cancel them from the repair, and on rows of coefficients, to write down equations. */
#ifndef LIB_ENCODE_H
#define LIB_ENCODE_H

#include "lib/output.h"

/* `source` has K rows, NULL for those that are zero. The outputs are different repair symbols.
 * Returns TC_OK or TC_ENOMEM. */
int tc_encode_rows(const struct tc_code *code, const uint8_t *const *source, size_t bytes,
                   const struct tc_output *outputs, uint32_t count);

#endif
