"""Engines run a model: `native` with the core's own kernels, `litert`, or a classical one."""
