"""Kernels that are forked from one process, in which the big libraries are loaded already.

Most of a short notebook's time goes into importing IPython, SymPy, SciPy and Matplotlib. `server`
starts a process that does this once, and yields a folder. With that folder on PYTHONPATH,
`python -m ipykernel_launcher` finds a copy of this file, which asks the process for a fork and
stands in for it. The fork is a real kernel, with the launcher's arguments, environment, folder and
streams. It imports the kit for itself, so a test may give it an altered copy.
"""

import contextlib
import gc
import importlib
import io
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

# Not ipywidgets or schemdraw, which look for a running kernel as they are imported.
LIBRARIES = (
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "control",
    "matplotlib.pyplot",
    "pytest",
    "scipy.optimize",
    "scipy.signal",
    "sympy",
)
SETTINGS = {
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",  # as a kernel sets it
    "OPENBLAS_NUM_THREADS": "1",  # a fork has only one thread
    "PYDEVD_DISABLE_FILE_VALIDATION": "1",  # or importing the debugger prints a warning
}


@contextlib.contextmanager
def server():
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(__file__, Path(folder, "ipykernel_launcher.py"))
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"{folder}/socket")
            listener.listen()
            process = subprocess.Popen(
                [sys.executable, "-P", __file__, str(listener.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                env=os.environ | SETTINGS,
                start_new_session=True,
            )
        with process:  # leaving closes its input, which ends it
            yield folder


def load_libraries():
    for name in LIBRARIES:
        importlib.import_module(name)
    import sympy as sp
    from matplotlib.figure import Figure

    # Both load much more when they are first used.
    x = sp.Symbol("x")
    sp.latex(sp.simplify(sp.Matrix(sp.solve(x**2 - 2)) * sp.exp(x)))
    figure = Figure()
    figure.subplots().set_title("$x$")
    figure.savefig(io.BytesIO())
    gc.freeze()  # so that no fork's garbage collector walks through all that again


def serve(listener):
    load_libraries()
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as launcher:
            if os.fork() == 0:
                listener.close()
                become_kernel(launcher)
                return
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def become_kernel(launcher):
    import numpy as np
    from ipykernel import kernelapp

    os.setsid()
    for number, stream in enumerate(socket.recv_fds(launcher, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    folder, environment, sys.argv, sys.path[:] = json.loads(launcher.makefile().readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    np.random.seed()  # or every kernel would draw the same numbers from an unseeded generator
    launcher.sendall(f"{os.getpid()}\n".encode())

    def end_with_the_launcher():
        try:
            launcher.recv(1)
        finally:
            os.killpg(0, signal.SIGKILL)  # this kernel's own group, since setsid

    threading.Thread(target=end_with_the_launcher, daemon=True).start()
    kernelapp.launch_new_instance()


def launch():
    with socket.socket(socket.AF_UNIX) as kernel:
        kernel.connect(str(Path(__file__).with_name("socket")))
        socket.send_fds(kernel, [b"\n"], [0, 1, 2])
        path = sys.path[1:]  # without the working folder, as the real launcher has it
        kernel.sendall(f"{json.dumps([os.getcwd(), dict(os.environ), sys.argv, path])}\n".encode())
        pid = int(kernel.makefile().readline())
        signal.signal(signal.SIGINT, lambda *_: os.kill(pid, signal.SIGINT))
        kernel.recv(1)  # until the kernel has gone


if __name__ == "__main__":
    if Path(__file__).stem == "ipykernel_launcher":
        launch()
    else:
        serve(socket.socket(fileno=int(sys.argv[1])))
