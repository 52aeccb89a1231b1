/* How many ones the source columns of a staircase LDPC code have. */
#ifndef DAEMON_SIM_DEGREES_H
#define DAEMON_SIM_DEGREES_H

#include <stdint.h>

#define DEGREES_MAX_CLASSES 8

struct degrees {
    uint32_t redundancy_percent; /* what they were optimised for */
    struct {
        uint32_t degree;
        uint32_t per_mille; /* of the columns; the classes total 1000 */
    } classes[DEGREES_MAX_CLASSES];
};

/* Four ones in every column. */
extern const struct degrees degrees_regular;

/* By rising redundancy; a redundancy of 0 ends the table. */
extern const struct degrees degrees_optimised[];

/* The optimised degrees whose redundancy is nearest, as a ratio, to repair / k. */
const struct degrees *degrees_irregular(uint32_t k, uint32_t repair);

/* The degree of column `column` of k. It never falls as `column` rises. */
uint32_t degrees_of_column(const struct degrees *degrees, uint32_t column, uint32_t k);

#endif
