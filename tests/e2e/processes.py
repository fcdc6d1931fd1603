"""What /proc says of processes, and freezing one."""
import os
import signal
import time
from pathlib import Path


def state_of(pid):
    """The letter for a process's or thread's state, and its parent. One that is gone counts as a zombie."""
    try:
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
        return state, int(parent)
    except (FileNotFoundError, ProcessLookupError):
        return "Z", 0


def freeze(pid):
    """Returns once every thread has stopped. On a busy machine, they can run on long after SIGSTOP is sent."""
    os.kill(pid, signal.SIGSTOP)
    while any(state_of(thread)[0] not in "TZX" for thread in os.listdir(f"/proc/{pid}/task")):
        time.sleep(0.001)
