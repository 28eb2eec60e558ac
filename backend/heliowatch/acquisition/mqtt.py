"""Subscribes to an MQTT broker.

A topic cannot be read again, so a quiet tag goes stale, unless its publisher vouches for it with a heartbeat.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from heliowatch.acquisition import payloads
from heliowatch.acquisition.arrivals import Arrivals
from heliowatch.acquisition.driver import Sample, Sink
from heliowatch.acquisition.freshness import Freshness
from heliowatch.acquisition.mqtt_session import Message, subscriber
from heliowatch.acquisition.payloads import Reading, Unreadable
from heliowatch.acquisition.problems import Tally, joined, listed
from heliowatch.analysis.recording import Quality
from heliowatch.clock import Clock
from heliowatch.plant.sources import MqttSource
from heliowatch.plant.tags import Tag

_BATCH_S = 0.1
_RESUBSCRIBE_S = 3.0
_LARGEST_PAYLOAD = 2**20


@dataclass
class _Connection:
    """What holds only while no message can have been missed."""

    since: float
    last_heartbeat: float
    refused: list[str] = field(default_factory=list)
    standing: dict[str, Reading] = field(default_factory=dict)
    heard: dict[str, float] = field(default_factory=dict)
    heard_since_heartbeat: set[str] = field(default_factory=set)
    only_retained: set[str] = field(default_factory=set)


class MqttDriver:
    def __init__(self, settings: MqttSource, tags: Mapping[str, Tag], timezone: str, clock: Clock) -> None:
        self._settings = settings
        self._tags = tags
        self._timezone = timezone
        self._clock = clock
        self._fields = {tag: settings.fields_of(tag) for tag in settings.topics}
        self._by_topic: dict[str, list[str]] = defaultdict(list)
        for tag, fields in self._fields.items():
            self._by_topic[fields.topic].append(tag)
        self._freshness = Freshness(tags, settings.clock == "source", settings.max_skew_s)
        self._unreadable = Tally("payload was set aside", "payloads were set aside")
        self._dropped = Tally("message was dropped", "messages were dropped")
        self._undated = Tally("reading could not be dated", "readings could not be dated")
        self._arrivals = {tag: Arrivals(tag, self._freshness, settings.max_skew_s, self._undated) for tag in self.tags}

    @property
    def tags(self) -> Collection[str]:
        return self._settings.topics.keys()

    async def run(self, sink: Sink) -> None:
        async with subscriber(self._settings, self._clock) as broker:
            link = _Connection(self._clock.now(), self._clock.now())
            wanted, asked = sorted({*self._by_topic, *filter(None, [self._settings.heartbeat_topic])}), -math.inf
            while True:
                if wanted and self._clock.now() - asked >= _RESUBSCRIBE_S:
                    wanted = link.refused = await broker.subscribe(wanted)
                    asked = self._clock.now()
                    if refused := [tag for topic in wanted for tag in self._by_topic.get(topic, ())]:
                        sink.samples([self._freshness.missing(tag, Quality.UNKNOWN_ADDRESS, asked) for tag in refused])
                messages, dropped = await broker.collect(_BATCH_S)
                if dropped:
                    self._dropped.add(self._clock.now(), "More than max_queued came at once.", dropped)
                    link.standing.clear()
                if samples := [sample for message in messages for sample in self._take(message, link)]:
                    sink.samples(samples)
                sink.alive(self._problem(link))

    def _take(self, message: Message, link: _Connection) -> list[Sample]:
        samples = []
        for tag, reading in self._read(message, link).items():
            arrivals = self._arrivals[tag]
            if message.retained:
                samples += arrivals.retained(reading, message.received)
                link.only_retained.add(tag)
                if reading.time is not None and reading.time <= message.received + self._settings.max_skew_s:
                    link.standing[tag] = reading
            else:
                samples += arrivals.live(reading, message.received)
                link.standing[tag] = reading
                link.heard[tag] = message.received
                link.heard_since_heartbeat.add(tag)
        if message.topic == self._settings.heartbeat_topic and not message.retained:
            samples += self._confirm(link, message.received)
        return samples

    def _read(self, message: Message, link: _Connection) -> dict[str, Reading]:
        tags = self._by_topic.get(message.topic, [])
        if not message.payload:  # how a publisher withdraws a topic
            return dict.fromkeys(tags, Reading(math.nan, Quality.UNKNOWN_ADDRESS))
        readings, faults = {}, {}
        try:
            if len(message.payload) > _LARGEST_PAYLOAD:
                raise Unreadable("is larger than 1 MiB")
            document = payloads.parse(message.payload)
        except Unreadable as error:
            faults = dict.fromkeys(tags, str(error))
        else:
            for tag in tags:
                try:
                    found = payloads.reading(document, self._fields[tag], self._settings.good_quality, self._timezone)
                except Unreadable as error:
                    faults[tag] = str(error)
                    continue
                if found:
                    readings[tag] = self._by_the_chosen_clock(tag, found, message.received)
            if not readings and not faults and message.topic != self._settings.heartbeat_topic:
                faults = {tag: f"has no field {self._fields[tag].value_field}" for tag in tags}
        for tag in faults:
            link.standing.pop(tag, None)
        if faults:
            self._unreadable.add(message.received, f"The last, on {message.topic}, {next(iter(faults.values()))}.")
        return readings

    def _by_the_chosen_clock(self, tag: str, reading: Reading, now: float) -> Reading:
        if self._settings.clock == "receive":
            return replace(reading, time=None)
        if reading.time_unreadable:
            self._undated.add(now, f"The time of {tag} is not ISO 8601 or a count since 1970, so its arrival is used.")
        return reading

    def _confirm(self, link: _Connection, now: float) -> list[Sample]:
        """A publisher that reports by exception is alive, so what it has not reported has not changed."""
        samples = []
        for tag, reading in list(link.standing.items()):
            if tag in link.heard_since_heartbeat or self._arrivals[tag].undecided:
                continue
            if now - link.last_heartbeat > self._tags[tag].max_age_s:
                del link.standing[tag]  # it may have changed while the publisher was away
                continue
            link.heard[tag] = now
            if reading.quality is Quality.GOOD:
                samples.append(self._freshness.sample(tag, reading.value, reading.time, now, held=True))
            else:
                samples.append(self._freshness.missing(tag, reading.quality, now))
        link.last_heartbeat = now
        link.heard_since_heartbeat.clear()
        return samples

    def _problem(self, link: _Connection) -> str | None:
        now = self._clock.now()
        quiet = [tag for tag in self.tags if now - link.heard.get(tag, link.since) > self._tags[tag].max_age_s]
        retained = [tag for tag in quiet if tag in link.only_retained and tag not in link.heard]
        silent = [tag for tag in quiet if tag not in retained]
        withdrawn = [tag for tag, reading in link.standing.items() if reading.quality is Quality.UNKNOWN_ADDRESS]
        late = [tag for tag in self.tags if self._arrivals[tag].undecided]
        sentences = {
            "The broker refuses the subscription to {}.": link.refused,
            "The publisher has withdrawn {}.": withdrawn,
            "Nothing is arriving for {}.": silent,
            "There is only a retained message, which is not live, for {}.": retained,
            "Old timestamps are arriving for {}.": late,
        }
        return joined(
            [
                self._freshness.problem(),
                *(words.format(listed(names)) for words, names in sentences.items() if names),
                *(tally.problem(now) for tally in (self._unreadable, self._dropped, self._undated)),
            ]
        )
