"""The processor that kernels are compiled for."""

import os
import tempfile
from functools import cache

import llvmlite.binding as llvm

from pdmpi.core.errors import CaseError

_PROBE = """
declare <8 x double> @llvm.fmuladd.v8f64(<8 x double>, <8 x double>, <8 x double>)
define <8 x double> @probe(<8 x double> %a) {
  %b = call <8 x double> @llvm.fmuladd.v8f64(<8 x double> %a, <8 x double> %a, <8 x double> %a)
  ret <8 x double> %b
}
"""
_NEEDS = {"%zmm": "avx512f", "vfmadd": "fma", "%ymm": "avx"}  # what x86 assembly shows, and its feature


@cache
def processor() -> tuple[str, str]:
    """LLVM's name for the target and its features. PDMPI_CPU names an older one, such as "haswell"."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    host, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features()
    if not (name := os.environ.get("PDMPI_CPU")):
        return host, features.flatten()
    assumed = "+64bit" if "64bit" in features else ""  # LLVM aborts for a processor without it
    assembly, complaint = _probe(name, assumed)
    advice = f"Unset it, or name this one ({host}) or an older one as `llc -mcpu=help` lists them."
    if complaint:
        raise CaseError(f"PDMPI_CPU: LLVM knows no processor {name!r} of this kind. {advice}")
    for sign, feature in _NEEDS.items():
        if sign in assembly and not features.get(feature):
            raise CaseError(f"PDMPI_CPU: code for {name} needs {feature}, which this machine lacks. {advice}")
    return name, assumed


def has_avx512() -> bool:
    return "+avx512dq" in processor()[1]


def register_bits() -> int:
    """Narrower registers are given the code for 256 bits, which LLVM splits."""
    return 512 if has_avx512() else 256


def _probe(name: str, features: str) -> tuple[str, bytes]:
    """A little code for a processor, and what LLVM printed, which is its only way to object."""
    with tempfile.TemporaryFile() as printed:
        usual = os.dup(2)
        os.dup2(printed.fileno(), 2)
        try:
            machine = llvm.Target.from_default_triple().create_target_machine(name, features)
            assembly = machine.emit_assembly(llvm.parse_assembly(_PROBE))
        finally:
            os.dup2(usual, 2)
            os.close(usual)
        printed.seek(0)
        return assembly, printed.read()
