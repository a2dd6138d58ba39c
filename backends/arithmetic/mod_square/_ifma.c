/* Eight lanes on AVX-512 IFMA, which has an instruction for each half of a 52-bit product. */

#define NAME "_ifma"
#define INIT PyInit__ifma
#define LANES 8
#define LIMB __m512i
#define BITS 52
#ifndef TARGET /* The tests emulate the two instructions, to run this on other processors. */
#define TARGET __attribute__((target("avx512f,avx512ifma")))
#define SUPPORTED (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512ifma"))
#endif
#include "_lanes.h"

INLINE limb to_limb(word x) { return (limb)(x & MASK); }
INLINE word to_word(limb x) { return (word)x; }

INLINE void add_product(column *sum, limb x, limb y) {
    sum->low = (word)_mm512_madd52lo_epu64((limb)sum->low, x, y);
    sum->high = (word)_mm512_madd52hi_epu64((limb)sum->high, x, y);
}

/* Add the multiple of n that clears the column's low 52 bits, and return the multiplier. */
INLINE limb reduce(column *sum, const ring *r) {
    column scaled = {{0}, {0}};
    add_product(&scaled, to_limb(sum->low), to_limb(r->factor));
    limb m = to_limb(scaled.low);
    add_product(sum, m, r->n[0]);
    return m;
}

/* x ← x·y, a column of limb products at a time. In a square, y is x and bc is ad again. */
INLINE void product(number *x, const number *y, const ring *r, const int square) {
    const size_t limbs = r->limbs;
    limb m[MAX_LIMBS], m2[MAX_LIMBS];
    column first = {{0}, {0}}, second = {{0}, {0}};
    for (size_t k = 0; k < 2 * limbs; k++) {
        const size_t start = k < limbs ? 0 : k - limbs + 1, stop = k < limbs ? k : limbs;
        column cross = {{0}, {0}};
        for (size_t i = start, j = k - start; i < stop; i++, j--) {
            add_product(&first, x->a[i], y->a[j]);
            add_product(&first, m[i], r->n[j]);
            add_product(&cross, x->a[i], y->b[j]);
            if (!square) add_product(&cross, x->b[i], y->a[j]);
            add_product(&second, m2[i], r->n[j]);
        }
        if (k < limbs) { /* The terms with i = k, for which m and m2 are not yet known. */
            add_product(&first, x->a[k], y->a[0]);
            add_product(&cross, x->a[k], y->b[0]);
            if (!square) add_product(&cross, x->b[k], y->a[0]);
        }
        second.low += cross.low << square;
        second.high += cross.high << square;
        if (k < limbs) {
            m[k] = reduce(&first, r);
            second.low += to_word(m[k]);
            m2[k] = reduce(&second, r);
        } else { /* No later column reads these limbs. */
            x->a[k - limbs] = to_limb(first.low);
            x->b[k - limbs] = to_limb(second.low);
        }
        first = carry(first);
        second = carry(second);
    }
}

#include "_kernel.h"
