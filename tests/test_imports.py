"""What each folder may import, so that the phone's part stays free of desktop libraries."""

import ast
import subprocess
import sys

import pytest

from support import ROOT

ALLOWED = {
    "cython_ext": {"numpy"},
    "edge": {"cython_ext", "numpy"},
    "simulator": {"cython_ext", "edge", "numpy", "pyarrow", "jinja2"},
    "cli": {"edge", "simulator", "tqdm"},
}


def imported_by(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            yield (*base, *(node.module or node.names[0].name).split("."))[0]


@pytest.mark.parametrize("folder", ALLOWED)
def test_folder_imports_only_what_it_may(folder):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imported_by(path)}
    assert names
    assert names - sys.stdlib_module_names - {folder} <= ALLOWED[folder]


def test_the_edge_loads_no_desktop_library():
    code = "import sys, kinetrace.edge as e; e.Pipeline().finish(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in loaded
    assert not {"torch", "scipy", "pandas", "pyarrow", "jinja2"} & set(loaded)


def test_every_kernel_has_a_stub():
    kernels = sorted((ROOT / "cython_ext").glob("*.pyx"))
    assert kernels
    assert [k.name for k in kernels if not k.with_suffix(".pyi").exists()] == []
