# How the kernels are compiled, in the library and in the check for ARM.

# Highway compiles the SIMD loops for portable C++ and for SSE4, AVX2 and AVX-512 or for NEON, and
# picks one at run time. Other sets add build time and no speed, or have no fixed vector length.
set(kernel_definitions
    "HWY_DISABLED_TARGETS=~(HWY_SCALAR|HWY_EMU128|HWY_SSE4|HWY_AVX2|HWY_AVX3|HWY_NEON)")
# Only explicit multiply-adds fuse, so a loop's vector body and its tail round alike.
set(kernel_options -ffp-contract=off -fno-math-errno)
# Highway marks its NEON functions as needing AES. GCC leaves that mark off implicit constructors,
# and then refuses to compile a structure of vectors. No kernel uses such an instruction, so they
# run on processors without them too: tools/check-arm makes sure of it.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "aarch64" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    list(APPEND kernel_options -march=armv8-a+crypto)
endif()
