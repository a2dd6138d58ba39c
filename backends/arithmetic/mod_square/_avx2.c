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

/* A column of each sum that is reduced: ac + mn, and ad + bc + m + m₂n. */
typedef struct { column first, second; } columns;

INLINE column plus(column x, column y) { return (column){x.low + y.low, x.high + y.high}; }
INLINE column minus(column x, column y) { return (column){x.low - y.low, x.high - y.high}; }

/* A term is a pair or a diagonal. It has two products in the first sum, and three in the second. */
INLINE void remove_bias(columns *sums, int terms) {
    sums->first.low -= 2 * terms * LOW_BIAS;
    sums->first.high -= 2 * terms * HIGH_BIAS;
    sums->second.low -= 3 * terms * LOW_BIAS;
    sums->second.high -= 3 * terms * HIGH_BIAS;
}

/* Add the products of differences in column k, for i > j up to limb `top`. m holds m and m₂. */
INLINE void add_pairs(columns *sums, const number *x, const number *y, const number *m,
                      const ring *r, size_t k, size_t top, const int square) {
    column cross = {{0}, {0}};
    /* From the middle outward, so that the newest limbs of m are needed last. */
    for (size_t i = k / 2 + 1, j = k - i; i <= top; i++, j--) {
        const limb a = x->a[i] - x->a[j], c = y->a[j] - y->a[i];
        add_product(&sums->first, a, c);
        add_product(square ? &cross : &sums->second, a, y->b[j] - y->b[i]);
        if (!square) add_product(&sums->second, x->b[i] - x->b[j], c);
        const limb n = r->n[j] - r->n[i];
        add_product(&sums->first, m->a[i] - m->a[j], n);
        add_product(&sums->second, m->b[i] - m->b[j], n);
    }
    sums->second = plus(sums->second, plus(cross, cross));
}

/* Add the multiple of n that clears the column's low bits, with a product's biases. Those have no
 * bits below 2^51, so a bias that is still in the column does not change the multiplier. */
INLINE word reduce(column *sum, const ring *r) {
    const word multiplier = sum->low * r->factor & MASK;
    sum->low += MASK + LOW_BIAS; /* MASK carries just when the product's low half would. */
    sum->high += (word)high_half(to_limb(multiplier), r->n[0]);
    return multiplier;
}

/* x ← x·y, a column at a time. In a square, y is x and bc is ad again. */
INLINE void product(number *x, const number *y, const ring *r, const int square) {
    const size_t limbs = r->limbs;
    number m;
    columns sums = {0}, diagonals = {0}, diagonals_through[MAX_LIMBS];
    for (size_t k = 0; k < limbs; k++) { /* The columns that are reduced to 0. */
        m.a[k] = m.b[k] = (limb){0}; /* Until `reduce` finds them, and adds their products. */
        columns pairs = {0}; /* Apart from `sums`, so as not to wait for the last reduction. */
        add_pairs(&pairs, x, y, &m, r, k, k, square);
        add_product(&diagonals.first, x->a[k], y->a[k]);
        add_product(&diagonals.second, x->a[k], y->b[k]);
        add_product(&diagonals.second, x->b[k], y->a[k]);
        /* A column has a pair for every two diagonals, so the odd diagonals take off its bias. */
        remove_bias(&diagonals, k % 2 ? 2 : 1);
        sums.first = plus(sums.first, plus(pairs.first, diagonals.first));
        sums.second = plus(sums.second, plus(pairs.second, diagonals.second));

        const word multiplier = reduce(&sums.first, r);
        sums.second.low += multiplier;
        m.a[k] = to_limb(multiplier);
        m.b[k] = to_limb(reduce(&sums.second, r));
        add_product(&diagonals.first, m.a[k], r->n[k]);
        add_product(&diagonals.second, m.b[k], r->n[k]);
        diagonals_through[k] = diagonals;
        sums = (columns){carry(sums.first), carry(sums.second)};
    }
    for (size_t k = 0; k < limbs; k++) { /* Column limbs + k takes the limbs above k. */
        sums.first = plus(sums.first, minus(diagonals.first, diagonals_through[k].first));
        sums.second = plus(sums.second, minus(diagonals.second, diagonals_through[k].second));
        /* Diagonals that start and end on an odd one have taken off one pair's bias too many. */
        if ((k + 1) % 2 && (limbs - 1) % 2) remove_bias(&sums, -1);
        add_pairs(&sums, x, y, &m, r, limbs + k, limbs - 1, square);

        x->a[k] = to_limb(sums.first.low); /* No later column reads these limbs. */
        x->b[k] = to_limb(sums.second.low);
        sums = (columns){carry(sums.first), carry(sums.second)};
    }
}

#include "_kernel.h"
