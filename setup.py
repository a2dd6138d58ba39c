"""The optional C kernels. Without a compiler, or off x86-64, the install goes on without them."""

from setuptools import Extension, setup

FOLDER = "backends/arithmetic/mod_square"

setup(
    ext_modules=[
        Extension(
            f"blindchi.backends.arithmetic.mod_square._{name}",
            [f"{FOLDER}/_{name}.c"],
            depends=[f"{FOLDER}/_kernel.h", f"{FOLDER}/_lanes.h"],
            # The AVX2 kernel's floating-point steps are exact only as written.
            extra_compile_args=["-O3", "-fno-fast-math", "-frounding-math"],
            py_limited_api=True,
            optional=True,
        )
        for name in ("ifma", "avx2")
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
