import os
import signal


def margin(R, S):
    # The record of an interrupted study was made by ending it here, at its third point.
    if os.environ.get("INTERRUPT") and S > 2.9 and R < 3.2:
        os.kill(os.getppid(), signal.SIGKILL)
    return R - S
