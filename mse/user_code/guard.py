"""Run a command, and end it with all that it started as soon as standard input closes.

A program of its own, so that it can act when the run is killed, which closes that pipe, while R is deep in a fit.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading


def main(command: list[str]) -> None:
    scratch = tempfile.mkdtemp(prefix="mse-")  # R cannot clear its own when it is killed
    environment = os.environ | {"TMPDIR": scratch}
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, env=environment, start_new_session=True)
    threading.Thread(target=_end_with_input, args=(child,), daemon=True).start()
    status = child.wait()
    _end(child)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(status if status >= 0 else 128 - status)


def _end_with_input(child: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(OSError):
        os.read(0, 1)
    _end(child)


def _end(child: "subprocess.Popen[bytes]") -> None:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
    elif child.poll() is None:  # Rscript.exe runs R as a child of its own
        taskkill = ["taskkill", "/F", "/T", "/PID", str(child.pid)]
        with contextlib.suppress(OSError):
            subprocess.run(taskkill, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        child.kill()


if __name__ == "__main__":
    main(sys.argv[1:])
