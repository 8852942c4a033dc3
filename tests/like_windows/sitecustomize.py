"""On PYTHONPATH, this takes from every Python process what Windows lacks, and notes that the process ran."""

import multiprocessing
import os
import signal
import sys
import time
import warnings
from pathlib import Path

UNIX_ONLY = {
    os: "fork forkpty register_at_fork sched_getaffinity sched_setaffinity getuid geteuid getgid getegid setsid "
    "getpgid killpg nice mkfifo getloadavg wait wait3 wait4 posix_spawn posix_spawnp fchown chown statvfs",
    signal: "SIGALRM SIGKILL SIGHUP SIGUSR1 SIGCHLD SIGPIPE SIGVTALRM SIGPROF alarm setitimer pause pthread_kill "
    "pthread_sigmask",
    time: "pthread_getcpuclockid clock_gettime clock_gettime_ns tzset",
}
for module, names in UNIX_ONLY.items():
    for name in names.split():
        vars(module).pop(name, None)
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios"]))
multiprocessing.set_start_method("spawn")
# Windows would read and write such a file in its code page.
warnings.filterwarnings("error", category=EncodingWarning, module="hivsim")
warnings.filterwarnings("ignore", category=EncodingWarning, append=True)
# Windows has a lock of its own in place of fcntl's.
warnings.filterwarnings("ignore", "only soft file lock")
Path(os.environ["PROCESS_FOLDER"], str(os.getpid())).touch()
