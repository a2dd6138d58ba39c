/* Arithmetic mod p = 2^255 - 19, on four numbers side by side. No branch or address depends on one.
 *
 * A number has ten limbs, of 26 and 25 bits by turns. Its *size* is how many times those ranges its
 * limbs may fill. A product has size 1, to within 1%. Sums are not carried, so their sizes add. */

#include <immintrin.h>
#include <stdint.h>
#include <string.h>

#define TARGET __attribute__((target("avx2")))
#define INLINE TARGET static inline __attribute__((always_inline))
#define OUTLINE TARGET static __attribute__((noinline))
#define UNROLLED _Pragma("GCC unroll 16")
#define EACH_LIMB(i) UNROLLED for (int i = 0; i < LIMBS; i++)

enum { LANES = 4, LIMBS = 10, WORDS = 4 };

/* The alignment is stated, as code outside TARGET would take it to be 16. */
typedef uint64_t lanes __attribute__((vector_size(32), aligned(32)));
typedef lanes mask; /* All ones in a lane for true, and 0 for false. */
typedef struct { lanes limb[LIMBS]; } field;
typedef uint64_t number[WORDS]; /* Lowest word first. */

INLINE int width(int i) { return 26 - i % 2; }
INLINE int place(int i) { return (51 * i + 1) / 2; }
INLINE uint64_t full(int i) { return (UINT64_C(1) << width(i)) - 1; }
INLINE lanes all(uint64_t x) { return (lanes){x, x, x, x}; }
INLINE lanes low_product(lanes x, lanes y) { return (lanes)_mm256_mul_epu32((__m256i)x, (__m256i)y); }
INLINE lanes times_19(lanes x) { return x + (x << 1) + (x << 4); }

/* The compiler can no longer see what x is. So it cannot turn a mask into a branch, nor put off a
 * sum until its terms have spilt from the registers. */
INLINE lanes opaque(lanes x) {
    __asm__("" : "+x"(x));
    return x;
}

INLINE mask are_equal(lanes x, lanes y) { return opaque((lanes)(x == y)); }
INLINE lanes either(mask is_first, lanes x, lanes y) {
    return (lanes)_mm256_blendv_epi8((__m256i)y, (__m256i)x, (__m256i)is_first);
}

INLINE void pass_up(lanes *h, int i) {
    const lanes excess = h[i] >> width(i);
    h[i] &= full(i);
    h[(i + 1) % LIMBS] += i + 1 < LIMBS ? excess : times_19(excess);
}

/* From limbs below 2^63 to size 1. Two chains run at once. */
INLINE void carry(field *out, lanes *h) {
    UNROLLED for (int i = 0; i < 5; i++) pass_up(h, i), pass_up(h, i + 5);
    pass_up(h, 5), pass_up(h, 0);
    EACH_LIMB(i) out->limb[i] = h[i];
}

/* f may have size 5, and g size 3: then 19g fits in 32 bits, and each sum in 63. */
OUTLINE void multiply(field *out, const field *f, const field *g) {
    lanes h[LIMBS] = {0}, wrapped[LIMBS];
    EACH_LIMB(j) wrapped[j] = low_product(g->limb[j], all(19));
    const lanes *g19 = wrapped;
    __asm__("" : "+r"(g19) : "m"(wrapped)); /* They stay in memory, and the sums in registers. */
    EACH_LIMB(i) {
        const lanes once = f->limb[i], twice = once + once;
        EACH_LIMB(j) {
            const lanes term = low_product(i & j & 1 ? twice : once, i + j < LIMBS ? g->limb[j] : g19[j]);
            h[(i + j) % LIMBS] = opaque(h[(i + j) % LIMBS] + term);
        }
        __asm__("" : "+r"(g), "+r"(g19));
    }
    carry(out, h);
}

/* f may have size 3. */
OUTLINE void square(field *out, const field *f) {
    lanes h[LIMBS] = {0}, wrapped[LIMBS];
    EACH_LIMB(j) wrapped[j] = j < LIMBS / 2 ? all(0) : low_product(f->limb[j], all(19));
    EACH_LIMB(i) {
        EACH_LIMB(j) {
            if (j < i) continue;
            const lanes scaled = f->limb[i] << ((i != j) + (i & j & 1));
            const lanes term = low_product(scaled, i + j < LIMBS ? f->limb[j] : wrapped[j]);
            h[(i + j) % LIMBS] = opaque(h[(i + j) % LIMBS] + term);
        }
    }
    carry(out, h);
}

