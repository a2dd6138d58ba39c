"""The optional C kernels. Without a compiler, or off x86-64, the install goes on without them."""

from setuptools import Extension, setup


def kernel(folder: str, name: str, *headers: str) -> Extension:
    path = f"backends/arithmetic/{folder}"
    return Extension(
        f"blindchi.backends.arithmetic.{folder}._{name}",
        [f"{path}/_{name}.c"],
        depends=[f"{path}/{header}" for header in headers],
        # Their floating-point steps are exact only as written.
        extra_compile_args=["-O3", "-fno-fast-math", "-frounding-math"],
        py_limited_api=True,
        optional=True,
    )


setup(
    ext_modules=[
        kernel("mod_square", "ifma", "_kernel.h", "_lanes.h"),
        kernel("mod_square", "avx2", "_kernel.h", "_lanes.h"),
        kernel("ring", "fft"),
        kernel("ristretto", "curve", "_batches.h", "_group.h", "_field.h"),
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
