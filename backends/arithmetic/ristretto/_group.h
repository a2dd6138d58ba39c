/* ristretto255 as RFC 9496 gives it, on four points side by side. Names are the standard's.
 * No branch or address depends on a point or a scalar. */

#include "_field.h"

static const number D = {
    0x75eb4dca135978a3, 0x00700a4d4141d8ab, 0x8cc740797779e898, 0x52036cee2b6ffe73};
static const number TWICE_D = {
    0xebd69b9426b2f159, 0x00e0149a8283b156, 0x198e80f2eef3d130, 0x2406d9dc56dffce7};
static const number SQRT_M1 = {
    0xc4ee1b274a0ea0b0, 0x2f431806ad2fe478, 0x2b4d00993dfbd7a7, 0x2b8324804fc1df0b};
static const number SQRT_AD_MINUS_ONE = {
    0x7e97f6a0497b2e1b, 0xaf9d8e0c1b7854bd, 0x0f3cfcc931f5d1fd, 0x376931bf2b8348ac};
static const number INVSQRT_A_MINUS_D = {
    0x99c8fdaa805d40ea, 0x9d2f16175a4172be, 0x16c27b91fe01d840, 0x786c8905cfaffca2};
static const number ONE_MINUS_D_SQ = {
    0xe27c09c1945fc176, 0x2c81a138cd5e350f, 0x9994abddbe70dfe4, 0x029072a8b2b3e0d7};
static const number D_MINUS_ONE_SQ = {
    0x31ad5aaa44ed4d20, 0xd29e4a2cb01e1999, 0x4cdcd32f529b4eeb, 0x5968b37af66c2241};

/* On Edwards25519, in extended coordinates of size 1. */
typedef struct { field x, y, z, t; } point;
/* A point as it is added: y + x, y - x, 2z and 2dt. Each has size 3 at most. */
typedef struct { field sum, difference, z2, t2d; } addend;

enum { POINT_LIMBS = 4 * LIMBS };

INLINE point identity(void) { return (point){ZERO, ONE, ONE, ZERO}; }

INLINE void scale(field *out, const field *f, const number n) {
    const field factor = constant(n);
    multiply(out, f, &factor);
}

/* Section 4.2. u and v have size 1. Gives was_square. */
OUTLINE mask sqrt_ratio_m1(field *r, const field *u, const field *v) {
    field v3, v7, check, rotated, gap;
    shift_in(&v3, v, 1, v);
    shift_in(&v7, &v3, 1, v);
    multiply(&v7, &v7, u);
    root_power(r, &v7);
    multiply(r, r, &v3);
    multiply(r, r, u);
    shift_in(&check, r, 1, v);

    subtract(&gap, &check, u);
    const mask correct_sign = is_zero(&gap);
    add(&gap, &check, u);
    const mask flipped_sign = is_zero(&gap);
    scale(&gap, u, SQRT_M1);
    add(&gap, &gap, &check);
    const mask flipped_sign_i = is_zero(&gap);

    scale(&rotated, r, SQRT_M1);
    choose(r, flipped_sign | flipped_sign_i, &rotated, r);
    absolute(r, r);
    return correct_sign | flipped_sign;
}

/* Section 4.3.1. Gives whether each is an encoding. */
OUTLINE mask decode(point *out, const lanes word[WORDS]) {
    field s, ss, u1, u2, u2_sqr, v, ratio, invsqrt, den_x, den_y;
    lanes least[WORDS];
    from_words(&s, word);
    to_words(least, &s);
    mask is_valid = ~is_negative(&s);
    for (int k = 0; k < WORDS; k++) is_valid &= are_equal(least[k], word[k]);

    square(&ss, &s);
    subtract(&u1, &ONE, &ss);
    add(&u2, &ONE, &ss);
    square(&u2_sqr, &u2);
    square(&v, &u1);
    scale(&v, &v, D);
    add(&v, &v, &u2_sqr);
    shrink(&v);
    negate_if(&v, ~all(0), &v);
    multiply(&ratio, &v, &u2_sqr);
    is_valid &= sqrt_ratio_m1(&invsqrt, &ONE, &ratio);

    multiply(&den_x, &invsqrt, &u2);
    multiply(&den_y, &invsqrt, &den_x);
    multiply(&den_y, &den_y, &v);
    add(&s, &s, &s);
    multiply(&out->x, &s, &den_x);
    absolute(&out->x, &out->x);
    multiply(&out->y, &u1, &den_y);
    out->z = ONE;
    multiply(&out->t, &out->x, &out->y);
    return is_valid & ~is_negative(&out->t) & ~is_zero(&out->y);
}

