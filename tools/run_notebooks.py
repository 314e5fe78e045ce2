"""Run notebooks and store their outputs in place: python tools/run_notebooks.py [NOTEBOOK ...]"""

import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
PROGRESS = re.compile(r"(sweeping: \d+%.*\n)+")


def execute(paths):
    """The notebooks with fresh outputs, made in an empty folder by this Python.

    They share a kernel, cleared between them, since loading Qiskit takes longer than their work.
    """
    with tempfile.TemporaryDirectory() as folder:
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        specs = KernelSpecManager(kernel_dirs=[])
        kernel = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs, **sockets)
        inline = {"MPLBACKEND": "module://matplotlib_inline.backend_inline", "IPYTHONDIR": folder}
        run_sync(kernel.start_kernel)(cwd=folder, env=os.environ | inline)
        try:
            return [_execute(nbformat.read(path, as_version=4), kernel) for path in paths]
        finally:
            run_sync(kernel.shutdown_kernel)(now=True)


def _execute(notebook, kernel):
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    client = NotebookClient(
        notebook, km=kernel, timeout=300, record_timing=False, coalesce_streams=True
    )
    try:
        client.execute()
    finally:
        if client.kc:
            client.kc.stop_channels()
    del notebook.cells[0]
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for number, cell in enumerate(code, 1):
        # Whether a sweep lasts long enough to log its progress depends on the machine.
        cell.outputs = [o for o in cell.outputs if not PROGRESS.fullmatch(o.get("text", ""))]
        for part in (cell, *cell.outputs):
            if "execution_count" in part:
                part.execution_count = number
    return notebook


if __name__ == "__main__":
    chosen = [Path(name) for name in sys.argv[1:]] or NOTEBOOKS
    for path, notebook in zip(chosen, execute(chosen), strict=True):
        nbformat.write(notebook, path)
