"""Sets up the log of the gateway's or the clinic's daemon, on standard error."""

import faulthandler
import logging


def start_logging() -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    faulthandler.enable()  # the watchdog ends a daemon with SIGABRT; this logs where each thread was stuck
