"""Faults that are ordered from outside while a simulator runs.

An order is a file in a hidden folder beside the frames, and so is its answer. So no port is opened for it, and
only those who may write there can give one.
"""

import contextlib
import json
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from heliowatch.errors import HeliowatchError
from heliowatch_simulators.faults import Episode

USUAL_DURATION_S = 300
_PATIENCE_S = 30


def _write(path: Path, text: str) -> None:
    draft = path.with_suffix(".draft")
    draft.write_text(text)
    draft.rename(path)


@dataclass(frozen=True)
class Orders:
    frames: Path
    plant: str

    @property
    def _folder(self) -> Path:
        return self.frames / f".orders-{self.plant}"

    def give(self, fault: str, hot_spot: str | None = None, patience_s: float = _PATIENCE_S) -> Episode:
        """Both as on the command line. Returns once the simulator has taken the order."""
        episode = _episode(fault, hot_spot)
        order = self._folder / f"{uuid.uuid4().hex}.order"
        answer = order.with_suffix(".answer")
        nobody = f"No simulator of {self.plant} is running with its frames in {self.frames}. Start it first."
        try:
            _write(order, json.dumps([fault, hot_spot]))
            deadline = time.monotonic() + patience_s
            while not answer.exists() and time.monotonic() < deadline:
                time.sleep(0.05)
            order.unlink(missing_ok=True)
            refusal = answer.read_text()
            answer.unlink()
        except FileNotFoundError:
            raise HeliowatchError(nobody) from None
        except OSError as error:
            raise HeliowatchError(f"Cannot leave an order in {self.frames}: {error.strerror}.") from error
        if refusal:
            raise HeliowatchError(refusal)
        return episode

    @contextlib.contextmanager
    def taking(self) -> Iterator[None]:
        """Orders left for an earlier simulator are dropped."""
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir(exist_ok=True)
        try:
            yield
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)

    def take(self, accept: Callable[[Episode], None]) -> None:
        """`accept` refuses an order by raising a sentence, which goes back to whoever gave it."""
        for order in self._folder.glob("*.order"):
            with contextlib.suppress(OSError):  # the sender has given up
                text, refusal = order.read_bytes(), ""
                order.unlink()
                try:
                    accept(_episode(*json.loads(text)))
                except HeliowatchError as error:
                    refusal = str(error)
                except (ValueError, TypeError):
                    refusal = "The simulator could not read the order. Give it with --inject."
                _write(order.with_suffix(".answer"), refusal)


def _episode(fault: str, hot_spot: str | None) -> Episode:
    """Nothing calls an order off, so each one ends by itself."""
    episode = Episode.parse(fault, hot_spot)
    return replace(episode, duration_s=USUAL_DURATION_S) if episode.lasts_for_ever else episode
