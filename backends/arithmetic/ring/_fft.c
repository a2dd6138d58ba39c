/* matrix_product of products.py, on AVX2. The error bound there holds here too: this is the radix-2
 * transform that it is stated for, and a fused multiply-add only leaves out a rounding.
 *
 * A polynomial of degree N is folded into H = N/2 complex numbers, mod X^H - i. Each level splits
 * every factor X^2m - w^2 into X^m - w and X^m + w, so no twist and no reordering is needed. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <immintrin.h>
#include <stdint.h>

#define TARGET __attribute__((target("avx2,fma")))
#define INLINE TARGET static inline __attribute__((always_inline))
#define SUPPORTED (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))

#define SHIFT 0x1.8p52 /* Added to a number below 2^51, it rounds it into the low bits. */

typedef struct { __m256d re, im; } quad; /* Four complex numbers. */
typedef struct { quad part[4]; } tile;   /* Sixteen. A spectrum is stored a tile at a time. */
typedef struct { const double *re, *im; size_t half; } roots;

INLINE quad times(quad x, quad w) {
    return (quad){x.re * w.re - x.im * w.im, x.re * w.im + x.im * w.re};
}

INLINE quad each_root(roots w, size_t k) {
    return (quad){_mm256_loadu_pd(w.re + k), _mm256_loadu_pd(w.im + k)};
}

INLINE quad one_root(roots w, size_t k) {
    return (quad){_mm256_set1_pd(w.re[k]), _mm256_set1_pd(w.im[k])};
}

INLINE void split(quad *low, quad *high, quad w) {
    const quad x = *low, y = times(*high, w);
    *low = (quad){x.re + y.re, x.im + y.im};
    *high = (quad){x.re - y.re, x.im - y.im};
}

/* The inverse of split, but for a factor of 2. */
INLINE void join(quad *low, quad *high, quad w) {
    const quad x = *low, y = *high;
    *low = (quad){x.re + y.re, x.im + y.im};
    *high = times((quad){x.re - y.re, x.im - y.im}, (quad){w.re, -w.im});
}

INLINE void transpose_4(__m256d *a, __m256d *b, __m256d *c, __m256d *d) {
    const __m256d ab_even = _mm256_unpacklo_pd(*a, *b), ab_odd = _mm256_unpackhi_pd(*a, *b);
    const __m256d cd_even = _mm256_unpacklo_pd(*c, *d), cd_odd = _mm256_unpackhi_pd(*c, *d);
    *a = _mm256_permute2f128_pd(ab_even, cd_even, 0x20);
    *b = _mm256_permute2f128_pd(ab_odd, cd_odd, 0x20);
    *c = _mm256_permute2f128_pd(ab_even, cd_even, 0x31);
    *d = _mm256_permute2f128_pd(ab_odd, cd_odd, 0x31);
}

/* The last two levels work within each quad, so four quads are turned on their side. */
INLINE void transpose(quad *x) {
    transpose_4(&x[0].re, &x[1].re, &x[2].re, &x[3].re);
    transpose_4(&x[0].im, &x[1].im, &x[2].im, &x[3].im);
}

/* From the coefficients in x, which are used up, to tiles that lie `stride` apart. */
TARGET static void forward(quad *x, tile *out, size_t stride, roots w) {
    const size_t quads = w.half / 4;
    for (size_t gap = quads / 2, root = 1; gap > 0; gap /= 2)
        for (quad *block = x; block < x + quads; block += 2 * gap) {
            const quad turn = one_root(w, root++);
            for (size_t k = 0; k < gap; k++) split(block + k, block + k + gap, turn);
        }
    for (size_t k = 0; k < quads; k += 4, out += stride) {
        quad y[4] = {x[k], x[k + 1], x[k + 2], x[k + 3]};
        transpose(y);
        split(y, y + 2, each_root(w, quads + k));
        split(y + 1, y + 3, each_root(w, quads + k));
        split(y, y + 1, each_root(w, 2 * quads + k));
        split(y + 2, y + 3, each_root(w, 3 * quads + k));
        *out = (tile){{y[0], y[1], y[2], y[3]}};
    }
}

