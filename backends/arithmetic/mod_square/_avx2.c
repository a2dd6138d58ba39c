/* Four lanes on AVX2, which has no wide product. Two fused multiply-adds on doubles give its
 * halves exactly (Emmart, Zheng and Weems, "Faster Modular Exponentiation Using Double Precision
 * Floating Point Arithmetic on the GPU"). They must round toward zero, which _kernel.h sees to.
 *
 * A difference is much cheaper than such a product. So the limb products of a column are taken in
 * pairs, and Karatsuba's identity makes one product of each pair:
 *
 *     x[i]·y[j] + x[j]·y[i]  =  (x[i] − x[j])·(y[j] − y[i]) + x[i]·y[i] + x[j]·y[j]
 *
 * The last two are diagonal terms. A column needs those of consecutive limbs, which running totals
 * give. A limb has 51 bits, because the sign of a difference takes up the 52nd. */

#define NAME "_avx2"
#define INIT PyInit__avx2
#define LANES 4
#define LIMB __m256d
#define BITS 51
#define TARGET __attribute__((target("avx2,fma")))
#define SUPPORTED (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#include "_lanes.h"

/* A half is computed with an offset, which fixes the double's exponent. Its bits then count in
 * steps: of 1 for the low half, and of 2^51 for the high. A bias is the bits of an offset. */
#define LOW_OFFSET 0x1p52
#define HIGH_OFFSET 0x3p102 /* Midway from 2^103 to 2^104, as a product is within ±2^102. */
#define LOW_BIAS 0x4330000000000000u
#define HIGH_BIAS 0x4668000000000000u

INLINE limb to_limb(word x) { return (limb)((x & MASK) | LOW_BIAS) - LOW_OFFSET; }
INLINE word to_word(limb x) { return (word)(x + LOW_OFFSET) & MASK; }

INLINE limb high_half(limb x, limb y) { return _mm256_fmadd_pd(x, y, _mm256_set1_pd(HIGH_OFFSET)); }

/* This adds both biases too, which the caller takes off. */
INLINE void add_product(column *sum, limb x, limb y) {
    const limb high = high_half(x, y);
    const limb low = _mm256_fmadd_pd(x, y, (HIGH_OFFSET + LOW_OFFSET) - high);
    sum->low += (word)low;
    sum->high += (word)high;
}

INLINE void remove_bias(column *sum, uint64_t products) {
    sum->low -= products * LOW_BIAS;
    sum->high -= products * HIGH_BIAS;
}

INLINE column plus(column x, column y) { return (column){x.low + y.low, x.high + y.high}; }
INLINE column minus(column x, column y) { return (column){x.low - y.low, x.high - y.high}; }

/* A column of each sum that is reduced: ac + mn, and ad + bc + m + m₂n. */
typedef struct { column first, second; } columns;

/* The products of differences in column k, for i > j up to limb `top`. m holds m and m₂. */
INLINE columns pairs(const number *x, const number *y, const number *m, const ring *r, size_t k,
                     size_t top, const int square) {
    column first = {{0}, {0}}, second = {{0}, {0}}, cross = {{0}, {0}};
    /* From the middle outward, so that the newest limbs of m are needed last. */
    for (size_t i = k / 2 + 1, j = k - i; i <= top; i++, j--) {
        const limb a = x->a[i] - x->a[j], c = y->a[j] - y->a[i];
        add_product(&first, a, c);
        add_product(square ? &cross : &second, a, y->b[j] - y->b[i]);
        if (!square) add_product(&second, x->b[i] - x->b[j], c);
        const limb n = r->n[j] - r->n[i];
        add_product(&first, m->a[i] - m->a[j], n);
        add_product(&second, m->b[i] - m->b[j], n);
    }
    return (columns){first, plus(second, plus(cross, cross))};
}

/* Add the multiple of n that clears the column's low bits, and return the multiplier. */
INLINE word reduce(column *sum, const ring *r) {
    const word m = sum->low * r->factor & MASK;
    sum->low += MASK; /* It carries just when the low half of m·n[0] would. */
    sum->high += (word)high_half(to_limb(m), r->n[0]) - HIGH_BIAS;
    return m;
}

/* x ← x·y, a column at a time. In a square, y is x and bc is ad again. */
INLINE void product(number *x, const number *y, const ring *r, const int square) {
    const size_t limbs = r->limbs;
    number m;
    columns diagonal_through[MAX_LIMBS], diagonal = {0};
    column first = {{0}, {0}}, second = {{0}, {0}};
    for (size_t k = 0; k < limbs; k++) { /* The columns that are reduced to 0. */
        m.a[k] = m.b[k] = (limb){0}; /* Until `reduce` finds them, and adds their terms. */
        const columns paired = pairs(x, y, &m, r, k, k, square);
        add_product(&diagonal.first, x->a[k], y->a[k]);
        add_product(&diagonal.second, x->a[k], y->b[k]);
        add_product(&diagonal.second, x->b[k], y->a[k]);
        first = plus(first, plus(paired.first, diagonal.first));
        second = plus(second, plus(paired.second, diagonal.second));
        /* A pair, or a diagonal below k, has 2 and 3 products. Diagonal k has 1 and 2 so far. */
        const size_t terms = (k + 1) / 2 + k;
        remove_bias(&first, 2 * terms + 1);
        remove_bias(&second, 3 * terms + 2);

        const word multiplier = reduce(&first, r);
        second.low += multiplier;
        m.a[k] = to_limb(multiplier);
        m.b[k] = to_limb(reduce(&second, r));
        add_product(&diagonal.first, m.a[k], r->n[k]);
        add_product(&diagonal.second, m.b[k], r->n[k]);
        diagonal_through[k] = diagonal;
        first = carry(first);
        second = carry(second);
    }
    for (size_t k = 0; k < limbs; k++) { /* Column limbs + k takes the limbs above k. */
        const columns paired = pairs(x, y, &m, r, limbs + k, limbs - 1, square);
        const columns below = diagonal_through[k];
        first = plus(first, plus(paired.first, minus(diagonal.first, below.first)));
        second = plus(second, plus(paired.second, minus(diagonal.second, below.second)));
        const size_t above = limbs - 1 - k, terms = above / 2 + above;
        remove_bias(&first, 2 * terms);
        remove_bias(&second, 3 * terms);

        x->a[k] = to_limb(first.low);
        x->b[k] = to_limb(second.low);
        first = carry(first);
        second = carry(second);
    }
}

#include "_kernel.h"
