"""What is logged, and how: on standard error, a line for each change of state, and nothing while all is well."""

import logging
import time

from heliowatch.cli.escaping import escaped


class OneLine(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return escaped(super().formatMessage(record))


def configure_logging() -> None:
    formatter = OneLine("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("heliowatch").setLevel(logging.INFO)
    # These log every failed attempt and every broken connection, with a traceback. We report an outage once.
    for library in ("asyncua", "sqlalchemy.pool"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    # It warns of each malformed request, so a port scanner could fill the log.
    logging.getLogger("uvicorn.error").setLevel(logging.ERROR)