INLINE void add(field *out, const field *f, const field *g) {
    EACH_LIMB(i) out->limb[i] = f->limb[i] + g->limb[i];
}

/* f + 2p - g, so it adds 2 to the size of f. g must have size 1. */
INLINE void subtract(field *out, const field *f, const field *g) {
    EACH_LIMB(i) out->limb[i] = f->limb[i] + 2 * (full(i) - (i == 0 ? 18 : 0)) - g->limb[i];
}

/* From any size up to 64, to size 1. No carry waits for another. */
INLINE void shrink(field *f) {
    lanes excess = times_19(f->limb[LIMBS - 1] >> width(LIMBS - 1));
    EACH_LIMB(i) {
        const lanes limb = f->limb[i];
        f->limb[i] = (limb & full(i)) + excess;
        excess = limb >> width(i);
    }
}

INLINE void choose(field *out, mask is_first, const field *f, const field *g) {
    EACH_LIMB(i) out->limb[i] = either(is_first, f->limb[i], g->limb[i]);
}

static const field ZERO = {{{0}}}, ONE = {{{1, 1, 1, 1}}};

/* Of size 1, and to size 1. */
OUTLINE void negate_if(field *out, mask is_negated, const field *f) {
    field negated;
    subtract(&negated, &ZERO, f);
    shrink(&negated);
    choose(out, is_negated, &negated, f);
}

/* The top bit is left out. */
INLINE void from_words(field *out, const lanes word[WORDS]) {
    EACH_LIMB(i) {
        const int k = place(i) / 64, shift = place(i) % 64;
        lanes limb = word[k] >> shift;
        if (shift + width(i) > 64) limb |= word[k + 1] << (64 - shift);
        out->limb[i] = limb & full(i);
    }
}

INLINE field constant(const number n) {
    field f;
    from_words(&f, (lanes[]){all(n[0]), all(n[1]), all(n[2]), all(n[3])});
    return f;
}

/* The least residue, from any size up to 64. */
OUTLINE void to_words(lanes word[WORDS], const field *f) {
    field h = *f;
    shrink(&h);
    lanes has_p = all(19); /* h is below 2p, and reaches p just if h + 19 reaches 2^255. */
    EACH_LIMB(i) has_p = (h.limb[i] + has_p) >> width(i);
    lanes excess = times_19(has_p);
    for (int k = 0; k < WORDS; k++) word[k] = all(0);
    EACH_LIMB(i) {
        const int k = place(i) / 64, shift = place(i) % 64;
        const lanes limb = (h.limb[i] + excess) & full(i);
        excess = (h.limb[i] + excess) >> width(i);
        word[k] |= limb << shift;
        if (shift + width(i) > 64) word[k + 1] |= limb >> (64 - shift);
    }
}

INLINE mask is_zero(const field *f) {
    lanes word[WORDS];
    to_words(word, f);
    return are_equal(word[0] | word[1] | word[2] | word[3], all(0));
}

INLINE mask is_negative(const field *f) {
    lanes word[WORDS];
    to_words(word, f);
    return opaque(-(word[0] & 1));
}

INLINE void absolute(field *out, const field *f) { negate_if(out, is_negative(f), f); }

/* f^(2^count) · g */
OUTLINE void shift_in(field *out, const field *f, int count, const field *g) {
    field power;
    square(&power, f);
    while (--count) square(&power, &power);
    multiply(out, &power, g);
}

/* f^((p - 5)/8), which is f^(2^252 - 3). Each onesK is f^(2^K - 1). */
OUTLINE void root_power(field *out, const field *f) {
    field ones2, ones5, ones10, ones50, x;
    shift_in(&ones2, f, 1, f);
    shift_in(&x, &ones2, 2, &ones2);
    shift_in(&ones5, &x, 1, f);
    shift_in(&ones10, &ones5, 5, &ones5);
    shift_in(&x, &ones10, 10, &ones10);
    shift_in(&x, &x, 20, &x);
    shift_in(&ones50, &x, 10, &ones10);
    shift_in(&x, &ones50, 50, &ones50);
    shift_in(&x, &x, 100, &x);
    shift_in(&x, &x, 50, &ones50);
    shift_in(out, &x, 2, f);
}
