/* What _avx2.c and _ifma.c share. Each lane works on a number of its own, in limbs of BITS bits.
 *
 * Each of them defines `limb`, an operand in every lane; `to_limb`, which takes a word's low BITS
 * bits; `to_word`; and `product`, which multiplies two numbers as _kernel.h explains. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <immintrin.h>
#include <stdint.h>

#define MASK ((UINT64_C(1) << BITS) - 1)
#define MAX_LIMBS 164 /* A column sums under 2^10 halves, so 64 bits hold it. */
#define INLINE TARGET static inline __attribute__((always_inline))
#define APART TARGET static __attribute__((noinline))

typedef LIMB limb;
typedef uint64_t word __attribute__((vector_size(8 * LANES)));
typedef struct { word low, high; } column; /* Worth low + high·2^BITS. */
typedef struct { limb a[MAX_LIMBS], b[MAX_LIMBS]; } number;
typedef struct { size_t limbs; limb n[MAX_LIMBS]; word factor; /* −1/n mod 2^64 */ } ring;

INLINE column carry(column sum) { return (column){(sum.low >> BITS) + sum.high, {0}}; }
