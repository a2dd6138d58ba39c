/* Products mod n², for an odd n, several at a time. simd.py builds the rest on `chains`.
 *
 * A number is a pair (a, b), both below 2n, that stands for (a − bn) / R, with R = 2^(BITS·limbs)
 * at least 16n. Montgomery's reduction finds m and t with ac + mn = tR. Then, mod n²,
 *
 *     (a − bn)(c − dn) / R  =  t − ((ad + bc + m) / R mod n)·n
 *
 * and a second reduction divides by R there. That is five products of n's size, where working on
 * n² whole takes eight. The results are again below 2n, so nothing is ever compared or subtracted.
 *
 * No branch depends on a number's value. Which cells are read does show through the cache. */

/* Inlined in `run`, these would compete with it for registers. */
APART void multiply(number *x, const number *y, const ring *r) { product(x, y, r, 0); }
APART void square(number *x, const ring *r) { product(x, x, r, 1); }

typedef struct {
    const uint64_t *modulus, *cells, *targets, *factors, *squarings;
    uint64_t *out;
    size_t limbs, cell_count, out_count, chain_count, width, length;
} job;

/* Load factor k of `count` chains. Spare lanes repeat the last. Fails on an index out of range. */
INLINE int load(number *x, const job *j, size_t chain, size_t count, size_t k) {
    const uint64_t *cell[LANES];
    for (size_t lane = 0; lane < LANES; lane++) {
        uint64_t index = j->factors[(chain + (lane < count ? lane : count - 1)) * j->length + k];
        if (index >= j->cell_count) return 0;
        cell[lane] = j->cells + index * 2 * j->limbs;
    }
    for (size_t i = 0; i < j->limbs; i++) {
        word a = {0}, b = {0};
        for (size_t lane = 0; lane < LANES; lane++) {
            a[lane] = cell[lane][i];
            b[lane] = cell[lane][j->limbs + i];
        }
        x->a[i] = to_limb(a);
        x->b[i] = to_limb(b);
    }
    return 1;
}

/* Ask early for the cells that `count` chains will load, as tables are larger than the cache. */
INLINE void prefetch(const job *j, size_t chain, size_t count, size_t k) {
    for (size_t i = chain; i < chain + count && i < j->chain_count; i++) {
        uint64_t index = j->factors[i * j->length + k];
        for (size_t w = 0; w < 2 * j->limbs && index < j->cell_count; w += 8)
            __builtin_prefetch(j->cells + index * 2 * j->limbs + w);
    }
}

/* Spare lanes hold the last chain's product again, and write it again. */
INLINE int store(const number *x, const job *j, size_t chain, size_t count) {
    uint64_t *cell[LANES];
    const size_t limbs = j->limbs;
    for (size_t lane = 0; lane < LANES; lane++) {
        uint64_t index = j->targets[chain + (lane < count ? lane : count - 1)];
        if (index >= j->out_count) return 0;
        cell[lane] = j->out + index * 2 * limbs;
    }
    for (size_t i = 0; i < limbs; i++) {
        const word a = to_word(x->a[i]), b = to_word(x->b[i]);
        for (size_t lane = 0; lane < LANES; lane++) {
            cell[lane][i] = a[lane];
            cell[lane][limbs + i] = b[lane];
        }
    }
    return 1;
}

APART int run(const job *j) {
    ring r = {.limbs = j->limbs};
    uint64_t inverse = j->modulus[0]; /* Newton's method: each step doubles the 3 right bits. */
    for (int step = 0; step < 5; step++) inverse *= 2 - j->modulus[0] * inverse;
    r.factor = (word){0} - inverse;
    for (size_t i = 0; i < j->limbs; i++) r.n[i] = to_limb((word){0} + j->modulus[i]);

    number x, y;
    for (size_t chain = 0, count; chain < j->chain_count; chain += count) {
        count = j->width - chain % j->width;
        if (count > LANES) count = LANES;
        if (!load(&x, j, chain, count, 0)) return 0;
        for (size_t k = 1; k < j->length; k++) {
            if (!load(&y, j, chain, count, k)) return 0;
            if (k + 1 < j->length) prefetch(j, chain, count, k + 1);
            else prefetch(j, chain + count, LANES, 0);
            for (uint64_t s = j->squarings[k - 1]; s > 0; s--) square(&x, &r);
            multiply(&x, &y, &r);
        }
        if (!store(&x, j, chain, count)) return 0;
    }
    return 1;
}