/* In place, and H times too large. */
TARGET static void backward(quad *x, roots w) {
    const size_t quads = w.half / 4;
    for (size_t k = 0; k < quads; k += 4) {
        quad y[4] = {x[k], x[k + 1], x[k + 2], x[k + 3]};
        join(y, y + 1, each_root(w, 2 * quads + k));
        join(y + 2, y + 3, each_root(w, 3 * quads + k));
        join(y, y + 2, each_root(w, quads + k));
        join(y + 1, y + 3, each_root(w, quads + k));
        transpose(y);
        for (int j = 0; j < 4; j++) x[k + j] = y[j];
    }
    for (size_t gap = 1; gap < quads; gap *= 2) {
        size_t root = quads / (2 * gap);
        for (quad *block = x; block < x + quads; block += 2 * gap) {
            const quad turn = one_root(w, root++);
            for (size_t k = 0; k < gap; k++) join(block + k, block + k + gap, turn);
        }
    }
}

INLINE __m256d from_16(const int16_t *at) {
    return _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(_mm_loadl_epi64((const void *)at)));
}

INLINE __m256d from_32(const int32_t *at) {
    return _mm256_cvtepi32_pd(_mm_loadu_si128((const void *)at));
}

INLINE void store_rounded(int64_t *at, __m256d x) {
    _mm256_storeu_si256((void *)at, (__m256i)(x + SHIFT) - (__m256i)_mm256_set1_pd(SHIFT));
}

INLINE tile dot(const tile *left, const tile *right, size_t terms) {
    tile sum = {0};
    for (size_t k = 0; k < terms; k++)
        for (int j = 0; j < 4; j++) {
            const quad x = left[k].part[j], y = right[k].part[j];
            sum.part[j].re = sum.part[j].re + x.re * y.re - x.im * y.im;
            sum.part[j].im = sum.part[j].im + x.re * y.im + x.im * y.re;
        }
    return sum;
}

typedef struct {
    const int16_t *left;  /* rows by terms */
    const int32_t *right; /* terms by columns */
    int64_t *out;         /* rows by columns */
    tile *scratch;
    size_t rows, terms, columns;
    size_t batch; /* Rows that share one pass over the right matrix. */
    roots w;
} job;

/* The columns whose spectra are held at once. With one batch of rows, none is needed twice. */
static size_t band_of(job j) { return j.rows <= j.batch ? 1 : j.columns; }

static size_t spectra_in(job j) { return (j.terms + j.batch) * band_of(j) + j.batch * j.terms + 1; }

/* The spectra of some rows, a row's terms side by side. */
INLINE void transform_left(job j, size_t first, size_t rows, tile *out, quad *work) {
    const size_t half = j.w.half;
    for (size_t p = 0; p < rows * j.terms; p++) {
        const int16_t *at = j.left + (first * j.terms + p) * 2 * half;
        for (size_t k = 0; k < half; k += 4)
            work[k / 4] = (quad){from_16(at + k), from_16(at + half + k)};
        forward(work, out + p, j.batch * j.terms, j.w);
    }
}

/* The same for a band of columns. */
INLINE void transform_right(job j, size_t first, tile *out, quad *work) {
    const size_t half = j.w.half, count = band_of(j) * j.terms;
    for (size_t p = 0; p < count; p++) {
        const size_t column = first + p / j.terms, term = p % j.terms;
        const int32_t *at = j.right + (term * j.columns + column) * 2 * half;
        for (size_t k = 0; k < half; k += 4)
            work[k / 4] = (quad){from_32(at + k), from_32(at + half + k)};
        forward(work, out + p, count, j.w);
    }
}

INLINE void store_polynomial(job j, size_t row, size_t column, quad *spectrum) {
    const size_t half = j.w.half;
    int64_t *at = j.out + (row * j.columns + column) * 2 * half;
    backward(spectrum, j.w);
    for (size_t k = 0; k < half; k += 4) {
        store_rounded(at + k, spectrum[k / 4].re * (1.0 / half));
        store_rounded(at + half + k, spectrum[k / 4].im * (1.0 / half));
    }
}

