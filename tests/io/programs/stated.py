from benchmarks._lp_files import as_arguments
from qlewis.io._lp import read_lp


def read(tmp_path, content, name="program"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    notes = []
    return read_lp(path, notes), notes


def as_lists(program):
    arrays = as_arguments(program.problem)
    names = ("c", "A_ub", "b_ub", "A_eq", "b_eq", "bounds")
    return {
        name: (arrays[name].toarray() if name[0] == "A" else arrays[name]).tolist()
        for name in names
    }
