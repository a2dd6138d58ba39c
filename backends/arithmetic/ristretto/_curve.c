/* The kernel's face to Python: see Kernel in kernel.py. Every length and index is checked here. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdalign.h>

#include "_batches.h"

#define SUPPORTED __builtin_cpu_supports("avx2")
#define WITHOUT_THE_GIL(work) do { Py_BEGIN_ALLOW_THREADS work; Py_END_ALLOW_THREADS } while (0)

static int holds(const Py_buffer *view, size_t count, size_t size, size_t alignment) {
    return (size_t)view->len == count * size && (!count || (uintptr_t)view->buf % alignment == 0);
}

static size_t points_in(const Py_buffer *view) { return (size_t)view->len / sizeof(stored); }
static int holds_points(const Py_buffer *view, size_t count) { return holds(view, count, sizeof(stored), alignof(stored)); }
static int holds_bytes(const Py_buffer *view, size_t count, size_t size) { return holds(view, count, size, 1); }

static const char *fault_unless(int sizes_fit) {
    return !SUPPORTED ? "this processor has no AVX2" : sizes_fit ? NULL : "a size, an index or an alignment is wrong";
}

static PyObject *ended(Py_buffer *views, int count, const char *fault, PyObject *result) {
    while (count--) PyBuffer_Release(&views[count]);
    return fault ? PyErr_Format(PyExc_ValueError, "%s", fault) : Py_NewRef(result);
}

static PyObject *py_decode(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer v[2], *out = v, *data = v + 1;
    if (!PyArg_ParseTuple(arguments, "w*y*", out, data)) return NULL;
    const size_t count = points_in(out);
    const char *fault = fault_unless(holds_points(out, count) && holds_bytes(data, count, SIZE));
    int are_valid = 0;
    if (!fault) WITHOUT_THE_GIL(are_valid = decode_all(out->buf, data->buf, count));
    return ended(v, 2, fault, are_valid ? Py_True : Py_False);
}

static PyObject *py_encode(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer v[2], *out = v, *points = v + 1;
    if (!PyArg_ParseTuple(arguments, "w*y*", out, points)) return NULL;
    const size_t count = points_in(points);
    const char *fault = fault_unless(holds_points(points, count) && holds_bytes(out, count, SIZE));
    if (!fault) WITHOUT_THE_GIL(encode_all(out->buf, points->buf, count));
    return ended(v, 2, fault, Py_None);
}

static PyObject *py_from_hashes(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer v[2], *out = v, *digests = v + 1;
    if (!PyArg_ParseTuple(arguments, "w*y*", out, digests)) return NULL;
    const size_t count = points_in(out);
    const char *fault = fault_unless(holds_points(out, count) && holds_bytes(digests, count, 2 * SIZE));
    if (!fault) WITHOUT_THE_GIL(hash_all(out->buf, digests->buf, count));
    return ended(v, 2, fault, Py_None);
}

static int are_below(const uint64_t *targets, size_t count, size_t limit) {
    int are = 1;
    for (size_t k = 0; k < count; k++) are &= targets[k] < limit;
    return are;
}

static PyObject *py_add(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer v[3], *totals = v, *targets = v + 1, *points = v + 2;
    int is_negated;
    if (!PyArg_ParseTuple(arguments, "w*y*y*p", totals, targets, points, &is_negated)) return NULL;
    const size_t count = points_in(points);
    const char *fault = fault_unless(
        holds_points(points, count) && holds_points(totals, points_in(totals)) &&
        holds(targets, count, sizeof(uint64_t), alignof(uint64_t)) && are_below(targets->buf, count, points_in(totals)));
    if (!fault) WITHOUT_THE_GIL(add_all(totals->buf, targets->buf, points->buf, count, is_negated));
    return ended(v, 3, fault, Py_None);
}

static PyObject *py_multiply(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer v[3], *out = v, *points = v + 1, *scalars = v + 2;
    int terms, digits;
    if (!PyArg_ParseTuple(arguments, "w*y*y*ii", out, points, scalars, &terms, &digits)) return NULL;
    const size_t count = points_in(out);
    const char *fault = fault_unless(
        1 <= terms && terms <= MOST_TERMS && 1 <= digits && digits <= MOST_DIGITS && holds_points(out, count) &&
        holds_points(points, terms * count) && holds_bytes(scalars, terms * count, SIZE));
    term *work = fault ? NULL : aligned_alloc(alignof(term), terms * sizeof(term));
    if (!fault && !work) fault = "there is no memory for its tables";
    if (!fault) WITHOUT_THE_GIL(multiply_all(out->buf, points->buf, scalars->buf, count, work, terms, digits));
    free(work);
    return ended(v, 3, fault, Py_None);
}

static PyObject *py_fixed_multiples(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer v[3], *out = v, *multiples = v + 1, *scalars = v + 2;
    if (!PyArg_ParseTuple(arguments, "w*y*y*", out, multiples, scalars)) return NULL;
    const size_t count = points_in(out);
    const char *fault = fault_unless(holds_points(out, count) && holds_bytes(scalars, count, SIZE) &&
                                     holds(multiples, 1, sizeof(fixed_table), alignof(fixed_table)));
    if (!fault) WITHOUT_THE_GIL(fixed_multiples(out->buf, multiples->buf, scalars->buf, count));
    return ended(v, 3, fault, Py_None);
}

static PyObject *py_supported(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments)) {
    return PyBool_FromLong(SUPPORTED);
}

#define METHOD(name, flags) {#name, py_##name, flags, "See Kernel in kernel.py."}

static PyMethodDef methods[] = {
    METHOD(decode, METH_VARARGS),      METHOD(encode, METH_VARARGS),   METHOD(from_hashes, METH_VARARGS),
    METHOD(add, METH_VARARGS),         METHOD(multiply, METH_VARARGS), METHOD(fixed_multiples, METH_VARARGS),
    METHOD(supported, METH_NOARGS),    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_curve", .m_methods = methods};

PyMODINIT_FUNC PyInit__curve(void) { return PyModuleDef_Init(&definition); }