TARGET static void run(job j) {
    const size_t tiles = j.w.half / 16, band = band_of(j);
    const size_t rights = band * j.terms, lefts = j.batch * j.terms;
    tile *const right = j.scratch, *const left = right + rights * tiles;
    tile *const sums = left + lefts * tiles;
    quad *const work = (quad *)(sums + j.batch * band * tiles);

    for (size_t column = 0; column < j.columns; column += band) {
        transform_right(j, column, right, work);
        for (size_t row = 0; row < j.rows; row += j.batch) {
            const size_t rows = j.rows - row < j.batch ? j.rows - row : j.batch;
            if (column == 0) transform_left(j, row, rows, left, work);
            for (size_t t = 0; t < tiles; t++)
                for (size_t c = 0; c < band; c++)
                    for (size_t r = 0; r < rows; r++) {
                        const tile *x = left + t * lefts + r * j.terms;
                        const tile *y = right + t * rights + c * j.terms;
                        sums[(r * band + c) * tiles + t] = dot(x, y, j.terms);
                    }
            for (size_t p = 0; p < rows * band; p++)
                store_polynomial(j, row + p / band, column + p % band, (quad *)(sums + p * tiles));
        }
    }
}

enum { LEFT, RIGHT, OUT, SCRATCH, ROOTS, BUFFERS };

/* Fill in the job from the buffers, or say what is wrong with their sizes. */
static const char *describe(job *j, const Py_buffer *views, Py_ssize_t terms, Py_ssize_t batch) {
    const size_t degree = (size_t)views[ROOTS].len / sizeof(double);
    if (degree < 32 || degree > 8192 || degree & (degree - 1))
        return "the degree must be a power of 2, from 32 to 8192";
    if (terms < 1 || terms > 64 || batch < 1 || batch > 64)
        return "terms and batch must be from 1 to 64";
    if ((uintptr_t)views[ROOTS].buf % sizeof(double)) return "the roots must be aligned";
    const size_t line = (size_t)terms * degree;
    const size_t rows = (size_t)views[LEFT].len / (2 * line);
    const size_t columns = (size_t)views[RIGHT].len / (4 * line);
    if (!rows || !columns || views[LEFT].len % (2 * line) || views[RIGHT].len % (4 * line))
        return "each matrix must have whole rows and columns";
    if ((size_t)views[OUT].len / (8 * degree) / rows != columns)
        return "the product has another size";
    const double *table = views[ROOTS].buf;
    const size_t skipped = -(uintptr_t)views[SCRATCH].buf % 64;
    *j = (job){
        .left = views[LEFT].buf, .right = views[RIGHT].buf, .out = views[OUT].buf,
        .scratch = (tile *)((char *)views[SCRATCH].buf + skipped),
        .rows = rows, .terms = (size_t)terms, .columns = columns, .batch = (size_t)batch,
        .w = {table, table + degree / 2, degree / 2},
    };
    if ((size_t)views[SCRATCH].len / (8 * degree) <= spectra_in(*j))
        return "the scratch space is too small";
    return NULL;
}

static PyObject *matrix_product(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer v[BUFFERS];
    Py_ssize_t terms, batch;
    if (!PyArg_ParseTuple(arguments, "y*y*w*w*y*nn", &v[LEFT], &v[RIGHT], &v[OUT], &v[SCRATCH],
                          &v[ROOTS], &terms, &batch))
        return NULL;
    job j = {0};
    const char *fault = SUPPORTED ? describe(&j, v, terms, batch) : "this processor has no AVX2";
    if (!fault) {
        Py_BEGIN_ALLOW_THREADS
        run(j);
        Py_END_ALLOW_THREADS
    }
    for (int k = 0; k < BUFFERS; k++) PyBuffer_Release(&v[k]);
    if (fault) return PyErr_Format(PyExc_ValueError, "%s", fault);
    Py_RETURN_NONE;
}

static PyObject *supported(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments)) {
    return PyBool_FromLong(SUPPORTED);
}

static PyMethodDef methods[] = {
    {"matrix_product", matrix_product, METH_VARARGS, "See Kernel in kernel.py."},
    {"supported", supported, METH_NOARGS, "Whether this processor has the instructions."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_fft", .m_methods = methods};

PyMODINIT_FUNC PyInit__fft(void) { return PyModuleDef_Init(&definition); }
