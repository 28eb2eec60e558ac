"""Tags and KPIs as files."""
