/* Eight lanes on AVX-512 IFMA, which has an instruction for each half of a 52-bit product. */

#define NAME "_ifma"
#define INIT PyInit__ifma
#define LANES 8
#ifndef TARGET /* The tests emulate the two instructions, to run this on other processors. */
#define TARGET __attribute__((target("avx512f,avx512ifma")))
#define SUPPORTED (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512ifma"))
#endif
#include "_lanes.h"

typedef __m512i limb;

#define LOW_BIAS 0u
#define HIGH_BIAS 0u

INLINE limb to_limb(word x) { return (limb)(x & MASK); }
INLINE word to_word(limb x) { return (word)x; }

INLINE void add_product(column *sum, limb x, limb y) {
    sum->low = (word)_mm512_madd52lo_epu64((limb)sum->low, x, y);
    sum->high = (word)_mm512_madd52hi_epu64((limb)sum->high, x, y);
}

#include "_kernel.h"
