"""A scrape, read by Prometheus's own parser."""

from prometheus_client.parser import text_string_to_metric_families


class Scrape:
    def __init__(self, response):
        assert response.headers["content-type"].startswith("text/plain; version=0.0.4"), response.text
        self.samples = [sample for family in text_string_to_metric_families(response.text) for sample in family.samples]

    def all(self, name, **labels):
        named = [sample for sample in self.samples if sample.name == f"heliowatch_{name}"]
        return [sample.value for sample in named if labels.items() <= sample.labels.items()]

    def one(self, name, **labels):
        (value,) = self.all(name, **labels)
        return value
