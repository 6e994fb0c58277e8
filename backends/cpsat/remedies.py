"""Parameters that step around wrong answers of CP-SAT 9.15, for just the models that can meet them.

The numbers are those of reports in the tracker of google/or-tools.
"""

from cspc.backends.cpsat.proto import Proto

_INT32 = 2**30  # a sum between its negative and itself has a range that fits 32 bits


def parameters(proto: Proto) -> str:
    settings = []
    if proto.magnitude >= _INT32:
        # 5293: where a row meets an at-most-one, presolve adds up its coefficients in 32 bits.
        settings.append("presolve_inclusion_work_limit:0")
    return " ".join(settings)
