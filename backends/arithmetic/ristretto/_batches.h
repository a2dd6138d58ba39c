/* The group's operations on arrays of any length, four entries at a time. */

#include "_group.h"

typedef struct { uint32_t limb[POINT_LIMBS]; } stored; /* A decoded point. */
typedef struct { size_t lane[LANES]; } places;         /* Which entry each lane has. */

enum { SIZE = 32, MOST_TERMS = 16 };

#define EACH_FOUR(at, count) \
    for (places at = four_from(0, count); at.lane[0] < count; at = four_from(at.lane[0] + LANES, count))

/* A spare lane repeats the last entry, so it reads and writes what that entry's own lane does. */
static inline places four_from(size_t first, size_t count) {
    places at = {{first}};
    for (size_t k = 1; k < LANES; k++) at.lane[k] = first + k < count ? first + k : count - 1;
    return at;
}

INLINE void read_words(lanes *word, int words, const uint8_t *data, places at) {
    for (int w = 0; w < words; w++)
        for (int k = 0; k < LANES; k++) {
            uint64_t value;
            memcpy(&value, data + 8 * (at.lane[k] * words + w), 8);
            word[w][k] = value;
        }
}

OUTLINE void load(point_limbs *out, const stored *points, places at) {
    const stored *a = points + at.lane[0], *b = points + at.lane[1];
    const stored *c = points + at.lane[2], *d = points + at.lane[3];
    for (int i = 0; i < POINT_LIMBS; i++) out->limb[i] = (lanes){a->limb[i], b->limb[i], c->limb[i], d->limb[i]};
}

OUTLINE void store(stored *points, places at, const point_limbs *p) {
    for (int k = 0; k < LANES; k++)
        for (int i = 0; i < POINT_LIMBS; i++) points[at.lane[k]].limb[i] = (uint32_t)p->limb[i][k];
}

/* Gives whether all are encodings. */
TARGET static int decode_all(stored *out, const uint8_t *data, size_t count) {
    mask is_valid = ~all(0);
    EACH_FOUR(at, count) {
        lanes word[WORDS];
        point_limbs p;
        read_words(word, WORDS, data, at);
        is_valid &= decode(&p.whole, word);
        store(out, at, &p);
    }
    return is_valid[0] & is_valid[1] & is_valid[2] & is_valid[3] & 1;
}

TARGET static void encode_all(uint8_t *out, const stored *points, size_t count) {
    EACH_FOUR(at, count) {
        lanes word[WORDS];
        point_limbs p;
        load(&p, points, at);
        encode(word, &p.whole);
        for (int k = 0; k < LANES; k++) {
            const number n = {word[0][k], word[1][k], word[2][k], word[3][k]};
            memcpy(out + SIZE * at.lane[k], n, SIZE);
        }
    }
}

TARGET static void hash_all(stored *out, const uint8_t *digests, size_t count) {
    EACH_FOUR(at, count) {
        lanes word[2 * WORDS];
        point_limbs p;
        read_words(word, 2 * WORDS, digests, at);
        from_hash(&p.whole, word);
        store(out, at, &p);
    }
}

/* totals[targets[i]] gains or loses points[i]. Each four targets must differ. */
TARGET static void add_all(stored *totals, const uint64_t *targets, const stored *points, size_t count, int is_negated) {
    EACH_FOUR(at, count) {
        point_limbs total, p;
        places to;
        for (int k = 0; k < LANES; k++) to.lane[k] = targets[at.lane[k]];
        load(&total, totals, to);
        load(&p, points, at);
        add_point(&total.whole, &p.whole, is_negated ? ~all(0) : all(0));
        store(totals, to, &total);
    }
}

/* out[i] is the sum of scalars[k][i]·points[k][i], over each of `terms` arrays of `count`. */
TARGET static void multiply_all(stored *out, const stored *points, const uint8_t *scalars, size_t count,
                                term *work, int terms, int digits) {
    EACH_FOUR(at, count) {
        point_limbs p;
        for (int k = 0; k < terms; k++) {
            load(&p, points + k * count, at);
            tabulate(&work[k].multiples, &p.whole);
            read_words(work[k].scalar, WORDS, scalars + k * count * SIZE, at);
        }
        sum_of_terms(&p.whole, work, terms, digits);
        store(out, at, &p);
    }
}

TARGET static void fixed_multiples(stored *out, const fixed_table *multiples, const uint8_t *scalars, size_t count) {
    EACH_FOUR(at, count) {
        lanes scalar[WORDS];
        point_limbs p;
        read_words(scalar, WORDS, scalars, at);
        fixed_multiple(&p.whole, multiples, scalar);
        store(out, at, &p);
    }
}
