"""The plant file's alarm settings."""

from heliowatch.plant.toml_file import Section


class Alarms(Section):
    pass