/* Section 4.3.2. */
OUTLINE void encode(lanes word[WORDS], const point *p) {
    field u1, u2, invsqrt, den1, den2, z_inv, x, y, den_inv, other;
    add(&u1, &p->z, &p->y);
    subtract(&other, &p->z, &p->y);
    multiply(&u1, &u1, &other);
    multiply(&u2, &p->x, &p->y);
    shift_in(&other, &u2, 1, &u1);
    sqrt_ratio_m1(&invsqrt, &ONE, &other);
    multiply(&den1, &invsqrt, &u1);
    multiply(&den2, &invsqrt, &u2);
    multiply(&z_inv, &den1, &den2);
    multiply(&z_inv, &z_inv, &p->t);

    multiply(&other, &p->t, &z_inv);
    const mask rotate = is_negative(&other);
    scale(&other, &p->y, SQRT_M1);
    choose(&x, rotate, &other, &p->x);
    scale(&other, &p->x, SQRT_M1);
    choose(&y, rotate, &other, &p->y);
    scale(&other, &den1, INVSQRT_A_MINUS_D);
    choose(&den_inv, rotate, &other, &den2);

    multiply(&other, &x, &z_inv);
    negate_if(&y, is_negative(&other), &y);
    subtract(&other, &p->z, &y);
    multiply(&other, &other, &den_inv);
    absolute(&other, &other);
    to_words(word, &other);
}

/* MAP of section 4.3.4. */
OUTLINE void map(point *out, const lanes word[WORDS]) {
    const field d = constant(D);
    field t, r, u, v, s, s_prime, c, n, w0, w1, w2, w3, other;
    from_words(&t, word);
    square(&r, &t);
    scale(&r, &r, SQRT_M1);
    add(&u, &r, &ONE);
    scale(&u, &u, ONE_MINUS_D_SQ);
    multiply(&v, &r, &d);
    add(&v, &v, &ONE);
    add(&other, &r, &d);
    multiply(&v, &v, &other);
    negate_if(&v, ~all(0), &v);

    const mask was_square = sqrt_ratio_m1(&s, &u, &v);
    multiply(&s_prime, &s, &t);
    negate_if(&s_prime, ~is_negative(&s_prime), &s_prime);
    choose(&s, was_square, &s, &s_prime);
    subtract(&c, &ZERO, &ONE);
    choose(&c, was_square, &c, &r);

    subtract(&n, &r, &ONE);
    multiply(&n, &n, &c);
    scale(&n, &n, D_MINUS_ONE_SQ);
    subtract(&n, &n, &v);
    multiply(&w0, &s, &v);
    add(&w0, &w0, &w0);
    scale(&w1, &n, SQRT_AD_MINUS_ONE);
    square(&other, &s);
    subtract(&w2, &ONE, &other);
    add(&w3, &ONE, &other);
    multiply(&out->x, &w0, &w3);
    multiply(&out->y, &w2, &w1);
    multiply(&out->z, &w1, &w3);
    multiply(&out->t, &w0, &w2);
}

/* The group law, by the complete formulas of Hisil, Wong, Carter and Dawson. A doubling does not
 * read t, so a step before one need not make it. */

INLINE void finish(point *out, const field *e, const field *f, const field *g, const field *h, int needs_t) {
    multiply(&out->x, f, e);
    multiply(&out->y, g, h);
    multiply(&out->z, f, g);
    if (needs_t) multiply(&out->t, e, h);
}

OUTLINE void prepare(addend *out, const point *p) {
    add(&out->sum, &p->y, &p->x);
    subtract(&out->difference, &p->y, &p->x);
    add(&out->z2, &p->z, &p->z);
    scale(&out->t2d, &p->t, TWICE_D);
}

/* Adds q, or takes it away in the lanes that are negated. */
OUTLINE void add_to(point *p, const addend *q, mask is_negated, int needs_t) {
    field a, b, c, d, e, f, g, h;
    subtract(&a, &p->y, &p->x);
    choose(&e, is_negated, &q->sum, &q->difference);
    multiply(&a, &a, &e);
    add(&b, &p->y, &p->x);
    choose(&h, is_negated, &q->difference, &q->sum);
    multiply(&b, &b, &h);
    multiply(&c, &p->t, &q->t2d);
    multiply(&d, &p->z, &q->z2);
    subtract(&e, &b, &a);
    add(&h, &b, &a);
    subtract(&a, &d, &c);
    add(&b, &d, &c);
    choose(&f, is_negated, &b, &a);
    choose(&g, is_negated, &a, &b);
    finish(p, &e, &f, &g, &h, needs_t);
}

INLINE void add_point(point *p, const point *q, mask is_negated) {
    addend prepared;
    prepare(&prepared, q);
    add_to(p, &prepared, is_negated, 1);
}

