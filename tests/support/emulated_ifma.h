/* The two IFMA instructions in plain C, so that _ifma.c can run on any x86-64 processor. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <immintrin.h>

#define TARGET
#define SUPPORTED 1

static inline __m512i emulated(__m512i sum, __m512i x, __m512i y, int shift) {
    const unsigned long long mask = (1ULL << 52) - 1;
    for (int lane = 0; lane < 8; lane++) {
        unsigned __int128 product = (unsigned __int128)(x[lane] & mask) * (y[lane] & mask);
        sum[lane] = (long long)(sum[lane] + ((unsigned long long)(product >> shift) & mask));
    }
    return sum;
}

#define _mm512_madd52lo_epu64(sum, x, y) emulated(sum, x, y, 0)
#define _mm512_madd52hi_epu64(sum, x, y) emulated(sum, x, y, 52)
