/* Four lanes on AVX2, which has no 52-bit product. Two fused multiply-adds on doubles give its
 * halves exactly (Emmart, Zheng and Weems, "Faster Modular Exponentiation Using Double Precision
 * Floating Point Arithmetic on the GPU"). They must round toward zero, which _kernel.h sees to. */

#define NAME "_avx2"
#define INIT PyInit__avx2
#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#define SUPPORTED (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#include "_lanes.h"

typedef __m256d limb;

/* The bits of the doubles 2^52 and 2^104. From each up to its double, the bits count in steps. */
#define LOW_BIAS 0x4330000000000000u
#define HIGH_BIAS 0x4670000000000000u

INLINE limb to_limb(word x) { return (limb)((x & MASK) | LOW_BIAS) - 0x1p52; }
INLINE word to_word(limb x) { return (word)(x + 0x1p52) & MASK; }

INLINE void add_product(column *sum, limb x, limb y) {
    limb high = _mm256_fmadd_pd(x, y, _mm256_set1_pd(0x1p104));
    limb low = _mm256_fmadd_pd(x, y, (0x1p104 + 0x1p52) - high);
    sum->low += (word)low;
    sum->high += (word)high;
}

#include "_kernel.h"