OUTLINE void double_point(point *p, int needs_t) {
    field a, b, c, e, f, g, h;
    add(&e, &p->x, &p->y);
    square(&a, &p->x);
    square(&b, &p->y);
    square(&e, &e);
    square(&c, &p->z);
    add(&h, &a, &b);
    subtract(&g, &a, &b);
    subtract(&e, &h, &e);
    shrink(&e);
    add(&f, &c, &c);
    add(&f, &f, &g); /* Size 5. */
    finish(p, &e, &f, &g, &h, needs_t);
}

/* Section 4.3.4, from 64 bytes. */
INLINE void from_hash(point *out, const lanes word[2 * WORDS]) {
    point second;
    map(out, word);
    map(&second, word + WORDS);
    add_point(out, &second, all(0));
}

/* Scalars are in two's complement. Booth's recoding reads them as digits from -8 to 8, in base 16. */

enum { DIGIT_BITS = 4, MOST_DIGITS = 64, MULTIPLES = 8 };

typedef struct { lanes size; mask is_negative; } digit;

INLINE digit digit_of(const lanes scalar[WORDS], int position) {
    const int low = DIGIT_BITS * position, below = low - 1;
    const lanes bits = scalar[low / 64] >> low % 64 & 15;
    const lanes carried = position ? scalar[below / 64] >> below % 64 & 1 : all(0);
    const mask is_negative = opaque(-(bits >> 3));
    return (digit){either(is_negative, 16 - bits - carried, bits + carried), is_negative};
}

/* A point's multiples from 0 to 8, as addends. Two limbs share a lane, which halves the reading. */
typedef struct { lanes pair[1 + MULTIPLES][POINT_LIMBS / 2]; } table;
typedef union { addend whole; lanes limb[POINT_LIMBS]; } addend_limbs;
typedef union { point whole; lanes limb[POINT_LIMBS]; } point_limbs;

OUTLINE void tabulate(table *out, const point *p) {
    addend once;
    addend_limbs entry;
    point multiple = identity();
    prepare(&once, p);
    for (int k = 0; k <= MULTIPLES; k++) {
        if (k == 1) multiple = *p;
        if (k > 1) add_to(&multiple, &once, all(0), 1);
        prepare(&entry.whole, &multiple);
        for (int i = 0; i < POINT_LIMBS / 2; i++) out->pair[k][i] = entry.limb[2 * i] | entry.limb[2 * i + 1] << 32;
    }
}

/* Every entry is read, whichever is wanted. */
OUTLINE void look_up(addend_limbs *out, const table *multiples, lanes wanted) {
    mask is_wanted[1 + MULTIPLES];
    UNROLLED for (int k = 0; k <= MULTIPLES; k++) is_wanted[k] = are_equal(wanted, all(k));
    for (int i = 0; i < POINT_LIMBS / 2; i++) {
        lanes pair = all(0);
        UNROLLED for (int k = 0; k <= MULTIPLES; k++) pair |= multiples->pair[k][i] & is_wanted[k];
        out->limb[2 * i] = pair & UINT32_MAX;
        out->limb[2 * i + 1] = pair >> 32;
    }
}

/* One scalar·point, for Straus's method, by which the terms of a sum share their doublings. */
typedef struct { table multiples; lanes scalar[WORDS]; } term;

OUTLINE void sum_of_terms(point *out, const term *terms, int count, int digits) {
    *out = identity();
    for (int position = digits - 1; position >= 0; position--) {
        for (int bit = DIGIT_BITS - 1; bit >= 0 && position < digits - 1; bit--) double_point(out, bit == 0);
        for (int k = 0; k < count; k++) {
            const digit d = digit_of(terms[k].scalar, position);
            addend_limbs entry;
            look_up(&entry, &terms[k].multiples, d.size);
            add_to(out, &entry.whole, d.is_negative, k < count - 1 || position == 0);
        }
    }
}

/* For a fixed base B: [position][limb][k] is that limb of (k + 1)·16^position·B. */
typedef uint32_t fixed_table[MOST_DIGITS][POINT_LIMBS][MULTIPLES];

/* A limb of all eight multiples fits in one register, so a shuffle picks each lane's. */
OUTLINE void fixed_multiple(point *out, const fixed_table *multiples, const lanes scalar[WORDS]) {
    const point_limbs none = {identity()};
    *out = identity();
    for (int position = 0; position < MOST_DIGITS; position++) {
        const digit d = digit_of(scalar, position);
        const mask is_none = are_equal(d.size, all(0));
        point_limbs entry;
        for (int i = 0; i < POINT_LIMBS; i++) {
            const __m256i row = _mm256_loadu_si256((const __m256i *)(*multiples)[position][i]);
            const lanes limb = (lanes)_mm256_permutevar8x32_epi32(row, (__m256i)(d.size - 1));
            entry.limb[i] = either(is_none, none.limb[i], limb & UINT32_MAX);
        }
        add_point(out, &entry.whole, d.is_negative);
    }
}