enum { MODULUS, CELLS, OUT, TARGETS, FACTORS, SQUARINGS, BUFFERS };

/* Fill in the job from the buffers, or say what is wrong with their sizes. */
static const char *describe(job *j, const Py_buffer *views, Py_ssize_t width) {
    size_t words[BUFFERS];
    for (int k = 0; k < BUFFERS; k++) {
        words[k] = (size_t)views[k].len / 8;
        if (views[k].len % 8 || (words[k] && (uintptr_t)views[k].buf % 8))
            return "every buffer must be whole, aligned 64-bit words";
    }
    const size_t limbs = words[MODULUS], length = words[SQUARINGS] + 1;
    if (limbs < 1 || limbs > MAX_LIMBS) return "the modulus must have from 1 to 164 limbs";
    const uint64_t *modulus = views[MODULUS].buf;
    if (modulus[0] % 2 == 0 || modulus[limbs - 1] >> (BITS - 4))
        return "the modulus must be odd, and leave four bits free";
    if (words[CELLS] % (2 * limbs) || words[OUT] % (2 * limbs))
        return "a cell must have twice the limbs of the modulus";
    if (words[FACTORS] % length || words[FACTORS] / length != words[TARGETS])
        return "each target must have one factor more than there are counts of squarings";
    if (width < 1 || words[TARGETS] % (size_t)width) return "the chains must fill whole steps";
    *j = (job){
        .modulus = modulus, .cells = views[CELLS].buf, .out = views[OUT].buf,
        .targets = views[TARGETS].buf, .factors = views[FACTORS].buf,
        .squarings = views[SQUARINGS].buf, .limbs = limbs, .length = length,
        .cell_count = words[CELLS] / (2 * limbs), .out_count = words[OUT] / (2 * limbs),
        .chain_count = words[TARGETS], .width = (size_t)width,
    };
    return NULL;
}

static PyObject *chains(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer v[BUFFERS];
    Py_ssize_t width;
    if (!PyArg_ParseTuple(arguments, "y*y*w*y*y*y*n", &v[MODULUS], &v[CELLS], &v[OUT], &v[TARGETS],
                          &v[FACTORS], &v[SQUARINGS], &width))
        return NULL;
    job j = {0};
    const char *fault = SUPPORTED ? describe(&j, v, width) : "this processor cannot run " NAME;
    if (!fault) {
        Py_BEGIN_ALLOW_THREADS
        const unsigned int control = _mm_getcsr(); /* This thread's alone. */
        _mm_setcsr(_MM_MASK_MASK | _MM_ROUND_TOWARD_ZERO);
        if (!run(&j)) fault = "an index is outside its cells";
        _mm_setcsr(control);
        Py_END_ALLOW_THREADS
    }
    for (int k = 0; k < BUFFERS; k++) PyBuffer_Release(&v[k]);
    if (fault) return PyErr_Format(PyExc_ValueError, "%s", fault);
    Py_RETURN_NONE;
}

static PyObject *supported(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments)) {
    return PyBool_FromLong(SUPPORTED);
}

static PyObject *limb_bits(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments)) {
    return PyLong_FromLong(BITS);
}

static PyMethodDef methods[] = {
    {"chains", chains, METH_VARARGS, "See Kernel in limbs.py."},
    {"supported", supported, METH_NOARGS, "Whether this processor has the instructions."},
    {"limb_bits", limb_bits, METH_NOARGS, "The width of a limb."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = NAME, .m_methods = methods};

PyMODINIT_FUNC INIT(void) { return PyModuleDef_Init(&definition); }
