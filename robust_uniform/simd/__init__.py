"""Tools for writing kernels: jit options, the cache, and vector operations. No statistics."""
