"""Running the programs as a user whom file modes bind, which root is not."""
import os
import pwd
import shutil

from harness import BUILD, run

USER = pwd.getpwnam("nobody") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid())


def run_unprivileged(home, program, *arguments):
    """Runs a copy of the program in `home`, since the build directory may be closed to USER."""
    home.chmod(0o755)
    identity = {"user": USER.pw_uid, "group": USER.pw_gid, "extra_groups": []} if os.geteuid() == 0 else {}
    return run(shutil.copy(BUILD / program, home), *arguments, cwd=home, check=False, **identity)
