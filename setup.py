"""The optional C kernels. Without a compiler, or off x86-64, the install goes on without them."""

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            f"blindchi.backends._{name}",
            [f"backends/_{name}.c"],
            depends=["backends/_kernel.h", "backends/_lanes.h"],
            # The AVX2 kernel's floating-point steps are exact only as written.
            extra_compile_args=["-O3", "-fno-fast-math", "-frounding-math"],
            py_limited_api=True,
            optional=True,
        )
        for name in ("ifma", "avx2")
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
