"""What is logged, and how."""

import logging


def configure_logging() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    # It logs every failed attempt with a traceback; the supervisor reports an outage once.
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
