"""How our processes start, and how they stop in good order.

A child's standard input is a pipe from its parent. When it closes, because the parent asks the
child to stop or has died, the child interrupts itself. That works alike on every system.
"""

import _thread
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

GRACE_S = 10.0  # for a process to close its files before it is killed

# The matrices are small: more threads only slow the start and other runs.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# SUMO chases pointers all over its heap, and is quicker on huge pages. Only glibc reads this.
HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}

_interrupted_at_s = -math.inf
_held = False


def interrupt_on_signals(deaf_s: float = GRACE_S) -> None:
    """SIGTERM and SIGHUP act as Ctrl-C. Repeats within `deaf_s` do not upset the clean-up."""

    def interrupt(*_: object) -> None:
        global _interrupted_at_s
        if time.monotonic() > _interrupted_at_s + deaf_s:
            _interrupted_at_s = time.monotonic()
            if not _held:
                raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)
    for name in ("SIGINT", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupt)


def was_interrupted() -> bool:
    return _interrupted_at_s > -math.inf


@contextmanager
def interrupts_held() -> Iterator[None]:
    """The interrupts of `interrupt_on_signals` wait for the end of this block."""
    global _held
    before_s, _held = _interrupted_at_s, True
    try:
        yield
    finally:
        _held = False
        if _interrupted_at_s > before_s:
            raise KeyboardInterrupt


@contextmanager
def children_deaf_to_ctrl_c() -> Iterator[int]:
    """For a program started inside it, with the `creationflags` that it gives."""
    if sys.platform == "win32":
        yield subprocess.CREATE_NEW_PROCESS_GROUP
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # a child inherits it
    try:
        yield 0
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def start_child(
    module: str, *arguments: str, variables: dict[str, str] | None = None, **streams: Any
) -> "subprocess.Popen[bytes]":
    """`python -m module`, which finds the same packages and must call `follow_parent`."""
    path = {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        env={**ONE_THREAD, **HUGE_PAGES, **os.environ, **path, **(variables or {})},
        **streams,
    )


def stop_children(children: "Collection[subprocess.Popen[bytes]]") -> None:
    """Those that outlast the grace, or a second Ctrl-C, are killed."""
    deadline_s = time.monotonic() + GRACE_S
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        for child in children:
            if child.stdin:
                child.stdin.close()
        for child in children:
            child.wait(deadline_s - time.monotonic())
    for child in children:
        child.kill()
        child.wait()


def follow_parent() -> None:
    pipe = os.dup(0)
    with open(os.devnull) as nothing:  # noqa: PTH123 (pathlib is slow to import)
        os.dup2(nothing.fileno(), 0)  # on Windows, a read that waits on 0 blocks loading a DLL

    def watch() -> None:
        os.read(pipe, 1)
        if hasattr(signal, "pthread_kill"):
            signal.pthread_kill(main_thread, signal.SIGTERM)
        else:
            _thread.interrupt_main(signal.SIGTERM)
        time.sleep(GRACE_S)
        os._exit(1)

    main_thread = threading.get_ident()
    interrupt_on_signals()
    threading.Thread(target=watch, daemon=True).start()
