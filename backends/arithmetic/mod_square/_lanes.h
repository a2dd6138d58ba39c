/* What _avx2.c and _ifma.c share. Each lane works on a number of its own, in 52-bit limbs.
 *
 * Each of them defines `limb`, an operand in every lane; `to_limb`, which takes a word's low 52
 * bits; `to_word`; and `add_product`. That adds the two halves of a product to a column, and with
 * them LOW_BIAS and HIGH_BIAS, which the caller takes off. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <immintrin.h>
#include <stdint.h>

#define BITS 52
#define MASK ((UINT64_C(1) << BITS) - 1)
#define INLINE TARGET static inline __attribute__((always_inline))

typedef uint64_t word __attribute__((vector_size(8 * LANES)));
typedef struct { word low, high; } column; /* Worth low + high·2^52. */
