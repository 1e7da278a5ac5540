"""A script for another kind of processor. Its argument is a folder of saved laws."""

import gc
import pickle
import sys
from pathlib import Path

import llvmlite.binding as llvm
import numpy as np

import pinv
from robust_uniform.simd.cache import KernelCache


def draws(law):
    """By each of the kernels that serve this law."""
    if isinstance(law, pinv.Family):
        at = [np.resize(ends, 9999) for ends in law.ranges]
        return [law.sample(*at, rng=1)]
    found = [law.sample(9999, rng=1, dtype=kind) for kind in (np.float64, np.float32)]
    low = law.ppf(np.linspace(0.01, 0.9, 9999))
    return [*found, law.sample(low=low, rng=1), law.sample(9999, low=low[5000], rng=1)]


def compile_for_arm():
    """The size of each kernel's machine code for AArch64."""
    llvm.initialize_all_targets(), llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine(opt=1)
    kernels = [k for k in gc.get_objects() if type(k).__name__ == "CPUDispatcher"]
    sizes = {}
    for kernel in (k for k in kernels if isinstance(k._cache, KernelCache)):
        for number, text in enumerate(kernel.inspect_llvm().values()):
            assert "llvm.x86" not in text
            module = llvm.parse_assembly(text)
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            sizes[kernel.__name__, number] = len(machine.emit_object(module))
    return sizes


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    pinv.compile()
    found = {path.stem: draws(pinv.load(path)) for path in folder.glob("*.pinv")}
    (folder / "found").write_bytes(pickle.dumps((found, compile_for_arm())))
