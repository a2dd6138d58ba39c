/* Runs each operation of the ristretto255 kernel on bytes that valgrind takes to be undefined. It
 * then reports any branch or address that depends on them. */

#include <stdlib.h>
#include <valgrind/memcheck.h>

#include "_batches.h"

enum { COUNT = 5, TERMS = 2 };

static uint8_t scalars[TERMS * COUNT * SIZE], digests[TERMS * COUNT * 2 * SIZE], encoded[COUNT * SIZE];
static stored points[TERMS * COUNT], results[COUNT];
static term work[TERMS];
static fixed_table multiples;
static const uint64_t targets[COUNT] = {0, 1, 2, 3, 4};
static volatile int sink;

int main(void) {
    for (size_t k = 0; k < sizeof scalars; k++) scalars[k] = (uint8_t)rand();
    for (size_t k = 0; k < sizeof digests; k++) digests[k] = (uint8_t)rand();
    VALGRIND_MAKE_MEM_UNDEFINED(scalars, sizeof scalars);
    VALGRIND_MAKE_MEM_UNDEFINED(digests, sizeof digests);

    hash_all(points, digests, TERMS * COUNT);
    multiply_all(results, points, scalars, COUNT, work, 1, MOST_DIGITS);
    multiply_all(results, points, scalars, COUNT, work, TERMS, 9);
    fixed_multiples(points, &multiples, scalars, COUNT);
    add_all(results, targets, points, COUNT, 1);
    encode_all(encoded, results, COUNT);
    sink = decode_all(points, encoded, COUNT);
#ifdef BRANCH
    if (encoded[7] & 1) sink = rand();
#endif
#ifdef ADDRESS
    sink = (int)((volatile const uint64_t *)targets)[points[0].limb[0] & 3];
#endif
    return 0;
}
