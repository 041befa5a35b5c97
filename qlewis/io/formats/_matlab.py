"""Reads MATLAB files. SciPy's reader can crash on a damaged one, so it runs in a child process."""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

from qlewis._limits import require_memory
from qlewis.io._source import refusing_damage
from qlewis.io._table import Reading, ReadOptions
from qlewis.io.formats._arrays import check_dimensions, choose_array, read_npz

_NOT_MATRICES = ("char", "cell", "struct", "object", "function", "opaque", "unknown")
_CONVERT = """
import sys, numpy, scipy.io, scipy.sparse
file, name, copy = sys.argv[1:]
array = scipy.io.loadmat(file, appendmat=False, variable_names=[name])[name]
if scipy.sparse.issparse(array):
    scipy.sparse.save_npz(copy, array, compressed=False)
else:
    numpy.savez(copy, array)
"""


def read_mat(file: Path, options: ReadOptions, notes: list[str]) -> Reading:
    """Read one variable of a MATLAB file."""
    import scipy.io

    with refusing_damage(".mat"):
        variables = scipy.io.whosmat(file, appendmat=False)
    shapes = {name: shape for name, shape, kind in variables if kind not in _NOT_MATRICES}
    name = choose_array(shapes, options.key, notes)
    check_dimensions(shapes[name], options)
    if (name, shapes[name], "sparse") not in variables:
        require_memory(16 * math.prod(shapes[name]), "unpacking it", "Save it as .npy.")
    with tempfile.TemporaryDirectory(prefix="qlewis-") as folder:
        copy = Path(folder, "matrix.npz")
        command = [sys.executable, "-P", "-c", _CONVERT, str(file), name, str(copy)]
        child = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if child.returncode:
            cause = child.stderr.strip().rpartition("\n")[2] or "its contents are damaged"
            raise ValueError(f"it is not a readable .mat file: {cause}")
        return read_npz(copy, ReadOptions(options.columns), notes)
