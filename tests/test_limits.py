"""What is too large is refused, with its size, before the memory is taken."""

import gzip
import io
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import qlewis
from qlewis import _limits
from qlewis.io import _source

MARKET = "%%MatrixMarket matrix coordinate real general\n"
ROOM = 2**28


@pytest.fixture
def read_capped(tmp_path):
    """Read a file, while the system lets this process take only ROOM more bytes."""
    resource = pytest.importorskip("resource")
    process = pytest.importorskip("psutil").Process()
    if not hasattr(process, "rlimit"):
        pytest.skip("this system has no enforced memory caps")

    def read(content, **options):
        (tmp_path / "big").write_bytes(content.encode() if isinstance(content, str) else content)
        before = resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (process.memory_info().vms + ROOM, before[1]))
        try:
            return qlewis.read_table(tmp_path / "big", **options)
        finally:
            resource.setrlimit(resource.RLIMIT_AS, before)

    return read


def saved(save, *arguments, **arrays):
    save(buffer := io.BytesIO(), *arguments, **arrays)
    return buffer.getvalue()


def npy_claiming(*shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def zipped(name, chunks):
    with (
        zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open(name, "w") as member,
    ):
        member.writelines(chunks)
    return buffer.getvalue()


def wide():
    return scipy.sparse.eye_array(3, 10**6, format="csr")


def tall_npz():
    return saved(np.savez, format="coo", shape=(10**9, 2), data=[1.0], row=[0], col=[0])


TOO_LARGE = {
    "mtx rows": (lambda: f"{MARKET}{10**12} 2 1\n1 1 1\n", "1,000,000,000,000 rows, and the limit"),
    "mtx memory": (lambda: f"{MARKET}{10**9} 2 1\n1 1 1\n", "needs 14.9 GiB of memory"),
    "mtx entries": (lambda: f"{MARKET}9 2 {10**12}\n1 1 1\n", "TiB of memory"),
    "mtx wide": (lambda: f"{MARKET}2 {10**9} 1\n1 1 1\n", "columns, and the limit is 10,000"),
    "mtx dense": (lambda: MARKET.replace("coordinate", "array") + f"{10**9} 9\n1\n", "of memory"),
    "npy rows": (lambda: npy_claiming(10**12, 2), "rows, and the limit"),
    "npy false size": (lambda: npy_claiming(10**9, 2), "cut short"),
    "npz dense": (lambda: zipped("a.npy", [npy_claiming(10**9, 2)]), "needs 14.9 GiB"),
    "npz tall": (tall_npz, "1,000,000,000 rows and 0 entries needs"),
    "npz wide": (lambda: saved(scipy.sparse.save_npz, wide()), "1,000,000 columns.*transpose"),
    "mat wide": (lambda: saved(scipy.io.savemat, {"A": wide()}), "1,000,000 columns"),
    "csv wide": (lambda: ("1," * 10**5 + "1\n") * 3, "columns, and the limit"),
    "endless line": (lambda: "1" * 2 * 10**7, "a line of more than"),
    "gzip": (lambda: gzip.compress(b"1,2\n" * 2**22) * 1000, "200 times its size|GiB of memory"),
    "xlsx": (lambda: zipped("[Content_Types].xml", [bytes(2**20)] * 65), "200 times its size"),
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_refused_under_a_memory_cap(read_capped, case):
    content, message = TOO_LARGE[case]
    with pytest.raises(ValueError, match=message):
        read_capped(content())


def test_a_wide_matrix_is_read_in_part(read_capped):
    table = read_capped(saved(scipy.sparse.save_npz, wide()), columns=["2"])
    assert table.matrix.toarray().tolist() == [[0], [1], [0]]


def test_expansion_is_limited_however_much_memory_is_free(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "available_memory", lambda: 2**60)
    (tmp_path / "big").write_bytes(gzip.compress(bytes(2**23)) * 1000)
    with pytest.raises(ValueError, match=r"200 times its size.*unpack it first"):
        qlewis.read_table(tmp_path / "big")


def test_a_long_text_is_refused_from_its_first_block(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "available_memory", lambda: 2**26)
    # The fault would be reported instead, if reading went on to the end.
    (tmp_path / "long").write_text("1,2,3,4\n" * 10**6 + "1,2\n")
    with pytest.raises(ValueError, match=r"reading it needs .* 64 MiB is free.*\.npy"):
        qlewis.read_table(tmp_path / "long")


def test_unpacking_leaves_room_on_the_disk(tmp_path, monkeypatch):
    usage = _source.shutil.disk_usage(tmp_path)._replace(free=100)
    monkeypatch.setattr(_source.shutil, "disk_usage", lambda path: usage)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1,2\n" * 20))
    with pytest.raises(ValueError, match="set TMPDIR"):
        qlewis.read_table(tmp_path / "a.gz")


def test_limits_hold_in_python_too():
    with pytest.raises(ValueError, match="1,000,000 columns"):
        qlewis.leverage_scores(wide())
    with pytest.raises(ValueError, match="rows, and the limit"):
        qlewis.leverage_scores(np.broadcast_to(1.0, (10**12, 2)))
    with pytest.raises(ValueError, match=r"oracle calls.*limit is 1e\+07"):
        qlewis.lewis_weights(np.vander(np.arange(9.0), 2), 4, method="ags", tol=1e-6)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {
                "job/step/memory.max": "max",
                "job/memory.max": "1000",
                "job/memory.current": "700",
                "job/memory.stat": "anon 650\nactive_file 20\ninactive_file 30",
            },
        ),
        (
            "3:cpu:/job\n4:memory:/job",
            {
                "memory/job/memory.limit_in_bytes": "1000",
                "memory/job/memory.usage_in_bytes": "700",
                "memory/job/memory.stat": "total_inactive_file 50",
            },
        ),
    ],
)
def test_a_container_limit_counts_and_its_file_cache_is_free(tmp_path, membership, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(_limits._cgroup_room(tmp_path)) == [350]
